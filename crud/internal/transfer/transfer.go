// Package transfer copies a whole database to an empty one, of the same kind or another.
package transfer

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/survey"
)

// A Report says what was copied.
type Report struct {
	Tables []Tally
	// Left names what the source has besides, and the copy has not.
	Left []string
}

// A Tally is a table's rows, which were found to be the same on both sides.
type Tally struct {
	Table    string
	Rows     int64
	Checksum string
}

// A job is one run of [Copy], from a snapshot of the source to a transaction on the target.
type job struct {
	progress       func(done, total int64)
	source, target store.Backend
	from, to       store.Conn

	survey      *survey.Survey
	tables      []*table
	report      Report
	done, total int64
}

// Copy copies one state of source in one transaction, which it commits only once
// the target's rows have been read back and compared. Unless progress is nil, it is told
// now and then how many of all rows have been copied.
func Copy(ctx context.Context, source, target store.Backend, progress func(done, total int64)) (Report, error) {
	j := &job{progress: progress, source: source, target: target}
	err := store.Snapshot(store.AcrossTenants(ctx), source, func(ctx context.Context, from store.Conn) (err error) {
		if err := source.Catalog().Pin(ctx, from); err != nil {
			return err
		}
		tx, err := target.Reshape(ctx, time.Minute)
		if err != nil {
			return err
		}
		j.from, j.to = from, tx
		copied := false
		defer func() {
			endErr := tx.End(copied)
			err = cmp.Or(err, endErr)
		}()
		err = j.run(ctx)
		copied = err == nil
		return err
	})
	return j.report, err
}

func (j *job) run(ctx context.Context) error {
	steps := []func(context.Context) error{
		j.makeEmpty, j.plan, j.each(j.planColumns), j.each(j.planRules),
		j.each(j.create), j.each(j.copyRows), j.each(j.index), j.each(j.link), j.buildSearches, j.each(j.compare),
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (j *job) each(do func(context.Context, *table) error) func(context.Context) error {
	return func(ctx context.Context) error {
		for _, t := range j.tables {
			if err := ctx.Err(); err != nil {
				return fmt.Errorf("the table %s: %w", t.Name, err)
			}
			if err := do(ctx, t); err != nil {
				return fmt.Errorf("the table %s: %w", t.Name, err)
			}
		}
		return nil
	}
}

// makeEmpty drops the tables that merely opening a database leaves, and fails if there is anything else.
func (j *job) makeEmpty(ctx context.Context) error {
	tables, err := j.target.Catalog().Tables(ctx, j.to)
	if err != nil {
		return err
	}
	for _, t := range tables {
		unused, err := j.isUnused(ctx, t)
		if err != nil {
			return err
		}
		if !unused {
			return fmt.Errorf("it is not empty: it has the table %s; create a new database for the copy", t.Name)
		}
	}
	for _, t := range tables {
		for _, key := range t.ForeignKeys {
			if err := j.target.Editor().DropForeignKey(ctx, j.to, t.Name, key); err != nil {
				return err
			}
		}
	}
	for _, t := range tables {
		if err := j.target.Editor().DropTable(ctx, j.to, t.Name); err != nil {
			return err
		}
	}
	return nil
}

func (j *job) isUnused(ctx context.Context, t *store.Table) (bool, error) {
	if !store.IsOwnTable(t.Name) {
		return false, nil
	}
	if t.Name == "satchel_meta" || t.Name == "satchel_leases" {
		return true, nil
	}
	rows, err := j.to.Query(ctx, store.Statement{Once: true, SQL: "SELECT 1 FROM " + j.target.Dialect().Table(t.Name) + " LIMIT 1"})
	return len(rows.Values) == 0, err
}

func (j *job) leave(format string, args ...any) {
	j.report.Left = append(j.report.Left, fmt.Sprintf(format, args...))
}

// create makes a table. Where foreign keys can come before their tables, indexes
// come before the rows too, as SQLite would sort all of them in memory.
func (j *job) create(ctx context.Context, t *table) error {
	editor := j.target.Editor()
	if err := editor.CreateTable(ctx, j.to, &t.Table); err != nil || !editor.RefersAhead() {
		return err
	}
	return j.index(ctx, t)
}

func (j *job) index(ctx context.Context, t *table) error {
	for ; len(t.Indexes) > 0; t.Indexes = t.Indexes[1:] {
		if err := j.target.Editor().CreateIndex(ctx, j.to, t.Name, t.WithNullable(t.Indexes[0])); err != nil {
			return fmt.Errorf("the index on %v: %w", t.Indexes[0].Columns, err)
		}
	}
	own := t.ownIndexes
	t.ownIndexes = nil
	return store.Define(ctx, j.to, own...)
}

// link adds what depends on the rows of all tables.
func (j *job) link(ctx context.Context, t *table) error {
	editor := j.target.Editor()
	for _, key := range t.ForeignKeys {
		if editor.RefersAhead() {
			break
		}
		if err := editor.AddForeignKey(ctx, j.to, t.Name, key); err != nil {
			return fmt.Errorf("its foreign key to %s: %w; the command check finds such faults", key.Table, err)
		}
	}
	if err := editor.Analyze(ctx, j.to, t.Name); err != nil {
		return err
	}
	if t.TenantColumn != "" && editor.HasRowSecurity() {
		if err := editor.SetTenantPolicy(ctx, j.to, t.Name, t.TenantColumn); err != nil {
			return err
		}
	}
	if !t.IntegerKey && t.source.RowID == "" {
		return nil
	}
	last, err := j.source.Catalog().Counter(ctx, j.from, t.source)
	last = max(last, t.highestKey)
	if err != nil || last == 0 {
		return err
	}
	return editor.SetCounter(ctx, j.to, &t.Table, last)
}

func (j *job) buildSearches(ctx context.Context) error {
	indexes, err := j.source.Search().Indexes(ctx, j.from)
	for _, index := range indexes {
		if index.Stale {
			j.leave("the search index of %s, which is out of use", index.Table)
			continue
		}
		if err := j.target.Search().Build(ctx, j.to, index.SearchSpec); err != nil {
			return fmt.Errorf("the search index of %s: %w", index.Table, err)
		}
	}
	return err
}
