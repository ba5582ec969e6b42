// Package migrate is the schema engine. Models and schema documents both become
// a target; comparing that with the database gives steps, which are assessed
// against the rows, rehearsed, and run.
package migrate

import (
	"context"
	"crypto/sha256"
	"database/sql/driver"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/schema"
)

// A Job brings a database to a target: a schema document, or else some owners' declarations.
type Job struct {
	Backend store.Backend
	Schema  *schema.Schema
	Owners  []Owner

	// added holds the columns that the job has added so far, as table.column.
	added map[string]bool
}

// An Owner is the app, or a module, with what it declares.
type Owner struct {
	// Name is "" for the app. A module's tables have it, and then __, before their names.
	Name string
	// Alias is what a module's migrations call it.
	Alias      string
	Models     []*model.Model
	Migrations []schema.Migration
	Guard      store.Guard
}

// A phase is when a step runs.
type phase int

const (
	renaming phase = iota
	adding
	// preparing gives new tables what migrations may rely on.
	preparing
	migrating
	loosening
	altering
	dropping
	constraining
	// linking follows the unique indexes that foreign keys may refer to.
	linking
	finishing
)

// A Step is one change, and how to make it.
type Step struct {
	schema.Step
	// Leftover marks the removal of what does no harm by staying.
	Leftover bool
	// Additive marks a step that touches nothing that is there.
	Additive bool
	// Bookkeeping marks a step that is not worth showing.
	Bookkeeping bool

	phase phase
	// assess, unless it is nil, looks at the rows before any step has run.
	assess func(context.Context, store.Conn, *Step) error
	run    func(context.Context, store.Conn) error
	// unrehearsed marks a step that a rehearsal cannot run, or whose SQL would say nothing.
	unrehearsed bool
}

// A Diff is the steps of a job, in order.
type Diff struct {
	Steps []*Step
	// ID stands for the steps and the schema that they start from.
	ID string
	// Empty is set if the database has no tables yet.
	Empty bool

	// unaffected holds the modules whose tables cannot matter to the steps.
	unaffected map[string]bool
}

// Diff compares the database with the job's target. It reads no rows.
func (j *Job) Diff(ctx context.Context, c store.Conn) (*Diff, error) {
	now, err := j.read(ctx, c)
	if err != nil {
		return nil, err
	}
	d := &differ{Job: j, state: now, wantedByName: map[string]*wantedTable{}, kept: map[*store.Table]bool{}}
	if j.Schema != nil {
		d.wantSchema()
	} else {
		d.wantModels()
	}
	if err := d.planMigrations(ctx, c); err != nil {
		return nil, err
	}
	if err := d.compare(); err != nil {
		return nil, err
	}
	slices.SortStableFunc(d.steps, func(a, b *Step) int { return int(a.phase - b.phase) })

	id, err := d.fingerprint()
	return &Diff{Steps: d.steps, ID: id, Empty: len(now.tables) == 0, unaffected: d.unaffected()}, err
}

// unaffected returns the other modules, if the job only creates tables. A change to
// one that exists could break a view or a trigger of theirs.
func (d *differ) unaffected() map[string]bool {
	if len(d.kept) > 0 || len(d.unwanted) > 0 || d.Schema != nil {
		return nil
	}
	others := modulesOf(d.claims)
	for _, owner := range d.Owners {
		delete(others, owner.Name)
	}
	return others
}

// fingerprint stands for the tables as they are and as they are to be, and for the steps between.
func (d *differ) fingerprint() (string, error) {
	parts := []any{Export(d.tables)}
	for _, w := range d.wanted {
		parts = append(parts, w.Table)
	}
	for _, step := range d.steps {
		parts = append(parts, step.Step)
	}
	text, err := json.Marshal(parts)
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:8]), err
}

// Assess counts the rows that steps put at risk, and finds the steps that the rows refuse.
func Assess(ctx context.Context, c store.Conn, steps []*Step) error {
	for _, step := range steps {
		if step.assess != nil {
			if err := step.assess(ctx, c, step); err != nil {
				return fmt.Errorf("looking at the rows to %s: %w", step.What, err)
			}
		}
	}
	return nil
}

// Rehearse finds the SQL of a diff's steps, and those that the schema refuses.
func (j *Job) Rehearse(ctx context.Context, c store.Conn, diff *Diff) error {
	steps := diff.Steps
	rehearsal, end, err := j.Backend.Editor().Rehearsal(ctx, c, func(table string) bool { return !diff.unaffected[moduleOf(table)] })
	if err != nil {
		return err
	}
	defer end()
	for _, step := range steps {
		if !step.unrehearsed {
			if err := step.execute(ctx, rehearsal); err != nil && step.Refusal == "" {
				step.Refusal = err.Error()
			}
		}
	}
	if at := slices.IndexFunc(steps, isMigration); at >= 0 {
		for _, step := range steps[at:] {
			if step.Refusal != "" {
				step.Refusal, step.Hint = "", "this will be refused unless the migrations mend it: "+step.Refusal
			}
		}
	}
	return nil
}

func isMigration(step *Step) bool { return step.phase == migrating }

// A Choice is given the steps that are about to run, and returns those that may.
type Choice func(ctx context.Context, steps []*Step) ([]*Step, error)

// Run takes the chosen steps of a diff in a transaction, and returns them. What
// follows migrations is planned again, as they may have changed anything.
func (j *Job) Run(ctx context.Context, tx store.Conn, diff *Diff, choose Choice) (done []*Step, err error) {
	for steps := diff.Steps; len(steps) > 0; {
		later := slices.IndexFunc(steps, func(step *Step) bool { return step.phase > migrating })
		again := slices.ContainsFunc(steps, isMigration)
		if again && later >= 0 {
			steps = steps[:later]
		}
		if steps, err = choose(ctx, steps); err != nil {
			return nil, err
		}
		for _, step := range steps {
			if err := step.execute(ctx, tx); err != nil {
				return nil, fmt.Errorf("cannot %s: %w", step.What, err)
			}
		}
		done = append(done, steps...)
		if !again {
			break
		}
		if diff, err = j.Diff(ctx, tx); err != nil {
			return nil, err
		}
		steps = diff.Steps
	}
	return done, nil
}

// execute runs a step, and notes its SQL.
func (step *Step) execute(ctx context.Context, c store.Conn) error {
	if step.unrehearsed {
		return step.run(ctx, c)
	}
	step.SQL = nil
	return step.run(ctx, recorder{Conn: c, step: step})
}

// A recorder notes a step's definitions. What has bound values is our own bookkeeping.
type recorder struct {
	store.Conn
	step *Step
}

func (r recorder) Exec(ctx context.Context, s store.Statement) (driver.Result, error) {
	if len(s.Args) == 0 {
		r.step.SQL = append(r.step.SQL, s.SQL)
	}
	return r.Conn.Exec(ctx, s)
}

// CheckDamage returns an error if a change has broken what worked before. What was
// broken already may have another name now.
func CheckDamage(before, after store.Damage) error {
	var vanished []int64
	for table, n := range before.Orphans {
		if after.Orphans[table] == 0 {
			vanished = append(vanished, n)
		}
	}
	for _, table := range slices.Sorted(maps.Keys(after.Orphans)) {
		if n := after.Orphans[table] - before.Orphans[table]; n > 0 && !slices.Contains(vanished, after.Orphans[table]) {
			return fmt.Errorf("%d rows of %s would refer to nothing", n, table)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(after.Broken)) {
		if before.Broken[name] == "" && len(after.Broken) > len(before.Broken) {
			return fmt.Errorf("%s would no longer work: %s", name, after.Broken[name])
		}
	}
	return nil
}
