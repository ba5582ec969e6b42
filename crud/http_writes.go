package crud

import (
	"context"
	"net/http"
	"net/url"
	"strconv"

	"github.com/satchel/satchel/crud/query"
)

func (x call) create() error {
	body, err := x.body()
	if err != nil {
		return err
	}
	return x.idempotently(body, func(y exchange) error {
		record, err := x.c.Create(y.r.Context(), JSONInput(body))
		if err != nil {
			return err
		}
		y.w.Header().Set("Location", y.ownPath()+"/"+x.c.PathSegment(record.ID()))
		return y.send(http.StatusCreated, record, nil)
	})
}

func (x call) update() error  { return x.change(x.c.Update) }
func (x call) replace() error { return x.change(x.c.Replace) }

func (x call) do() error {
	return x.change(func(ctx context.Context, id ID, in Input, want Version) (Record, error) {
		if len(in.json) == 0 {
			in = Input{}
		}
		return x.c.Do(ctx, id, x.action, in, want)
	})
}

func (x call) restore() error {
	return x.change(func(ctx context.Context, id ID, _ Input, want Version) (Record, error) {
		return x.c.Restore(ctx, id, want)
	})
}

func (x call) revert() error {
	params, err := x.params("revision", "before")
	if err != nil {
		return err
	}
	revision, err := strconv.ParseInt(params["revision"], 10, 64)
	if err != nil {
		return query.Errorf("revision must be the id of one of the record's revisions")
	}
	to := Moment{Revision: revision}
	if given := x.r.URL.Query(); given.Has("before") {
		if to.Before, err = flagIn(given, "before"); err != nil {
			return err
		}
	}
	return x.changeWithHeaders(func(ctx context.Context, _ Input, want Version, header http.Header) (Record, error) {
		record, missed, err := x.c.RevertTo(ctx, x.id, to, want)
		if err != nil {
			return Record{}, err
		}
		for _, one := range missed {
			header.Add("Not-Reverted", url.PathEscape(one.Field))
		}
		return record, nil
	})
}

func (x call) change(write func(context.Context, ID, Input, Version) (Record, error)) error {
	return x.changeWithHeaders(func(ctx context.Context, in Input, want Version, _ http.Header) (Record, error) {
		return write(ctx, x.id, in, want)
	})
}

// changeWithHeaders is [call.change] for a write that adds to its answer's headers.
func (x call) changeWithHeaders(write func(context.Context, Input, Version, http.Header) (Record, error)) error {
	body, err := x.body()
	if err != nil {
		return err
	}
	return x.idempotently(body, func(y exchange) error {
		var record Record
		err := x.unlessNoneMatch(y.r.Context(), func(ctx context.Context) (err error) {
			record, err = write(ctx, JSONInput(body), y.condition("If-Match"), y.w.Header())
			return err
		})
		return y.send(http.StatusOK, record, err)
	})
}

func (x call) delete() error { return x.remove(x.c.Delete) }
func (x call) purge() error  { return x.remove(x.c.Purge) }

func (x call) remove(write func(context.Context, ID, Version) error) error {
	err := x.unlessNoneMatch(x.r.Context(), func(ctx context.Context) error { return write(ctx, x.id, x.condition("If-Match")) })
	if err != nil {
		return err
	}
	x.w.WriteHeader(http.StatusNoContent)
	return nil
}

func (x call) updateAll() error {
	which, err := x.bulk()
	if err != nil {
		return err
	}
	body, err := x.body()
	if err != nil {
		return err
	}
	in := JSONInput(body)
	if which.DryRun && len(body) == 0 {
		in = Input{}
	}
	count, err := x.c.UpdateAll(x.r.Context(), which, in)
	return x.sendUnder("count", count, err)
}

func (x call) deleteAll() error { return x.removeAll(x.c.DeleteAll) }
func (x call) purgeAll() error  { return x.removeAll(x.c.PurgeAll) }

func (x call) removeAll(write func(context.Context, Bulk) (int64, error)) error {
	which, err := x.bulk()
	if err != nil {
		return err
	}
	count, err := write(x.r.Context(), which)
	return x.sendUnder("count", count, err)
}

// bulk reads the parameters of a bulk write. It ignores none, as a lost filter would widen the write.
func (x call) bulk() (which Bulk, err error) {
	which.Want = x.condition("If-Match")
	rawQuery := x.r.URL.RawQuery
	if params, err := url.ParseQuery(rawQuery); err == nil && params.Has("dry_run") {
		if which.DryRun, err = flagIn(params, "dry_run"); err != nil {
			return which, err
		}
		params.Del("dry_run")
		rawQuery = params.Encode()
	}
	var ignored []string
	which.Query, ignored, err = x.c.ParseURL(x.r.Context(), rawQuery)
	if len(ignored) > 0 {
		err = query.Errorf("%.80q is not a filter of %s, and a bulk write skips nothing", ignored[0], x.c.Name())
	}
	return which, err
}
