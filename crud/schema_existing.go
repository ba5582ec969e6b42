package crud

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/satchel/satchel/crud/internal/existing"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/survey"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/suggest"
)

// ExistingOptions chooses what [DB.Existing] serves.
type ExistingOptions struct {
	// Tables names the tables and views; none means all.
	Tables []string
	// Hide names columns, each as TABLE.COLUMN, that are not to exist for callers.
	// A view that may show one is served only if Tables names it.
	Hide []string
	// StoredAs says, by TABLE.COLUMN, how columns are stored, where what is learnt from the database is wrong.
	// It takes an example of a time, the words for true and false as in "t/f", or one of
	// "unix", "unix-milli", "unix-micro", "julian", "day", "number", "uuid" and "declared".
	StoredAs map[string]string
	// Options holds, by table or under "*" for all, options that need no Go type,
	// such as [Only], [Public], [WithHistory] and [WithHints].
	Options map[string][]Option
}

// Existing returns collections for the tables and views that the database
// already has, ready for use. It reshapes nothing. Tables that any program has
// declared as resources are left out, as their rules would not apply. Call it
// after [DB.Migrate], and again when the schema has changed. It logs a warning
// for each of [DB.Limitations] that the call before it did not have.
func (db *DB) Existing(ctx context.Context, options ExistingOptions) ([]*Collection, error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	if len(db.pending) > 0 {
		return nil, errNotMigrated
	}
	var selection *existing.Selection
	var models []*model.Model
	var indexes store.SearchIndexes
	err := db.store.Snapshot(ctx, func(ctx context.Context, c store.Conn) (err error) {
		if selection, err = db.selectExisting(ctx, c, options); err != nil {
			return err
		}
		db.warnOfNew(ctx, selection.Limitations)
		if models, err = selection.Models(ctx, db.store, c); err != nil {
			return err
		}
		if err := survey.Override(models, options.StoredAs); err != nil {
			return err
		}
		indexes, err = db.store.Search().Indexes(ctx, c)
		return err
	})
	if err != nil {
		return nil, err
	}

	found := make([]*Collection, len(models))
	var faults []error
	for name := range options.Options {
		if name != "*" && !slices.ContainsFunc(models, func(m *model.Model) bool { return m.Table == name }) {
			db.settings.logger.WarnContext(ctx, "there are options for a table that is not served", "table", name)
		}
	}
	for i, m := range models {
		own := slices.Concat(options.Options["*"], options.Options[m.Table])
		c := &Collection{db: db, model: m, refusals: selection.Refusals[m], declaration: declaration{options: own}}
		c.scanned = m.Where(func(f *model.Field) bool { return f.Visible() && (f.Kind == model.KindText || f.Kind == model.KindAny) })
		faults = append(faults, c.applyOptions()...)
		found[i] = c
		db.repairIndex(ctx, indexes.Of(m.Table))
	}
	if err := errors.Join(append(faults, checkNames(slices.Concat(db.declared, found)))...); err != nil {
		return nil, err
	}
	if err := db.ensureLogs(ctx, found); err != nil {
		return nil, err
	}
	if guesses := survey.GuessesOf(models); guesses != db.guesses {
		db.guesses = guesses
		guesses.Log(ctx, db.settings.logger)
	}
	finishAll(found, found)
	db.publish(existingGroup, found)
	return found, nil
}

// repairIndex builds a stale index again. If it cannot, searches scan the table.
func (db *DB) repairIndex(ctx context.Context, index *store.SearchIndex) {
	if index == nil || !index.Stale {
		return
	}
	if err := db.SetSearchIndex(ctx, SearchIndex{Table: index.Table, Columns: index.Columns, Language: index.Language}); err != nil {
		db.settings.logger.WarnContext(ctx, "a search index is out of date and will not be used", "table", index.Table, "reason", err)
	}
}

// A SearchIndex is a full-text index for an existing table.
type SearchIndex struct {
	Table   string
	Columns []string
	// Language is as for [WithSearchLanguage].
	Language string
}

// SetSearchIndex gives an existing table a full-text index, in place of
// any that it has. Triggers keep the index current, whichever program writes to
// the table. Running servers start to use it at once.
func (db *DB) SetSearchIndex(ctx context.Context, index SearchIndex) error {
	return db.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		selection, err := existing.Select(ctx, db.store, tx, existing.Options{Tables: []string{index.Table}})
		if err != nil {
			return err
		}
		spec, err := searchSpec(selection.Tables[0], index.Columns)
		if err != nil {
			return fmt.Errorf("cannot index %s: %w", selection.Tables[0].Name, err)
		}
		spec.Language = index.Language
		err = db.store.Search().Build(ctx, tx, spec)
		if obstacle, ok := errors.AsType[*store.SchemaError](err); ok {
			return fmt.Errorf("cannot index %s: %s; without an index it is searched by substring", spec.Table, obstacle.Cause)
		}
		return err
	})
}

func searchSpec(t *store.Table, columns []string) (store.SearchSpec, error) {
	spec := store.SearchSpec{Table: t.Name, Key: t.Key, IntegerKey: t.IntegerKey}
	var texts []string
	for _, column := range t.Columns {
		if column.Kind == model.KindText || column.Kind == model.KindAny {
			texts = append(texts, column.Name)
		}
	}
	switch {
	case len(t.Key) == 0:
		return spec, errors.New("it has no primary key for the index to refer to; without an index it is searched by substring")
	case len(columns) == 0:
		return spec, errors.New("name the columns to search")
	}
	for _, name := range columns {
		column := t.Column(name)
		if column == nil || !slices.Contains(texts, column.Name) {
			return spec, fmt.Errorf("it has no text column %q; %s", name, suggest.Fix(name, texts))
		}
		if !slices.Contains(spec.Columns, column.Name) {
			spec.Columns = append(spec.Columns, column.Name)
		}
	}
	return spec, nil
}
