package crud

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/bridge"
)

// A Bulk chooses the records of a bulk write.
type Bulk struct {
	// Query may have only Where and Search, and needs one of them.
	// The condition query.All() chooses every record.
	Query query.Query
	// Want is "" or [AnyVersion], which [WithOptimisticConcurrency] requires.
	Want Version
	// DryRun only counts the records.
	DryRun bool
}

// UpdateAll is [Collection.Update] for every record that matches, all or none.
// It returns their number. The caller must also be able to list them.
func (c *Collection) UpdateAll(ctx context.Context, which Bulk, in Input) (int64, error) {
	return c.editAll(ctx, which, ActionUpdate, in, c.decodeChange)
}

// DeleteAll is [Collection.UpdateAll] for deleting.
func (c *Collection) DeleteAll(ctx context.Context, which Bulk) (int64, error) {
	a, err := c.authorize(ctx, ActionDelete, outside)
	if err != nil {
		return 0, err
	}
	return c.bulk(ctx, which, query.WithoutDeleted, func(ctx context.Context, id ID) error { return c.remove(ctx, a, target{id: id}) })
}

// DoAll is [Collection.UpdateAll] for a custom action.
func (c *Collection) DoAll(ctx context.Context, which Bulk, action Action, in Input) (int64, error) {
	decode, err := c.actionDecoder(action)
	if err != nil {
		return 0, err
	}
	return c.editAll(ctx, which, action, in, decode)
}

func (c *Collection) editAll(ctx context.Context, which Bulk, action Action, in Input, decode decoder) (int64, error) {
	a, entries, err := c.authorizeInput(ctx, action, in)
	if err != nil {
		return 0, err
	}
	return c.bulk(ctx, which, query.WithoutDeleted, func(ctx context.Context, id ID) error {
		_, err := c.edit(ctx, a, target{id: id}, entries, decode)
		return err
	})
}

func (c *Collection) bulk(
	ctx context.Context, which Bulk, trash query.Trash, write func(context.Context, ID) error,
) (count int64, err error) {
	p, err := c.planBulk(ctx, which, trash)
	if err != nil {
		return 0, err
	}
	if which.DryRun {
		return c.db.count(p.access.tenantContext(ctx), p.list)
	}
	// A reader tries the filter first, so that one which is too slow or too wide keeps no write waiting.
	const quickFilter = 20 * time.Millisecond
	start := time.Now()
	found, err := p.matches(ctx, p.list.Keys)
	if err != nil || len(found) == 0 {
		return 0, err
	}
	ctx = sizedFor(ctx, len(found), 0)
	if time.Since(start) > quickFilter {
		ctx = store.Large(ctx)
	}
	err = c.db.store.Write(ctx, func(ctx context.Context, _ *store.Tx) error {
		ids, err := p.matches(ctx, p.list.LockKeys)
		if err != nil {
			return err
		}
		count = int64(len(ids))
		return c.writeEach(ctx, ids, write)
	})
	if err != nil {
		return 0, err
	}
	return count, nil
}

func (c *Collection) planBulk(ctx context.Context, which Bulk, trash query.Trash) (*plan, error) {
	q := which.Query
	switch {
	case !reflect.DeepEqual(q, filtersOf(q)):
		return nil, query.Errorf("a bulk write takes only filters and q, and applies to every match")
	case len(q.Where) == 0 && strings.TrimSpace(q.Search) == "":
		return nil, Errorf(CodeFilterRequired, "say which records with a filter; for all of them, %s", c.filterForAll())
	case which.Want != "" && which.Want != AnyVersion:
		return nil, Errorf(CodePreconditionFailed, "a bulk write has no one version; its If-Match can only be *")
	case which.Want == "" && c.requireVersion && !which.DryRun:
		return nil, Errorf(CodePreconditionRequired,
			"writes to %s name a version; send If-Match: * to write whatever the matches now hold", c.Name())
	}
	q.Deleted = trash
	return c.planList(ctx, outside, q)
}

// filterForAll says how to choose every record.
func (c *Collection) filterForAll() string {
	key := c.model.Key[0]
	if c.model.RowID != "" && key.Nullable {
		return fmt.Sprintf("filter=%s:not_null, and then filter=%[1]s:is_null", key.Name)
	}
	return "filter=" + key.Name + ":not_null"
}

// matches returns the IDs of a list's records, unless they are too many.
func (p *plan) matches(ctx context.Context, selectKeys func(limit int64) store.Statement) ([]ID, error) {
	most := p.db.settings.limits.BulkRows
	keys, err := p.db.store.Query(p.access.tenantContext(ctx), selectKeys(int64(most)+1))
	if len(keys.Values) > most {
		return nil, Errorf(CodeTooLarge, "a bulk write may have at most %d records; narrow the filter", most)
	}
	ids := make([]ID, len(keys.Values))
	for i, key := range keys.Values {
		if !p.isUnique(key) {
			return nil, Errorf(CodeConflict, "a matching record has NULL in its key, and cannot be told from others; nothing was changed")
		}
		ids[i] = p.idOfKey(key)
	}
	return ids, err
}

// writeEach writes records. One that others still refer to is tried again after
// the rest, which may be those others.
func (c *Collection) writeEach(ctx context.Context, ids []ID, write func(context.Context, ID) error) error {
	// A chain in no order can take a pass for each of its links.
	const maxPasses = 16
	for pass := 1; len(ids) > 0; pass++ {
		var again []ID
		for _, id := range ids {
			switch err := write(ctx, id); {
			case err == nil, errors.Is(err, missingRecord{c, id}): // a cascade or a hook has deleted it with an earlier one
			case errors.Is(err, errReferredTo) && pass < maxPasses && len(again)+1 < len(ids):
				again = append(again, id)
			default:
				refusal := &bridge.RefusedRecord{ID: id, Err: err}
				return amended(refusal, func(e *Error) { e.Message = fmt.Sprintf("record %s: %s; nothing was changed", id, e.Message) })
			}
		}
		// In reverse, a chain in which each record is referred to by the next is written in one pass.
		slices.Reverse(again)
		ids = again
	}
	return nil
}
