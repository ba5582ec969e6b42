package crud

import (
	"context"
	"database/sql/driver"
	"encoding/json"
	"slices"

	"github.com/satchel/satchel/crud/internal/cascade"
	"github.com/satchel/satchel/crud/internal/changelog"
	"github.com/satchel/satchel/crud/model"
)

// WithLive notes each write in a log, within its transaction, from which a [Feed]
// tells those who may list the record. Writes through other resources of the
// same table are noted too.
func WithLive() Option {
	return Option{name: "WithLive", apply: func(c *Collection) error {
		c.live = len(c.model.Key) > 0 && !c.model.ReadOnly && !c.db.settings.readOnly
		return nil
	}}
}

// A logging is the fields that the change log has of a row before a write, and after it.
type logging struct{ old, current []*model.Field }

// ensureLogs prepares the history and the change log for those of some collections that need them.
func (db *DB) ensureLogs(ctx context.Context, collections []*Collection) error {
	// Only the declared resources can share a table.
	byTable := map[string][]*Collection{}
	for _, c := range slices.Concat(db.registry.group(""), collections) {
		byTable[c.model.Table] = append(byTable[c.model.Table], c)
	}
	for _, c := range collections {
		c.planLogging(byTable[c.model.Table])
		if c.logged == nil {
			continue
		}
		if err := db.changes.Open(ctx); err != nil {
			return err
		}
	}
	return db.checkHistory(ctx, collections)
}

// planLogging chooses the fields that the change log keeps: the visible ones, and those that an
// access rule may test. An entry can then be checked against the rules that apply when it is read.
func (c *Collection) planLogging(sameTable []*Collection) {
	var live []*Collection
	for _, other := range sameTable {
		if other.live && (other == c || other.goType != nil) {
			live = append(live, other)
		}
	}
	c.logged = nil
	if len(live) == 0 {
		return
	}
	deciding := func(f *model.Field) bool {
		return f.Key || slices.ContainsFunc(live, func(other *Collection) bool { return other.rulesMayAsk(f.Column) })
	}
	c.logged = &logging{
		old:     c.model.Where(deciding),
		current: c.model.Where(func(f *model.Field) bool { return f.Visible() || deciding(f) }),
	}
}

// appendToChangeLog adds writes to the change log.
func (c *Collection) appendToChangeLog(ctx context.Context, writes ...cascade.Effect) (err error) {
	if c.logged == nil {
		return nil
	}
	bodies := make([][]byte, len(writes))
	for i, w := range writes {
		bodies[i], err = json.Marshal(changelog.Change{Old: c.imageOf(w.Old, c.logged.old), New: c.imageOf(w.Row, c.logged.current)})
		if err != nil {
			return err
		}
	}
	return c.db.changes.Append(ctx, changelog.KindChange, c.model.Table, bodies...)
}

func (c *Collection) imageOf(row []driver.Value, fields []*model.Field) changelog.Image {
	if row == nil {
		return nil
	}
	image := make(changelog.Image, len(fields))
	for _, f := range fields {
		image[f.Column] = changelog.Value{Stored: row[f.Position]}
	}
	if key := c.storedKey(row); len(key) > len(c.model.Key) {
		image[c.model.RowID] = changelog.Value{Stored: key[len(key)-1]}
	}
	return image
}

// authorizeFeed is the first step of telling a caller about changes.
func (c *Collection) authorizeFeed(ctx context.Context) (access, error) {
	a, err := c.authorize(ctx, ActionList, outside)
	if err == nil && !c.live {
		err = Errorf(CodeInvalidQuery, "%s is not live; declare it with crud.WithLive, \"live\" in its manifest, or --live", c.Name())
	}
	return a, err
}
