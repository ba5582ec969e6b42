package sqlite

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

var errCompiled = errors.New("the statement has been compiled")

// compile returns the error that compiling a statement gives, if any.
func compile(ctx context.Context, c store.Conn, sql string) error {
	err := c.Scan(ctx, store.Statement{SQL: "EXPLAIN " + sql, Once: true}, func([]driver.Value) error { return errCompiled })
	if errors.Is(err, errCompiled) {
		return nil
	}
	return err
}

// A prober collects the obstacles that statements meet.
type prober struct {
	conn   store.Conn
	found  store.Obstacles
	checks map[*store.Table][]failingCheck
	// err is the first failure that says nothing of the schema. It ends the probing.
	err error
}

// refusal returns the reason why a statement cannot be compiled, or "".
func (p *prober) refusal(ctx context.Context, sql string) string {
	if p.err != nil {
		return ""
	}
	err := compile(ctx, p.conn, sql)
	if isSQLError(err) {
		return causeOf(err)
	}
	p.err = err
	return ""
}

func (p *prober) note(t *store.Table, use store.Use, column *store.Column, cause string) {
	p.found[t] = append(p.found[t], store.Obstacle{Use: use, Column: column, Cause: cause})
}

// try notes an obstacle if a statement cannot be compiled, and reports whether it can.
func (p *prober) try(ctx context.Context, t *store.Table, use store.Use, column *store.Column, sql string) bool {
	cause := p.refusal(ctx, sql)
	if cause != "" {
		p.note(t, use, column, cause)
	}
	return cause == ""
}

// tryEach notes the refusal of each of some columns that has one. If all have, the obstacle is the table's.
func (p *prober) tryEach(t *store.Table, use store.Use, columns []*store.Column, refusal func(*store.Column) string) {
	before := len(p.found[t])
	for _, column := range columns {
		cause := refusal(column)
		if cause != "" {
			p.note(t, use, column, cause)
		}
	}
	if len(columns) > 0 && len(p.found[t]) == before+len(columns) {
		p.found[t] = p.found[t][:before+1]
		p.found[t][before].Column = nil
	}
}

func (p *prober) isWritable(t *store.Table) bool {
	return !t.View && p.found.Find(t, store.Reading, nil) == nil
}

func (p *prober) probeReading(ctx context.Context, t *store.Table) {
	if t.Err == nil {
		return
	}
	if !isSQLError(t.Err) || len(t.Columns) == 0 {
		p.note(t, store.Reading, nil, causeOf(t.Err))
		return
	}
	p.tryEach(t, store.Reading, t.Columns, func(column *store.Column) string {
		return p.refusal(ctx, "SELECT t."+store.Quote(column.Name)+" FROM "+store.Quote(t.Name)+" t")
	})
	// Rows that are kept in the order of a missing collation only get "no query solution". Counting them names it.
	if whole := p.found.Find(t, store.Reading, nil); whole != nil && !t.View {
		whole.Cause = cmp.Or(p.refusal(ctx, "SELECT count( * ) FROM "+store.Quote(t.Name)), whole.Cause)
	}
}

func (p *prober) probeComparing(ctx context.Context, t *store.Table) {
	order := func(columns ...*store.Column) string {
		return "SELECT 1 FROM " + store.Quote(t.Name) + " t ORDER BY " + store.QuoteAll("t.", columnNames(columns))
	}
	if !p.isWritable(t) || p.refusal(ctx, order(t.Columns...)) == "" {
		return
	}
	for _, column := range t.Columns {
		if p.found.Find(t, store.Reading, column) == nil {
			p.try(ctx, t, store.Comparing, column, order(column))
		}
	}
}

// A failingCheck is a CHECK constraint that cannot be compiled.
type failingCheck struct {
	// mentions lists, in lower case, the names in its expression.
	mentions []string
	cause    string
}

