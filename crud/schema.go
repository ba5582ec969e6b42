package crud

import (
	"context"
	"errors"
	"strings"

	"github.com/satchel/satchel/crud/internal/migrate"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/schema"
	"github.com/satchel/satchel/internal/fair"
	"github.com/satchel/satchel/internal/panics"
)

// A Target is what a database is to become. The zero Target is the declared
// resources and migrations. Planning and applying check no capability.
type Target struct {
	// Schema is all the tables that the database is to have. It cannot change
	// those that are declared.
	Schema *schema.Schema
	// Modules, if there is no Schema, are to have their tables. Others stay as they are.
	Modules []Module
}

// forSchemaWork returns a context for work on the schema, which has to see the rows of
// every tenant, and may take any time.
func forSchemaWork(ctx context.Context) context.Context {
	return store.WithoutTimeLimit(store.AcrossTenants(ctx))
}

// Schema describes the database's tables as they are.
func (db *DB) Schema(ctx context.Context) (s *schema.Schema, err error) {
	err = db.store.Snapshot(forSchemaWork(ctx), func(ctx context.Context, c store.Conn) error {
		tables, err := db.store.Catalog().Tables(ctx, c)
		s = migrate.Export(tables)
		return err
	})
	return s, err
}

// SchemaHistory lists the changes that Satchel has made to the schema, newest first.
func (db *DB) SchemaHistory(ctx context.Context) (changes []schema.Change, err error) {
	err = db.store.Read(ctx, func(ctx context.Context, c store.Conn) error {
		changes, err = migrate.History(ctx, db.store, c)
		return err
	})
	return changes, err
}

// Diff lists the steps to a target. It reads no rows, so the steps have only
// their What, and what follows from their kind.
func (db *DB) Diff(ctx context.Context, target Target) (*schema.Plan, error) {
	job, _, err := db.job(ctx, target)
	if err != nil {
		return nil, err
	}
	diff, err := db.diff(ctx, job)
	if err != nil {
		return nil, asInvalidRequest(err)
	}
	return &schema.Plan{ID: diff.ID, Steps: publicSteps(diff.Steps, false)}, nil
}

// Plan lists the steps to a target with their SQL, and what they would do to the rows.
func (db *DB) Plan(ctx context.Context, target Target) (plan *schema.Plan, err error) {
	job, _, err := db.job(ctx, target)
	if err != nil {
		return nil, err
	}
	err = db.store.Snapshot(forSchemaWork(ctx), func(ctx context.Context, c store.Conn) error {
		diff, err := job.Diff(ctx, c)
		if err != nil {
			return asInvalidRequest(err)
		}
		if err := migrate.Assess(ctx, c, diff.Steps); err != nil {
			return err
		}
		err = job.Rehearse(ctx, c, diff)
		plan = &schema.Plan{ID: diff.ID, Steps: publicSteps(diff.Steps, false)}
		return err
	})
	return plan, err
}

// job returns the engine's job for a target, and its name for the history.
func (db *DB) job(ctx context.Context, target Target) (job *migrate.Job, source string, err error) {
	job = &migrate.Job{Backend: db.store.Backend, Schema: target.Schema}
	switch {
	case target.Schema != nil:
		return job, "schema", asInvalidRequest(target.Schema.Validate())
	case len(target.Modules) == 0:
		db.mu.Lock()
		defer db.mu.Unlock()
		job, err = db.declaredJob(ctx)
		return job, "declarations", err
	}
	var names []string
	for _, m := range target.Modules {
		collections, err := db.define(m)
		if err != nil {
			return nil, "", asInvalidRequest(err)
		}
		names = append(names, m.Name)
		owner := migrate.Owner{Name: m.Name, Alias: m.Alias, Models: modelsOf(collections), Migrations: m.Migrations, Guard: m.Guard}
		job.Owners = append(job.Owners, owner)
	}
	return job, strings.Join(names, ", "), nil
}

// asInvalidRequest shows the schema engine's message to the caller, who is an operator, as an
// invalid request. A panic, or a failure of the database, stays what it is.
func asInvalidRequest(err error) error {
	_, panicked := errors.AsType[*panics.Error](err)
	if err == nil || panicked || CodeOf(err) == CodeUnavailable || CodeOf(err) == CodeForbidden {
		return err
	}
	return &Error{Code: CodeInvalidRequest, Message: err.Error(), cause: err}
}

// Generation returns text that differs once any process has changed the schema,
// or has called [DB.AdvanceGeneration]. It is cheap to ask for.
func (db *DB) Generation(ctx context.Context) (generation string, err error) {
	return db.store.Generation(fair.WithUrgency(ctx))
}

// AdvanceGeneration changes the generation, with the context's transaction if it has one.
func (db *DB) AdvanceGeneration(ctx context.Context) error { return db.store.AdvanceGeneration(ctx) }

// WatchGeneration is [DB.Watch] for the changes that Satchel makes to the generation.
func (db *DB) WatchGeneration(ctx context.Context) <-chan struct{} {
	return db.Watch(ctx, store.GenerationTopic)
}
