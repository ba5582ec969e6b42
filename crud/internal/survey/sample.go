package survey

import (
	"context"
	"database/sql/driver"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

const (
	// sampleRows is how many rows are read from each end of a table.
	sampleRows = 100
	// searchedRows is how far from each end values are looked for, if those rows have none.
	searchedRows = 10000
	// longestValue is more bytes than any time, number or boolean has.
	longestValue = 80
)

// read returns what each column of a table says for itself.
func (s *Survey) read(ctx context.Context, t *store.Table) (map[*store.Column]*finding, error) {
	if seen := s.seen[t]; seen != nil {
		return seen, nil
	}
	seen := map[*store.Column]*finding{}
	var open []*store.Column
	for _, column := range t.Columns {
		seen[column] = &finding{known: true}
		if s.isOpen(column.Kind) {
			open = append(open, column)
		}
	}
	samples, isWhole, err := s.sample(ctx, t, open)
	if err != nil {
		return nil, err
	}
	for i, column := range open {
		mayMatter := column.Kind == model.KindBool || standard[column.Kind] != "" || allowsTimes(column)
		if mayMatter && !isWhole && !slices.ContainsFunc(samples[i], isFilled) {
			if samples[i], err = s.search(ctx, t, column); err != nil {
				return nil, err
			}
		}
		seen[column] = new(s.judge(ctx, t, column, column.Kind, samples[i]))
	}
	s.seen[t] = seen
	return seen, nil
}

// readAs is read for one column, whose field is not of the kind that its type suggests.
func (s *Survey) readAs(ctx context.Context, t *store.Table, column *store.Column, kind model.Kind) (finding, error) {
	if !s.loose || (kind != model.KindBool && standard[kind] == "") {
		return finding{known: true}, nil
	}
	sample, err := s.search(ctx, t, column)
	return s.judge(ctx, t, column, kind, sample), err
}

// isOpen reports whether a declared kind leaves anything to learn.
func (s *Survey) isOpen(kind model.Kind) bool {
	if s.loose {
		return kind != model.KindJSON && kind != model.KindBytes
	}
	return kind == model.KindText || kind == model.KindInt || kind == model.KindTime
}

func isFilled(v driver.Value) bool { return v != nil && v != "" }

// sample returns each column's values in the newest and the oldest rows, and whether those are all the rows.
func (s *Survey) sample(ctx context.Context, t *store.Table, columns []*store.Column) (samples [][]driver.Value, isWhole bool, err error) {
	if len(columns) == 0 {
		return nil, true, nil
	}
	list := make([]string, len(columns))
	for i, column := range columns {
		list[i] = s.short(column)
	}
	samples = make([][]driver.Value, len(columns))
	for _, order := range orders(t) {
		rows, err := s.query(ctx, fmt.Sprintf("SELECT %s FROM %s t%s LIMIT %d", strings.Join(list, ", "), s.name(t), order, sampleRows))
		if err != nil {
			return nil, false, err
		}
		for _, row := range rows {
			for i, v := range row {
				samples[i] = append(samples[i], v)
			}
		}
		if len(rows) > 0 && len(rows) < sampleRows {
			return samples, true, nil
		}
	}
	return samples, len(samples[0]) == 0, nil
}

// search returns some values of a column that few rows have filled in.
func (s *Survey) search(ctx context.Context, t *store.Table, column *store.Column) (sample []driver.Value, err error) {
	for _, order := range orders(t) {
		rows, err := s.query(ctx, fmt.Sprintf("SELECT v FROM (SELECT %s AS v FROM %s t%s LIMIT %d) r WHERE CAST(v AS TEXT) <> '' LIMIT %d",
			s.short(column), s.name(t), order, searchedRows, sampleRows))
		if err != nil {
			return nil, err
		}
		sample = append(sample, slices.Concat(rows...)...)
	}
	return sample, nil
}

// orders returns the clauses that read a table from its last row, if an index can, and from its first.
func orders(t *store.Table) []string {
	switch {
	case t.RowID != "":
		return []string{" ORDER BY t." + t.RowID + " DESC", ""}
	case len(t.Key) > 0:
		return []string{" ORDER BY t." + store.Quote(t.Key[0]) + " DESC", ""}
	}
	return []string{""}
}

func (s *Survey) name(t *store.Table) string { return s.backend.Dialect().Table(t.Name) }

// short returns the expression for a column as it is stored, with a few letters in place of a long value.
func (s *Survey) short(column *store.Column) string {
	name := "t." + store.Quote(column.Name)
	stored := s.backend.Dialect().Stored(column.Field(), name)
	if !s.loose && column.Kind != model.KindText {
		return stored
	}
	return fmt.Sprintf("CASE WHEN octet_length(%s) > %d THEN 'long' ELSE %s END", name, longestValue, stored)
}

// query returns no rows for a statement that cannot be compiled in SQLite, where a table may need
// a function or a collation that only its owner has. What else depends on that is told elsewhere.
func (s *Survey) query(ctx context.Context, sql string) ([][]driver.Value, error) {
	rows, err := s.conn.Query(ctx, store.Statement{SQL: sql, Once: true})
	if err != nil && s.loose && lacksDefinition.MatchString(err.Error()) {
		return nil, nil
	}
	return rows.Values, err
}

var lacksDefinition = regexp.MustCompile(`no such (function|collation|table|column)|unknown function|no query solution`)

var readsClock = regexp.MustCompile(`(?i)^\(.*('now'|unixepoch\s*\(|current_).*\)$|^current_(timestamp|date)$`)

// spellingByDefault returns how a column's default spells the current time, or "" if it gives something else.
func (s *Survey) spellingByDefault(ctx context.Context, column *store.Column) model.Spelling {
	if !s.loose || !readsClock.MatchString(column.Default) {
		return ""
	}
	// A default that fails gives no time. If the context has ended, the next query says so.
	rows, _ := s.query(ctx, "SELECT "+column.Default)
	if len(rows) == 0 {
		return ""
	}
	return values.SpellingOf(values.AsNumber(rows[0][0])) // strftime('%s') gives text
}

// isNow reports whether a default is the present moment, and not some time from now.
func isNow(sql string) bool {
	return slices.Contains([]string{"current_timestamp", "(current_timestamp)", "(datetime('now'))"}, strings.ToLower(sql))
}
