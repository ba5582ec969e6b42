package crud

import (
	"context"
	"database/sql/driver"
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// truncatedKey is the key under which a record names the included lists that go on.
const truncatedKey = "_truncated"

// hasLinks reports whether versions depend on more than the row.
func (c *Collection) hasLinks() bool { return c.table.Width > len(c.model.Fields) }

// decodeRecord is [draft.Draft.Decode] for a body that goes through no write
// model, and so may also list the records of many-to-many relations.
func (c *Collection) decodeRecord(d *draft.Draft, entries []draft.Entry) {
	var fields []draft.Entry
	for _, e := range entries {
		if r := c.model.Relation(e.Name); r == nil || !r.Writable() {
			fields = append(fields, e)
		} else if !isTruncated(entries, r) {
			c.decodeLinks(d, r, e)
		}
	}
	d.Decode(fields, c.serverOwned(d))
}

// isTruncated reports whether a body is a record that was read with only some of
// a relation's records. Sending it back must not unlink the others.
func isTruncated(entries []draft.Entry, r *model.Relation) bool {
	for _, e := range entries {
		if e.Name == truncatedKey && e.JSON != nil {
			names, _ := values.Elements(e.JSON)
			return slices.ContainsFunc(names, func(raw []byte) bool {
				name, _ := values.Scalar(raw)
				return name == r.Name
			})
		}
	}
	return false
}

// decodeLinks reads a list of keys, or of records that have them. As text, it is
// the JSON of that list, or of a difference.
func (c *Collection) decodeLinks(d *draft.Draft, r *model.Relation, e draft.Entry) {
	raw := []byte("null")
	if e.JSON != nil {
		raw = e.JSON
	} else if e.Text != nil {
		if checked, ok := values.ParseValue(*e.Text, c.db.settings.limits.BodyDepth); ok {
			raw = checked
		}
	}
	if keys, ok := c.peers[r.Target].keysIn(raw); ok {
		d.Link(r, keys)
		d.Recorded = e.Recorded
		return
	}
	if add, remove, ok := c.peers[r.Target].differenceIn(raw); ok && e.JSON == nil {
		d.ChangeLinks(r, add, remove)
		return
	}
	d.Note(r.Name, model.Problem{Rule: "keys"})
}

// differenceIn reads an object with lists of keys under "add" and "remove".
func (c *Collection) differenceIn(raw []byte) (add, remove [][]model.Value, ok bool) {
	members, ok := values.Members(raw)
	for _, m := range members {
		valid := false
		switch m.Name {
		case "add":
			add, valid = c.keysIn(m.Raw)
		case "remove":
			remove, valid = c.keysIn(m.Raw)
		}
		ok = ok && valid
	}
	return add, remove, ok
}

// keysIn returns the keys that a JSON list holds.
func (c *Collection) keysIn(raw []byte) ([][]model.Value, bool) {
	elements, ok := values.Elements(raw)
	keys := make([][]model.Value, len(elements))
	for i, element := range elements {
		keys[i] = c.keyIn(element)
		ok = ok && keys[i] != nil
	}
	return keys, ok
}

// keyIn returns the key that JSON holds, as an ID or as a record's fields, or nil.
func (c *Collection) keyIn(raw []byte) []model.Value {
	if id, ok := values.Scalar(raw); ok {
		return c.parseID(id)
	}
	members, _ := values.Members(raw)
	if id := values.Lookup(members, draft.IDKey); id != nil && c.model.Field(draft.IDKey) == nil {
		return c.keyIn(id)
	}
	key := make([]model.Value, len(c.model.Key))
	for i, f := range c.model.Key {
		part := values.Lookup(members, f.Name)
		if part == nil {
			return nil
		}
		key[i], _ = values.Scalar(part)
	}
	return key
}

// linkNew gives a row that has just been inserted its links.
func (c *Collection) linkNew(ctx context.Context, a access, key []driver.Value, d *draft.Draft) error {
	statement, err := sqlgen.Source{Table: c.table}.Reread(key)
	if err != nil {
		return err
	}
	row, err := c.first(ctx, statement)
	if row == nil {
		return err
	}
	return c.relink(ctx, a, row, d)
}

// relink gives a row the links that its draft lists, and notes there what
// that changed. Links to records that the caller cannot see stay as they are.
func (c *Collection) relink(ctx context.Context, a access, row []driver.Value, d *draft.Draft) error {
	for _, r := range c.model.Relations {
		if _, listed := d.Links[r]; !listed {
			continue
		}
		step, err := c.sourceWithRelations(ctx, a, query.WithDeleted).Open(r)
		if errors.Is(err, sqlgen.ErrClosed) {
			return c.invalid(a, map[string]model.Problem{r.Name: {Rule: "unknown"}})
		}
		if err != nil {
			return err
		}
		a = c.inRecordTenant(a, d)
		wanted, err := c.wantedLinks(ctx, a, step, row, d)
		if err != nil {
			return err
		}
		had, changed, err := c.peers[r.Link.Model].setLinks(ctx, a, step, valuesIn(row, r.Fields), wanted)
		if err != nil {
			return err
		}
		if changed {
			d.Relinked[r] = draft.Relinking{Old: had, New: slices.Collect(maps.Values(wanted))}
		}
	}
	return nil
}

// A keySet holds stored keys, each under its [mapKey].
type keySet map[string][]driver.Value

// wantedLinks returns the keys of the records that a draft links a row to.
func (c *Collection) wantedLinks(ctx context.Context, a access, step sqlgen.Step, row []driver.Value, d *draft.Draft) (keySet, error) {
	link := d.Links[step.Relation]
	unlink, isDifference := d.Unlinks[step.Relation]
	if most := c.db.settings.limits.ListValues; max(len(link), len(unlink)) > most && !d.Recorded {
		return nil, c.invalid(a, map[string]model.Problem{step.Name: {Rule: "lte_items", Param: strconv.Itoa(most)}})
	}
	wanted, all, err := c.linkTargets(ctx, a, step, link)
	if err != nil {
		return nil, err
	}
	if !all || (len(wanted) > 0 && slices.Contains(valuesIn(row, step.Fields), nil)) {
		return nil, c.invalid(a, map[string]model.Problem{step.Name: {Rule: "parent"}})
	}
	if !isDifference {
		return wanted, nil
	}
	// A record that is gone has no link to remove, which is no fault.
	removed, _, err := c.linkTargets(ctx, a, step, unlink)
	if err != nil {
		return nil, err
	}
	links := c.peers[step.Relation.Link.Model]
	present, err := links.presentLinks(ctx, step, valuesIn(row, step.Fields))
	for _, link := range present {
		if far := link[len(links.model.Key):]; removed[mapKey(far)] == nil {
			wanted[mapKey(far)] = far
		}
	}
	return wanted, err
}

// linkTargets finds the records with some keys. It returns their stored keys, and
// whether it found them all.
func (c *Collection) linkTargets(ctx context.Context, a access, step sqlgen.Step, keys [][]model.Value) (keySet, bool, error) {
	target := c.peers[step.Relation.Target]
	source := c.withinTenant(a, target, step.Target)
	stored, all := keySet{}, true
	for _, key := range keys {
		row, err := target.find(ctx, source.Peek, target.model.Key, key)
		if err != nil {
			return nil, false, err
		}
		// Nothing can refer to a NULL.
		found := row != nil && !slices.Contains(target.storedKey(row), nil)
		all = all && found
		if found {
			stored[mapKey(target.storedKey(row))] = target.storedKey(row)
		}
	}
	return stored, all, nil
}

// presentLinks returns a record's links in a collection of links: of each its own
// key, and then that of the far record.
func (c *Collection) presentLinks(ctx context.Context, step sqlgen.Step, own []driver.Value) ([][]driver.Value, error) {
	statement, err := step.Links(own)
	if err != nil {
		return nil, err
	}
	present, err := c.db.store.Query(ctx, statement)
	if err != nil {
		return nil, err
	}
	return present.Values, nil
}

// setLinks makes a collection of links pair one record with just the wanted ones,
// through its own pipeline. It returns the keys that the record had links to.
func (c *Collection) setLinks(
	ctx context.Context, a access, step sqlgen.Step, own []driver.Value, wanted keySet,
) (had [][]driver.Value, changed bool, err error) {
	present, err := c.presentLinks(ctx, step, own)
	if err != nil {
		return nil, false, err
	}
	a, missing := c.withScope(ctx, a), maps.Clone(wanted)
	for _, row := range present {
		key, far := row[:len(c.model.Key)], mapKey(row[len(c.model.Key):])
		had = append(had, row[len(c.model.Key):])
		delete(missing, far)
		if wanted[far] == nil {
			if err := c.remove(ctx, a, target{id: c.idOfKey(key)}); err != nil {
				return nil, false, err
			}
			changed = true
		}
	}
	for _, far := range slices.Sorted(maps.Keys(missing)) {
		if err := c.addLink(ctx, a, step.Relation.Link, slices.Concat(own, missing[far])); err != nil {
			return nil, false, err
		}
	}
	return had, changed || len(missing) > 0, nil
}

// addLink pairs two records, whose stored keys are in pair. If that link is in
// the trash it is restored, as it may still hold the key that a new one needs.
func (c *Collection) addLink(ctx context.Context, a access, link *model.Link, pair []driver.Value) error {
	d, fields := c.form.New(), slices.Concat(link.Fields, link.TargetFields)
	keys := make([]model.Value, len(fields))
	for i, f := range fields {
		keys[i] = values.Load(f, pair[i])
		d.Set(f, keys[i])
	}
	if c.trash != nil {
		old, err := c.find(ctx, c.source(a, query.OnlyDeleted).Peek, fields, keys)
		if err != nil {
			return err
		}
		if old != nil {
			_, err = c.restore(ctx, a, c.idOf(old), "")
			return err
		}
	}
	_, err := c.insert(ctx, a, d)
	return err
}
