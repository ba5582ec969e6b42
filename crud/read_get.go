package crud

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"

	"github.com/satchel/satchel/crud/internal/memory"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
)

// Get returns one record. Of q, it heeds Select, Aliases, Include and Deleted.
// A record outside the caller's scope is reported as not found.
func (c *Collection) Get(ctx context.Context, id ID, q query.Query) (Record, error) {
	row, shape, err := c.get(ctx, outside, id, q)
	if err != nil {
		return Record{}, err
	}
	return c.record(ctx, row, shape)
}

func (c *Collection) get(ctx context.Context, from entrance, id ID, q query.Query) ([]driver.Value, *shape, error) {
	a, err := c.authorize(ctx, ActionGet, from)
	if err != nil {
		return nil, nil, err
	}
	if len(q.Select) == 0 && len(q.Aliases) == 0 && len(q.Include) == 0 && q.Deleted == query.WithoutDeleted {
		row, err := c.load(ctx, a, id, q.Deleted)
		return row, c.wholeShape(c.source(a, q.Deleted)), err
	}
	q = query.Query{Select: q.Select, Aliases: q.Aliases, Include: q.Include, Deleted: q.Deleted}
	p, err := c.plan(ctx, a, q, sqlgen.Request{Versioned: true, One: true})
	if err != nil {
		return nil, nil, err
	}
	statement, err := p.list.Find(c.parseID(id))
	if err != nil {
		return nil, nil, c.notFound(id) // no record has a malformed key, or one of the wrong kind
	}
	row, err := p.readOne(ctx, statement)
	if row == nil && err == nil {
		err = c.notFound(id)
	}
	return row, p.shape, err
}

// load returns a whole row that the access covers. In a transaction it locks the
// row, so that what is decided by it still holds at the commit.
func (c *Collection) load(ctx context.Context, a access, id ID, trash query.Trash) (row []driver.Value, err error) {
	ctx, source, key := a.tenantContext(ctx), c.source(a, trash), c.parseID(id)
	locking := c.db.store.Tx(ctx) != nil && !c.model.ReadOnly
	if locking {
		row, err = c.find(ctx, source.Lock, c.model.Key, key)
	}
	// A query that has waited for a row's lock still sees its links as they were before, so they are read again.
	if !locking || (row != nil && c.hasLinks()) {
		row, err = c.find(ctx, source.Find, c.model.Key, key)
	}
	if row == nil && err == nil {
		err = c.notFound(id)
	}
	return row, err
}

// findOn is [Collection.find] by ID, on a connection that the caller holds.
func (c *Collection) findOn(ctx context.Context, conn store.Conn, source sqlgen.Source, id ID) ([]driver.Value, error) {
	statement, err := source.Find(c.model.Key, c.parseID(id))
	if err != nil {
		return nil, unlessBadKey(err)
	}
	return firstOf(conn.Query(ctx, statement))
}

// among returns those of some IDs that a source's records have.
func (c *Collection) among(ctx context.Context, source sqlgen.Source, ids []ID) (map[ID]bool, error) {
	const keysAtOnce = 250
	found := map[ID]bool{}
	for some := range slices.Chunk(ids, keysAtOnce) {
		keys := make([][]model.Value, len(some))
		for i, id := range some {
			keys[i] = c.parseID(id)
		}
		statement, err := source.Among(keys)
		if err != nil {
			return nil, err
		}
		rows, err := c.db.store.Query(ctx, statement)
		if err != nil {
			return found, unlessBadKey(err)
		}
		for _, key := range rows.Values {
			found[c.idOfKey(key)] = true
		}
	}
	return found, nil
}

// A missingRecord is the cause of the error for a record that is not found.
type missingRecord struct {
	c  *Collection
	id ID
}

func (missingRecord) Error() string { return "the record is absent" }

func (c *Collection) notFound(id ID) error {
	e := catalogueError(CodeNotFound,
		i18n.New("write_error.not_found", i18n.Text("resource", c.Name()), i18n.Text("id", fmt.Sprintf("%.100q", id))))
	e.cause = missingRecord{c, id}
	return e
}

// A finder makes the query for the row with the given values in some fields.
type finder func(fields []*model.Field, values []model.Value) (store.Statement, error)

// find returns the row that a finder's query finds, or nil.
func (c *Collection) find(ctx context.Context, finder finder, fields []*model.Field, key []model.Value) ([]driver.Value, error) {
	statement, err := finder(fields, key)
	if err != nil {
		return nil, unlessBadKey(err)
	}
	return c.first(ctx, statement)
}

func (c *Collection) first(ctx context.Context, statement store.Statement) (row []driver.Value, err error) {
	err = c.db.memory.Read(ctx, noLimit, func(meter *memory.Meter) error {
		statement.Check = meter.AddRow
		row, err = firstOf(c.db.store.Lookup(ctx, statement))
		return err
	})
	return row, err
}

// firstOf returns the row that a query by key has found, or nil.
func firstOf(rows store.Rows, err error) ([]driver.Value, error) {
	if err != nil || len(rows.Values) == 0 {
		return nil, unlessBadKey(err)
	}
	return rows.Values[0], nil
}

// unlessBadKey returns nil for the error of a key that its fields or its columns cannot hold, as no record has such a key.
func unlessBadKey(err error) error {
	if _, invalid := errors.AsType[*query.Error](err); invalid || errors.Is(err, store.ErrUnfit) {
		return nil
	}
	return err
}
