package crud

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/satchel/satchel/crud/internal/migrate"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/schema"
)

// ApplyOptions say what [DB.Apply] may do.
type ApplyOptions struct {
	// Plan is the ID of a plan that has been looked at. If it is set, any other is refused.
	Plan string
	// AllowDestructive consents to the steps that lose data. A migration counts as one only if Plan is set.
	AllowDestructive bool
	// KeepLeftovers skips the steps that drop columns and tables.
	KeepLeftovers bool
	// Then runs after the steps, even if there are none, and in their transaction.
	Then func(ctx context.Context) error
}

// Apply makes a database what a target says, in one transaction, and returns the
// steps that it took. It makes a backup first, unless it only adds a module's
// tables. It changes nothing if a value would be altered, or if a view, a trigger
// or a foreign key that works would no longer.
//
// Collections from [DB.Existing] describe the tables as they were, so ask again.
func (db *DB) Apply(ctx context.Context, target Target, options ApplyOptions) (*schema.Plan, error) {
	job, source, err := db.job(ctx, target)
	if err != nil {
		return nil, err
	}
	diff, err := db.diff(ctx, job)
	if err != nil {
		return nil, asInvalidRequest(err)
	}
	return db.applyChange(ctx, schemaChange{job: job, diff: diff, source: source, options: options, alwaysBackUp: len(target.Modules) == 0})
}

// A schemaChange is a job that is being applied.
type schemaChange struct {
	job *migrate.Job
	// diff was made before the transaction, and only tells which kind that must be.
	diff    *migrate.Diff
	source  string
	options ApplyOptions

	onlySafe, alwaysBackUp bool
}

// reshapes reports whether any step that will be taken touches what is there.
func (ch schemaChange) reshapes(diff *migrate.Diff) bool {
	return slices.ContainsFunc(diff.Steps, func(step *migrate.Step) bool {
		return !step.Additive && (!step.Leftover || !ch.options.KeepLeftovers)
	})
}

func (db *DB) applyChange(ctx context.Context, ch schemaChange) (plan *schema.Plan, err error) {
	write := db.store.Write
	if ch.reshapes(ch.diff) {
		write = db.store.WriteSchema
	}
	err = write(store.Reshaping(forSchemaWork(ctx)), func(ctx context.Context, tx *store.Tx) error {
		if err := db.store.Editor().Lock(ctx, tx); err != nil {
			return err
		}
		// Another process may have done some of it meanwhile.
		diff, err := ch.job.Diff(ctx, tx)
		if err != nil {
			return asInvalidRequest(err)
		}
		if want := ch.options.Plan; want != "" && want != diff.ID {
			return Errorf(CodePreconditionFailed, "the plan %.40s was made for another schema or target; plan again", want)
		}
		plan = &schema.Plan{ID: diff.ID}
		err = db.withDamageCheck(ctx, tx, ch.reshapes(diff), func() error { return db.applySteps(ctx, tx, ch, diff, plan) })
		// Nothing has changed, and a start that keeps failing must not fill the disk.
		if err != nil && plan.Backup != "" {
			_ = os.Remove(plan.Backup)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return plan, nil
}

// withDamageCheck runs fn and, if it is risky, fails unless all that worked before still does.
func (db *DB) withDamageCheck(ctx context.Context, tx *store.Tx, risky bool, fn func() error) error {
	if !risky {
		return fn()
	}
	before, err := db.store.Editor().Damage(ctx, tx)
	if err != nil {
		return err
	}
	if err := fn(); err != nil {
		return err
	}
	after, err := db.store.Editor().Damage(ctx, tx)
	if err != nil {
		return err
	}
	if err := migrate.CheckDamage(before, after); err != nil {
		return Errorf(CodeConflict, "nothing was changed: %v", err)
	}
	return nil
}

// applySteps takes the steps, fills in plan with them, and records them.
func (db *DB) applySteps(ctx context.Context, tx *store.Tx, ch schemaChange, diff *migrate.Diff, plan *schema.Plan) error {
	backUp := !diff.Empty && (ch.alwaysBackUp || ch.reshapes(diff))
	done, err := ch.job.Run(ctx, tx, diff, func(ctx context.Context, steps []*migrate.Step) (_ []*migrate.Step, err error) {
		steps, err = ch.choose(ctx, tx, steps)
		if err != nil || !backUp || len(publicSteps(steps, false)) == 0 {
			return steps, err
		}
		// No other write can come between the backup and the change.
		if plan.Backup, err = db.AutoBackup(ctx, "before-schema-change"); err != nil {
			return nil, fmt.Errorf("nothing was changed, as the backup failed: %w", err)
		}
		backUp = false
		return steps, nil
	})
	if _, coded := errors.AsType[*Error](err); coded || (err != nil && ch.onlySafe) {
		return err
	}
	if err != nil {
		return asInvalidRequest(err)
	}
	plan.Steps = publicSteps(done, false)
	if len(plan.Steps) > 0 {
		caller, _ := CallerFrom(ctx)
		record := schema.Change{Source: ch.source, Email: caller.Email, Steps: plan.Steps, Backup: plan.Backup}
		if err := migrate.Log(ctx, db.store, tx, record); err != nil {
			return err
		}
		if err := db.AdvanceGeneration(ctx); err != nil {
			return err
		}
	}
	if ch.options.Then == nil {
		return nil
	}
	return ch.options.Then(ctx)
}

// choose returns the steps to take, unless one of them may not be taken.
func (ch schemaChange) choose(ctx context.Context, tx *store.Tx, steps []*migrate.Step) ([]*migrate.Step, error) {
	if ch.options.KeepLeftovers {
		steps = slices.DeleteFunc(slices.Clone(steps), isLeftover)
	}
	if err := migrate.Assess(ctx, tx, steps); err != nil {
		return nil, err
	}
	where := func(test func(schema.Step) bool) []schema.Step {
		return slices.DeleteFunc(publicSteps(steps, false), func(step schema.Step) bool { return !test(step) })
	}
	// A program that applies its own migrations unseen has always been trusted with them.
	judged := func(step schema.Step) bool { return !step.Migration || ch.options.Plan != "" }
	if unsafe := where(func(step schema.Step) bool { return step.Destructive && judged(step) }); ch.onlySafe && len(unsafe) > 0 {
		return nil, &UnsafeError{Steps: unsafe}
	}
	if refused := where(func(step schema.Step) bool { return step.Refusal != "" }); len(refused) > 0 {
		return nil, Errorf(CodeConflict, "nothing was changed, as the rows refuse to\n%s", listSteps(refused))
	}
	losing := where(func(step schema.Step) bool { return step.LosesData && judged(step) })
	if len(losing) > 0 && !ch.options.AllowDestructive {
		return nil, Errorf(CodePreconditionRequired, "nothing was changed, as it takes consent (--allow-destructive) to\n%s",
			listSteps(losing))
	}
	return steps, nil
}
