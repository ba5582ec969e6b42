package crud

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/migrate"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/schema"
)

// AddMigrations adds migrations for [DB.Migrate] to run.
func (db *DB) AddMigrations(migrations ...schema.Migration) {
	db.mu.Lock()
	defer db.mu.Unlock()
	db.migrations = append(db.migrations, migrations...)
}

// Migrate checks the resources that have been declared, and makes them ready.
// It reports every wrong declaration at once.
//
// It takes the safe steps that make the database fit them, and runs the migrations,
// all or none. What is no longer declared stays. If a step is destructive, it
// changes nothing and returns an [*UnsafeError].
func (db *DB) Migrate(ctx context.Context) error {
	db.mu.Lock()
	defer db.mu.Unlock()
	job, err := db.declaredJob(ctx)
	if err != nil {
		return err
	}
	db.logDeclarationWarnings(ctx)
	if err := db.applySafeSteps(ctx, job); err != nil {
		return fmt.Errorf("cannot make the database fit the declarations:\n%w", err)
	}
	err = db.store.Read(ctx, func(ctx context.Context, c store.Conn) error {
		return migrate.MatchAdopted(ctx, db.store, c, modelsOf(db.pending))
	})
	if err != nil {
		return err
	}
	db.alignBun() // again, as the spellings of adopted columns are now known
	if err := db.ensureLogs(ctx, db.pending); err != nil {
		return err
	}
	all := slices.Concat(db.declared, db.pending)
	finishAll(db.pending, all)
	db.declared, db.pending = all, nil
	db.publish("", all)
	return nil
}

// declaredJob returns the job for the app's own declarations. The caller holds db.mu.
func (db *DB) declaredJob(ctx context.Context) (*migrate.Job, error) {
	present := &presentTables{db: db}
	wrong := db.resolve(present.database(ctx))
	if present.err != nil {
		return nil, present.err
	}
	if wrong != nil {
		return nil, fmt.Errorf("wrong declarations:\n%w", wrong)
	}
	db.alignBun()
	owner := migrate.Owner{Models: modelsOf(slices.Concat(db.declared, db.pending)), Migrations: db.migrations}
	return &migrate.Job{Backend: db.store.Backend, Owners: []migrate.Owner{owner}}, nil
}

func modelsOf(collections []*Collection) []*model.Model {
	models := make([]*model.Model, len(collections))
	for i, c := range collections {
		models[i] = c.model
	}
	return models
}

// An UnsafeError lists the steps that a start will not take.
type UnsafeError struct {
	Steps []schema.Step
}

func (e *UnsafeError) Error() string {
	return listSteps(e.Steps) + "\nThese steps are destructive, so they are taken only when a plan is applied."
}

func listSteps(steps []schema.Step) string {
	lines := make([]string, len(steps))
	for i, step := range steps {
		lines[i] = "- " + step.String()
		if why := cmp.Or(step.Refusal, step.Hint); why != "" {
			lines[i] += ": " + why
		}
	}
	return strings.Join(lines, "\n")
}

// applySafeSteps takes a job's safe steps.
func (db *DB) applySafeSteps(ctx context.Context, job *migrate.Job) error {
	// Mostly there is nothing to do, and then no other writer need be waited for.
	diff, err := db.diff(ctx, job)
	if err != nil {
		return err
	}
	needed := slices.DeleteFunc(slices.Clone(diff.Steps), isLeftover)
	if i := slices.IndexFunc(diff.Steps, func(step *migrate.Step) bool { return step.Leftover && step.LosesData }); i >= 0 {
		db.settings.logger.WarnContext(ctx, "the database keeps what is no longer declared; a schema plan has the details",
			"first_step", diff.Steps[i].What)
	}
	for _, step := range diff.Steps {
		if step.Leftover && step.Hint != "" {
			db.settings.logger.WarnContext(ctx, step.Hint, "step", step.What)
		}
	}
	switch {
	case len(needed) == 0:
		return nil
	case db.settings.readOnly:
		return fmt.Errorf("it is read-only; open it once for writing, to\n%s", listSteps(publicSteps(needed, true)))
	}
	options := ApplyOptions{KeepLeftovers: true}
	_, err = db.applyChange(ctx, schemaChange{job: job, diff: diff, source: "start", options: options, onlySafe: true})
	return err
}

func isLeftover(step *migrate.Step) bool { return step.Leftover }

func (db *DB) diff(ctx context.Context, job *migrate.Job) (diff *migrate.Diff, err error) {
	err = db.store.Snapshot(forSchemaWork(ctx), func(ctx context.Context, c store.Conn) error {
		diff, err = job.Diff(ctx, c)
		return err
	})
	return diff, err
}

// publicSteps returns steps as users see them.
func publicSteps(steps []*migrate.Step, bookkeeping bool) []schema.Step {
	all := []schema.Step{}
	for _, step := range steps {
		if bookkeeping || !step.Bookkeeping {
			all = append(all, step.Step)
		}
	}
	return all
}
