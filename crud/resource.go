package crud

import (
	"bytes"
	"context"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"reflect"
	"slices"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A Resource serves the struct type T over HTTP, and gives Go code typed calls.
//
// Typed calls take the caller from the context. Capabilities, scopes, tenants,
// the trash, validation and hooks apply to them, and hidden and write-only fields
// read as zero; [AsSystem] lifts what concerns the caller. Options that shape
// what outsiders send and see ([Only], [Except], write models, presenters) do not
// apply, and any visible field can be filtered, sorted and set.
//
// A resource can be used once [DB.Migrate] has succeeded. From then on it is
// safe for concurrent use.
type Resource[T any] struct {
	c *Collection
}

// NewResource declares a resource. [DB.Migrate] checks the declaration.
func NewResource[T any](db *DB, opts ...Option) *Resource[T] {
	c := &Collection{db: db, declaration: declaration{goType: reflect.TypeFor[T](), options: opts}}
	db.mu.Lock()
	defer db.mu.Unlock()
	db.pending = append(db.pending, c)
	return &Resource[T]{c: c}
}

// Collection returns the same resource with untyped methods.
func (r *Resource[T]) Collection() *Collection { return r.c }

// ServeHTTP is [Collection.ServeHTTP].
func (r *Resource[T]) ServeHTTP(w http.ResponseWriter, req *http.Request) { r.c.ServeHTTP(w, req) }

// Routes is [Collection.Routes].
func (r *Resource[T]) Routes(mux *http.ServeMux, prefix string) { r.c.Routes(mux, prefix) }

// Get returns one record, with the records of the relations in include.
func (r *Resource[T]) Get(ctx context.Context, id ID, include ...string) (*T, error) {
	row, shape, err := r.c.get(ctx, inside, id, query.Query{Include: include})
	if err != nil {
		return nil, err
	}
	return r.typed(ctx, row, shape)
}

// List returns a page of the records that match a query. For groups, and for
// related or renamed fields, see [Rows].
func (r *Resource[T]) List(ctx context.Context, q query.Query) (Page[*T], error) {
	p, err := r.plan(ctx, q)
	if err != nil {
		return Page[*T]{}, err
	}
	return pageOf(ctx, p, r.typed)
}

// All yields every record that matches a query, whatever its paging says. It
// holds no connection while the loop's body runs, so the body may write. After
// an error it stops.
func (r *Resource[T]) All(ctx context.Context, q query.Query) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		if p, err := r.plan(ctx, q); err != nil {
			yield(nil, err)
		} else {
			walk(ctx, p, p.chunks, r.typed)(yield)
		}
	}
}

func (r *Resource[T]) plan(ctx context.Context, q query.Query) (*plan, error) {
	p, err := r.c.planList(ctx, inside, q)
	if err == nil && slices.ContainsFunc(p.shape.fields, func(f *model.Field) bool { return r.c.model.Field(f.Name) != f }) {
		return nil, fmt.Errorf("a %s has no place for groups, or for related or renamed fields; use crud.Rows", r.c.declaredAs())
	}
	return p, err
}

// Rows is [Resource.List] for a query whose results are not records: groups, or
// selections with related or renamed fields. Each is read into a Row by its JSON names.
func Rows[Row, T any](ctx context.Context, r *Resource[T], q query.Query) (Page[Row], error) {
	p, err := r.c.planList(ctx, inside, q)
	if err != nil {
		return Page[Row]{}, err
	}
	return pageOf(ctx, p, func(ctx context.Context, stored []driver.Value, s *shape) (row Row, err error) {
		record, err := r.c.record(ctx, stored, s)
		if err != nil {
			return row, err
		}
		decoder := json.NewDecoder(bytes.NewReader(record.appendJSON(nil)))
		decoder.UseNumber()
		err = decoder.Decode(&row)
		return row, err
	})
}

// Create stores a new record, and returns it as stored. Defaults fill the fields
// that are nil, "" or the zero time; false and 0 are values like any other.
// The records in the slice of a many-to-many relation are linked to it by their keys.
func (r *Resource[T]) Create(ctx context.Context, record *T) (*T, error) {
	a, err := r.c.authorize(ctx, ActionCreate, inside)
	if err != nil {
		return nil, err
	}
	if record == nil {
		return nil, errors.New("cannot create a nil record")
	}
	d := r.c.form.New()
	d.Adopt(reflect.ValueOf(record), func(f *model.Field, isBlank, isZero bool) bool {
		absent := isBlank || (isZero && !a.sends(f))
		return !absent && mayAssign(a, d, f)
	})
	if err := r.c.checkLocked(a, d, d.Given); err != nil {
		return nil, err
	}
	row, err := r.c.insert(ctx, a, d)
	return r.answer(ctx, a, row, err)
}

// Update reads a record, passes it to change, and saves what differs, all in one
// transaction, which calls with change's context join. So no other write is lost,
// and change should be quick. To replace the links of a many-to-many relation,
// set its slice to anything but nil.
func (r *Resource[T]) Update(ctx context.Context, id ID, change func(ctx context.Context, record *T) error) (*T, error) {
	a, err := r.c.authorize(ctx, ActionUpdate, inside)
	if err != nil {
		return nil, err
	}
	row, err := r.c.modify(ctx, a, target{id: id}, func(ctx context.Context, d *draft.Draft) error {
		err := d.Change(a.sees, func(f *model.Field) bool { return mayAssign(a, d, f) }, func(record reflect.Value) error {
			defer r.c.running(ctx, "the function given to Update", change)()
			return change(ctx, record.Interface().(*T))
		})
		if err != nil {
			return err
		}
		return r.c.checkLocked(a, d, d.Given)
	})
	return r.answer(ctx, a, row, err)
}

// mayAssign reports whether a typed call may set a field. A value for a hidden
// field is refused rather than dropped.
func mayAssign(a access, d *draft.Draft, f *model.Field) bool {
	if !a.knows(f) {
		d.Note(f.Name, model.Problem{Rule: "hidden"})
		return false
	}
	return a.settable(f)
}

// Delete removes a record, or moves it to the trash if the model has one.
func (r *Resource[T]) Delete(ctx context.Context, id ID) error {
	a, err := r.c.authorize(ctx, ActionDelete, inside)
	if err != nil {
		return err
	}
	return r.c.remove(ctx, a, target{id: id})
}

// Restore takes a record out of the trash.
func (r *Resource[T]) Restore(ctx context.Context, id ID) (*T, error) {
	a, err := r.c.authorize(ctx, ActionDelete, inside)
	if err != nil {
		return nil, err
	}
	row, err := r.c.restore(ctx, a, id, "")
	return r.answer(ctx, a, row, err)
}

// Purge deletes a record that is in the trash for good, as [Collection.Purge] does.
func (r *Resource[T]) Purge(ctx context.Context, id ID) error {
	a, err := r.c.authorizePurge(ctx, inside)
	if err != nil {
		return err
	}
	return r.c.purge(ctx, a, target{id: id})
}

func (r *Resource[T]) answer(ctx context.Context, a access, row []driver.Value, err error) (*T, error) {
	if err != nil {
		return nil, err
	}
	return r.typed(ctx, row, r.c.wholeShape(r.c.source(a, query.WithDeleted)))
}

func (r *Resource[T]) typed(_ context.Context, row []driver.Value, s *shape) (*T, error) {
	record, err := r.c.structOf(row, s)
	if err != nil {
		return nil, err
	}
	return record.Interface().(*T), nil
}
