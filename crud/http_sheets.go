package crud

import (
	"cmp"
	"crypto/sha256"
	"io"
	"log/slog"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/exporter"
	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/panics"
)

func (x call) export() error {
	params, err := x.queryValues()
	if err != nil {
		return err
	}
	options := ExportOptions{Format: sheet.Format(strings.Join(params["format"], ","))}
	if options.BOM, err = flagIn(params, "bom"); err != nil {
		return err
	}
	params.Del("format")
	params.Del("bom")
	q, err := x.exportQuery(params)
	if err != nil {
		return err
	}
	return x.c.ServeExport(x.w, x.r, q, options)
}

func (x call) exportQuery(params url.Values) (query.Query, error) {
	if x.r.Method != http.MethodPost {
		q, ignored, err := x.c.ParseURL(x.r.Context(), params.Encode())
		if len(ignored) > 0 {
			err = query.Errorf("%.80q is not a parameter of %s, and an export has no place to say what it skips", ignored[0], x.c.Name())
		}
		return q, err
	}
	if len(params) > 0 {
		return query.Query{}, query.Errorf("this route takes its query in the body, and only format and bom in the URL")
	}
	return x.bodyQuery()
}

func flagIn(params url.Values, name string) (bool, error) {
	set, err := strconv.ParseBool(strings.Join(params[name], ","))
	if params.Has(name) && err != nil {
		return false, query.Errorf("%s must be true or false, and given once", name)
	}
	return set, nil
}

// ServeExport answers a request with [Collection.Export] as a download. If it returns
// an error, it has written nothing. After a later failure it breaks the connection,
// as [http.ErrAbortHandler] does, so that nobody takes a part for the whole.
// Each note of the export is an Export-Note header.
func (c *Collection) ServeExport(w http.ResponseWriter, r *http.Request, q query.Query, options ExportOptions) error {
	d := &exporter.Download{To: w, Name: c.Name(), Format: cmp.Or(options.Format, sheet.CSV), Language: i18n.LanguageOf(r.Context())}
	defer d.Close()
	callersNote := options.Note
	options.Note = func(note string) {
		d.Note(note)
		if callersNote != nil {
			callersNote(note)
		}
	}
	clearWriteDeadline(w)
	err := panics.Catch(func() error { return c.Export(r.Context(), d, q, options) })
	if err == nil {
		err = d.Finish()
	}
	if err != nil && d.Started {
		if r.Context().Err() == nil {
			c.db.settings.logger.LogAttrs(r.Context(), slog.LevelWarn, "export cut short",
				slog.String("path", r.URL.Path), slog.String("error", rootCause(err).Error()))
		}
		panic(http.ErrAbortHandler)
	}
	return err
}

// clearWriteDeadline lifts the server's limit on the time for an answer.
func clearWriteDeadline(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // not every writer has one
}

func (x call) importFile() error {
	options, err := x.importOptions()
	mediaType, _, _ := mime.ParseMediaType(x.r.Header.Get("Content-Type"))
	ctx, limit := x.r.Context(), x.db.settings.limits.ImportBytes
	switch {
	case mediaType == "multipart/form-data":
		return Errorf(CodeInvalidRequest, "send the file itself as the body, and not a form; with curl, use --data-binary @FILE")
	case err != nil:
		return err
	case x.r.ContentLength > limit:
		return importTooLarge(ctx, limit)
	}
	upload, digest := new(spool.Spool), sha256.New()
	defer upload.Close()
	defer budget.Spool(ctx)()
	content, err := receiveImport(ctx, io.TeeReader(cmp.Or[io.Reader](x.r.Body, http.NoBody), digest), upload, limit)
	if err != nil {
		return err
	}
	clearWriteDeadline(x.w)
	im, err := x.c.openImport(ctx, content, options)
	if err != nil {
		return err
	}
	defer im.Close()
	if err := im.check(ctx); err != nil {
		return err
	}
	x.r = x.r.WithContext(importContext(ctx))
	// An Idempotency-Key would put all the parts in one transaction, and these are safe to repeat without one.
	if options.InParts || options.DryRun {
		return x.sendJSON(im.write(x.r.Context()))
	}
	return x.idempotently(digest.Sum(nil), func(y exchange) error { return y.sendJSON(im.write(y.r.Context())) })
}

func (x call) importOptions() (o ImportOptions, err error) {
	params, err := x.queryValues()
	if err != nil {
		return o, err
	}
	o.Want = x.condition("If-Match")
	for _, name := range slices.Sorted(maps.Keys(params)) {
		for _, value := range params[name] {
			if err := o.Set(name, value); err != nil {
				return o, err
			}
		}
	}
	return o, nil
}
