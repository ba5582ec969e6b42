package crud

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"net/url"

	"github.com/satchel/satchel/crud/internal/files"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

const filesSegment = "_files"

// fileRoute returns the route of a path that is about a file field, or nil.
func fileRoute(segments []string) route {
	on := func(segment string, serve func(call, string) error) func(call) error {
		return func(x call) error {
			field, err := url.PathUnescape(segment)
			if err != nil {
				return errNoRoute
			}
			return serve(x, field)
		}
	}
	switch {
	case len(segments) == 2 && segments[0] == filesSegment:
		return route{http.MethodPost: {"", on(segments[1], call.upload)}}
	case len(segments) < 3 || segments[1] != filesSegment:
	case len(segments) == 3:
		download, setFile := on(segments[2], call.download), on(segments[2], call.setFile)
		return route{http.MethodGet: {ActionGet, download}, http.MethodPut: {ActionUpdate, setFile}}
	case len(segments) == 4 && segments[3] == "thumbnail":
		return route{http.MethodGet: {ActionGet, on(segments[2], call.thumbnail)}}
	}
	return nil
}

func (x call) upload(field string) error {
	f, err := x.c.uploadField(x.r.Context(), outside, field, x.c.declaredActions()...)
	if err != nil {
		return err
	}
	return x.receive(f, func(y exchange, file File) error {
		writeJSON(y.w, http.StatusCreated, []byte(f.Format(file)))
		return nil
	})
}

// setFile is an upload, and an update that sends nothing else.
func (x call) setFile(field string) error {
	f, err := x.c.uploadField(x.r.Context(), outside, field, ActionUpdate)
	if err != nil {
		return err
	}
	// A request with an Idempotency-Key may be a repeat, whose first run has changed the record's version.
	if x.r.Header["Idempotency-Key"] == nil {
		if err := x.checkFileTarget(field); err != nil {
			return err
		}
	}
	return x.receive(f, func(y exchange, file File) error {
		var record Record
		err := x.db.InTx(y.r.Context(), func(ctx context.Context) error {
			want, err := x.fileCondition(ctx, field)
			if err != nil {
				return err
			}
			record, err = x.c.Update(ctx, x.id, TextInput(map[string]*string{field: new(f.Format(file))}), want)
			return err
		})
		return y.send(http.StatusOK, record, err)
	})
}

// checkFileTarget spares a client from sending a file to learn that its record is gone or has changed.
func (x call) checkFileTarget(field string) error {
	ctx := x.r.Context()
	a, err := x.c.authorize(ctx, ActionUpdate, outside)
	if err != nil {
		return err
	}
	want, err := x.fileCondition(ctx, field)
	if err != nil {
		return err
	}
	_, err = x.c.lock(ctx, a, target{id: x.id, want: want, mustMatch: x.c.requireVersion})
	return err
}

// receive stores the body as an upload for a field, and keeps it unless use fails.
func (x call) receive(f *model.Field, use func(exchange, File) error) error {
	params, err := x.params("name")
	if err != nil {
		return err
	}
	spool, err := x.spool(f, params["name"])
	if err != nil {
		return err
	}
	defer spool.Close()
	// The content is stored in many short transactions, so before the one that an Idempotency-Key opens.
	if err := x.db.keepUpload(x.r.Context(), spool); err != nil {
		return err
	}
	used := false
	err = x.idempotently(spool.Sum, func(y exchange) error {
		used = true
		return use(y, spool.File)
	})
	if err != nil || !used {
		x.db.discardUpload(x.r.Context(), spool.File)
	}
	return err
}

func (x call) spool(f *model.Field, name string) (*files.Spool, error) {
	// A form's envelope would be stored as if it were the file.
	if _, err := x.r.MultipartReader(); err == nil {
		return nil, Errorf(CodeInvalidRequest, "the body must be the file itself, and not a form; with curl, use --data-binary @FILE")
	}
	if err := x.c.fileRules(f).CheckSize(x.r.ContentLength); err != nil {
		return nil, uploadError(f, err)
	}
	return x.c.spool(x.r.Context(), f, name, cmp.Or[io.Reader](x.r.Body, http.NoBody))
}

func (x call) download(field string) error  { return x.serveFile(field, false) }
func (x call) thumbnail(field string) error { return x.serveFile(field, true) }

func (x call) serveFile(field string, thumbnail bool) error {
	params, err := x.params("deleted")
	if err != nil {
		return err
	}
	content, err := x.c.OpenFile(x.r.Context(), x.id, field, query.Trash(params["deleted"]))
	if err != nil {
		return err
	}
	if thumbnail {
		if content, err = content.Thumbnail(); err != nil {
			return err
		}
	}
	content.ServeHTTP(x.w, x.r)
	return nil
}
