package crud

import (
	"context"
	"errors"
	"fmt"

	"github.com/satchel/satchel/crud/internal/store"
)

// A Finding is something that is wrong with a database, and what to do about it.
type Finding struct{ Problem, Fix string }

var fixes = map[store.FindingKind]string{
	store.Damaged:       "stop the server, and restore the newest backup; the command restore keeps the damaged file",
	store.Orphaned:      "delete those rows, or make them refer to rows that exist",
	store.Unenforceable: "give the columns that it refers to a unique index",
	store.Misindexed:    "rebuild it with check --reindex; no record is lost",
}

// Check reads the whole database, while reads and writes go on. It looks for
// damage, for rows that break a foreign key, and for search indexes that disagree
// with their tables. An error means that it could not finish.
func (db *DB) Check(ctx context.Context) ([]Finding, error) {
	found, err := db.store.Maintenance().Check(ctx)
	if err != nil {
		return nil, fmt.Errorf("cannot check the database: %w", err)
	}
	var findings []Finding
	for _, f := range found {
		findings = append(findings, Finding{Problem: f.Detail, Fix: fixes[f.Kind]})
	}
	return findings, nil
}

// Reindex builds every search index again from its table, each in a transaction
// for which other writers wait. One that fails does not stop the rest.
func (db *DB) Reindex(ctx context.Context) error {
	var indexes store.SearchIndexes
	err := db.store.Read(ctx, func(ctx context.Context, c store.Conn) (err error) {
		indexes, err = db.store.Search().Indexes(ctx, c)
		return err
	})
	for _, index := range indexes {
		if failure := db.reindex(ctx, index.SearchSpec); failure != nil {
			err = errors.Join(err, fmt.Errorf("cannot rebuild the search index of %s: %w; "+
				"if its columns have changed, name them anew with the command index", index.Table, failure))
		}
	}
	return err
}

func (db *DB) reindex(ctx context.Context, spec store.SearchSpec) error {
	return db.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if found, err := db.store.Catalog().HasTable(ctx, tx, spec.Table); err != nil || !found {
			return err
		}
		return db.store.Search().Build(ctx, tx, spec)
	})
}
