package transfer

import (
	"context"
	"crypto/sha256"
	"database/sql/driver"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// One INSERT takes rows up to these bounds.
const (
	batchValues = 1000
	batchBytes  = 1 << 20
)

// A tally counts rows and adds up their hashes, so their order does not matter.
type tally struct {
	rows int64
	sum  [2]uint64
}

// add takes a row as callers would be shown it.
func (t *tally) add(fields []*model.Field, row []driver.Value) {
	var shown []byte
	for i, f := range fields {
		shown = append(values.AppendStored(shown, f, row[i]), ',')
	}
	hash := sha256.Sum256(shown)
	t.rows++
	t.sum[0] += binary.BigEndian.Uint64(hash[:])
	t.sum[1] += binary.BigEndian.Uint64(hash[8:])
}

func selection(d store.Dialect, table string, fields []*model.Field) store.Statement {
	columns := make([]string, len(fields))
	for i, f := range fields {
		columns[i] = d.Stored(f, "t."+store.Quote(f.Column))
	}
	return store.Statement{Once: true, SQL: "SELECT " + strings.Join(columns, ", ") + " FROM " + d.Table(table) + " t"}
}

func (j *job) copyRows(ctx context.Context, t *table) error {
	if err := j.nameRowID(ctx, t); err != nil {
		return err
	}
	counted := slices.IndexFunc(t.read, func(f *model.Field) bool {
		return f.Column == t.source.RowID || (t.IntegerKey && f.Column == t.Key[0])
	})
	var batch [][]driver.Value
	var size int64
	err := j.from.Scan(ctx, selection(j.source.Dialect(), t.Name, t.read), func(row []driver.Value) error {
		t.copied.add(t.read, row)
		if counted >= 0 {
			t.highestKey = max(t.highestKey, store.Int(row[counted]))
		}
		converted, err := j.convert(t, row)
		if err != nil {
			return err
		}
		batch = append(batch, converted)
		size += store.SizeOf(converted)
		if len(batch)*len(row) < batchValues && size < batchBytes {
			return nil
		}
		err = j.insert(ctx, t, batch)
		batch, size = batch[:0], 0
		return err
	})
	if err != nil || len(batch) == 0 {
		return err
	}
	return j.insert(ctx, t, batch)
}

// nameRowID finds out what the target calls the rowid of a table without a key.
func (j *job) nameRowID(ctx context.Context, t *table) error {
	if t.source.RowID == "" {
		return nil
	}
	tables, err := j.target.Catalog().Tables(ctx, j.to)
	if err == nil {
		t.written[len(t.written)-1].Column = store.FindTable(tables, t.Name).RowID
	}
	return err
}

// convert returns a row as the target stores it.
func (j *job) convert(t *table, row []driver.Value) (converted []driver.Value, err error) {
	converted = make([]driver.Value, len(row))
	for i, f := range t.read {
		v := values.Load(f, row[i])
		if v == nil && row[i] != nil {
			v = row[i] // the JSON null
		} else if !fits(f.Kind, v) {
			return nil, t.misfit(row, i, fmt.Errorf("is no %s value", f.Kind))
		}
		converted[i], err = j.target.Dialect().Store(t.written[i], v)
		if d, ok := v.(decimal.Decimal); ok && err != nil {
			converted[i] = values.LongDecimal(d)
		} else if err != nil {
			return nil, t.misfit(row, i, err)
		}
	}
	return converted, nil
}

// fits reports whether a loaded value is of a kind. SQLite lets any column hold anything.
func fits(kind model.Kind, v model.Value) bool {
	switch v := v.(type) {
	case string:
		return (kind == model.KindText || kind == model.KindUUID) && utf8.ValidString(v) && !strings.Contains(v, "\x00")
	case int64, float64, []byte:
		return kindOf(v) == kind || kind == model.KindJSON
	}
	return true
}

func (t *table) misfit(row []driver.Value, at int, problem error) error {
	var key []string
	for i, f := range t.read {
		if slices.Contains(t.Key, f.Column) || f.Column == t.source.RowID {
			key = append(key, store.Text(row[i]))
		}
	}
	return fmt.Errorf("in the row %s, the %s %.80q %w; correct it first",
		strings.Join(key, ","), t.read[at].Name, store.Text(row[at]), problem)
}

func (j *job) insert(ctx context.Context, t *table, rows [][]driver.Value) error {
	dialect := j.target.Dialect()
	b := store.NewBuilder(dialect).Write("INSERT INTO ", dialect.Table(t.Name))
	b.Write(" (", store.QuoteAll("", model.Columns(t.written)), ") VALUES ")
	for i, row := range rows {
		b.Separate(i, ", ").Write("(").Bind(row...).Write(")")
	}
	if _, err := j.to.Exec(ctx, b.Statement()); err != nil {
		return err
	}
	j.done += int64(len(rows))
	if j.progress != nil {
		j.progress(j.done, j.total)
	}
	return ctx.Err()
}

// compare reads a table back from the target.
func (j *job) compare(ctx context.Context, t *table) error {
	var found tally
	err := j.to.Scan(ctx, selection(j.target.Dialect(), t.Name, t.written), func(row []driver.Value) error {
		found.add(t.written, row)
		return nil
	})
	switch {
	case err != nil:
		return err
	case found.rows != t.copied.rows:
		return fmt.Errorf("%d rows were copied, and the target has %d", t.copied.rows, found.rows)
	case found != t.copied:
		return errors.New("the checksums differ, so the target has altered a value, " +
			"as it would a decimal with more places than its column declares")
	}
	checksum := fmt.Sprintf("%016x%016x", found.sum[0], found.sum[1])
	j.report.Tables = append(j.report.Tables, Tally{Table: t.Name, Rows: found.rows, Checksum: checksum})
	return nil
}