// probeChecks compiles a table's CHECK constraints by themselves, as SQLite ignores them in a file that it opens read-only.
func (p *prober) probeChecks(ctx context.Context, t *store.Table, definition string) {
	if !strings.Contains(strings.ToUpper(definition), "CHECK") {
		return
	}
	for _, item := range parseDefinition(t.Name, definition).items {
		for i := range item {
			if item.keyword(i-1) != "CHECK" {
				continue
			}
			cause := p.refusal(ctx, "SELECT "+item[i].text+" FROM "+store.Quote(t.Name))
			if cause != "" {
				p.checks[t] = append(p.checks[t], failingCheck{mentions: names(item[i].text), cause: cause})
			}
		}
	}
}

// checkRefusal returns the cause of a failing check that changing a column would run, or "".
func (p *prober) checkRefusal(t *store.Table, column *store.Column) string {
	for _, check := range p.checks[t] {
		if slices.Contains(check.mentions, strings.ToLower(column.Name)) {
			return check.cause
		}
	}
	return ""
}

func (p *prober) probeInserting(ctx context.Context, t *store.Table) {
	if len(p.checks[t]) > 0 {
		p.note(t, store.Inserting, nil, p.checks[t][0].cause)
		return
	}
	if p.refusal(ctx, insertOf(t, nil)) == "" {
		return
	}
	columns := storedColumns(t)
	if !p.try(ctx, t, store.Inserting, nil, insertOf(t, columns)) {
		return
	}
	for i, column := range columns {
		if column.Default != "" {
			p.try(ctx, t, store.Defaulting, column, insertOf(t, slices.Concat(columns[:i], columns[i+1:])))
		}
	}
}

func insertOf(t *store.Table, columns []*store.Column) string {
	values := " DEFAULT VALUES"
	if len(columns) > 0 {
		values = " (" + store.QuoteAll("", columnNames(columns)) + ") VALUES (random()" + strings.Repeat(", random()", len(columns)-1) + ")"
	}
	return "INSERT INTO " + store.Quote(t.Name) + values
}

func updateOf(t *store.Table, columns ...*store.Column) string {
	sets := make([]string, len(columns))
	for i, column := range columns {
		sets[i] = store.Quote(column.Name) + " = random()"
	}
	return "UPDATE " + store.Quote(t.Name) + " SET " + strings.Join(sets, ", ")
}

// changeableColumns leaves out the key, which Satchel never changes.
func changeableColumns(t *store.Table) []*store.Column {
	return slices.DeleteFunc(storedColumns(t), func(column *store.Column) bool { return slices.Contains(t.Key, column.Name) })
}

func (p *prober) probeUpdating(ctx context.Context, t *store.Table) {
	columns := changeableColumns(t)
	if len(columns) == 0 || (len(p.checks[t]) == 0 && p.refusal(ctx, updateOf(t, columns...)) == "") {
		return
	}
	p.tryEach(t, store.Updating, columns, func(column *store.Column) string {
		return cmp.Or(p.checkRefusal(t, column), p.refusal(ctx, updateOf(t, column)))
	})
}

// probeVerifying looks only at a table that has other obstacles, as these statements cost as much as there are tables.
func (p *prober) probeVerifying(ctx context.Context, t *store.Table) {
	switch {
	case len(p.found[t]) == 0:
	case len(p.checks[t]) > 0:
		p.note(t, store.Verifying, nil, p.checks[t][0].cause)
	case p.try(ctx, t, store.Verifying, nil, "PRAGMA integrity_check("+literal(t.Name)+")"):
		p.try(ctx, t, store.Verifying, nil, "PRAGMA foreign_key_check("+literal(t.Name)+")")
	}
}

// storedColumns returns those that a statement can set.
func storedColumns(t *store.Table) []*store.Column {
	return slices.DeleteFunc(slices.Clone(t.Columns), func(column *store.Column) bool { return column.Generated })
}

func columnNames(columns []*store.Column) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	return names
}
