package crud

import (
	"context"
	"slices"

	"github.com/satchel/satchel/crud/internal/existing"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
)

// A Limitation is a way in which an existing table is not served as the database
// has it. It is no sign of damage.
type Limitation struct {
	Table string
	// Effect says what is not offered, as in "records cannot be deleted", and Cause why.
	Effect, Cause string
}

// Limitations lists those of which [DB.Existing] warns when it has the same
// options. It reads only the schema.
func (db *DB) Limitations(ctx context.Context, options ExistingOptions) (all []Limitation, err error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	err = db.store.Snapshot(ctx, func(ctx context.Context, c store.Conn) error {
		selection, err := db.selectExisting(ctx, c, options)
		if err != nil {
			return err
		}
		for _, l := range selection.Limitations {
			all = append(all, Limitation(l))
		}
		return nil
	})
	return all, err
}

// selectExisting needs the lock.
func (db *DB) selectExisting(ctx context.Context, c store.Conn, options ExistingOptions) (*existing.Selection, error) {
	declared := map[string]bool{}
	for _, collection := range db.declared {
		declared[collection.Name()] = true
	}
	return existing.Select(ctx, db.store, c, existing.Options{Tables: options.Tables, Hide: options.Hide, Declared: declared})
}

// warnOfNew logs the limitations that were not there when it was last called. It needs the lock.
func (db *DB) warnOfNew(ctx context.Context, limitations []existing.Limitation) {
	current := map[Limitation]bool{}
	for _, l := range limitations {
		current[Limitation(l)] = true
		switch {
		case db.warnedOf[Limitation(l)]:
		case l.Effect == existing.NotServed:
			db.settings.logger.WarnContext(ctx, "skipping a table", "table", l.Table, "reason", l.Cause)
		default:
			db.settings.logger.WarnContext(ctx, "a table has a limitation", "table", l.Table, "effect", l.Effect, "reason", l.Cause)
		}
	}
	db.warnedOf = current
}

// obstacleTo returns the reason why the database cannot take an action on an existing table, or nil.
func (c *Collection) obstacleTo(action Action) error {
	var use store.Use
	var id string
	switch action {
	case ActionCreate:
		use, id = store.Inserting, "obstacle.create"
	case ActionUpdate, ActionReplace:
		use, id = store.Updating, "obstacle.update"
	case ActionDelete:
		use, id = store.Deleting, "obstacle.delete"
	}
	cause := c.refusals.Uses[use]
	if cause == "" {
		return nil
	}
	return catalogueError(CodeMethodNotAllowed, i18n.New(id, i18n.Text("resource", c.Name()), i18n.Text("cause", cause)))
}

// explainObstacle is obstacleTo for a caller. Only one who holds the capability is told of the schema.
func (c *Collection) explainObstacle(ctx context.Context, action Action) error {
	obstacle := c.obstacleTo(action)
	if obstacle == nil || slices.Contains(c.excluded, action) || c.requireCapability(ctx, action) != nil {
		return nil
	}
	return obstacle
}

// explainFixed adds the cause to the problems of the fields that the database cannot change.
func (c *Collection) explainFixed(problems map[string]model.Problem) {
	for name, cause := range c.refusals.Fields {
		if problems[name].Rule == "fixed" {
			problems[name] = model.Problem{Rule: "fixed_because", Param: cause}
		}
	}
}
