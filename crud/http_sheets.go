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

	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/panics"
)

// stallTimeout takes the place of a server's limit on the whole of an answer.
const stallTimeout = 2 * time.Minute

func (x call) export() error {
	params, err := url.ParseQuery(x.r.URL.RawQuery)
	if err != nil {
		return query.Errorf("the query string is malformed (%v)", err)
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
	} else if len(params) > 0 {
		return query.Query{}, query.Errorf("this route takes its query in the body, and only format and bom in the URL")
	}
	body, err := x.body()
	if err != nil {
		return query.Query{}, err
	}
	return query.ParseJSON(body, x.db.settings.limits.BodyDepth)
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
func (c *Collection) ServeExport(w http.ResponseWriter, r *http.Request, q query.Query, options ExportOptions) error {
	d := &download{w: w, name: c.Name(), format: cmp.Or(options.Format, sheet.CSV)}
	setWriteDeadline(w, time.Time{})
	err := panics.Catch(func() error { return c.Export(r.Context(), d, q, options) })
	switch {
	case err == nil:
		d.start()
	case d.started:
		if r.Context().Err() == nil {
			c.db.settings.logger.LogAttrs(r.Context(), slog.LevelWarn, "export cut short",
				slog.String("path", r.URL.Path), slog.String("error", rootCause(err).Error()))
		}
		panic(http.ErrAbortHandler)
	}
	return err
}

// A download sends its headers with its first bytes, and gives a client time for as long as it reads.
type download struct {
	w       http.ResponseWriter
	name    string
	format  sheet.Format
	started bool
}

func setWriteDeadline(w http.ResponseWriter, until time.Time) {
	_ = http.NewResponseController(w).SetWriteDeadline(until) // not every writer has one
}

func (d *download) start() {
	if d.started {
		return
	}
	d.started = true
	contentType := d.format.ContentType()
	if d.format == sheet.CSV {
		contentType += "; charset=utf-8"
	}
	header := d.w.Header()
	header.Set("Content-Type", contentType)
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": d.name + "." + string(d.format)}))
	header.Set("X-Content-Type-Options", "nosniff")
}

func (d *download) Write(p []byte) (int, error) {
	d.start()
	setWriteDeadline(d.w, time.Now().Add(stallTimeout))
	return d.w.Write(p)
}

func (x call) importFile() error {
	options, err := x.importOptions()
	if limit := x.db.settings.limits.ImportBytes; err == nil && x.r.ContentLength > limit {
		err = importTooLarge(limit)
	}
	if mediaType, _, _ := mime.ParseMediaType(x.r.Header.Get("Content-Type")); mediaType == "multipart/form-data" {
		err = Errorf(CodeInvalidRequest, "send the file itself as the body, and not a form; with curl, use --data-binary @FILE")
	}
	if err != nil {
		return err
	}
	upload, digest := new(spool.Spool), sha256.New()
	defer upload.Close()
	defer budget.Spool(x.r.Context())()
	content, err := receive(io.TeeReader(cmp.Or[io.Reader](x.r.Body, http.NoBody), digest), upload, x.db.settings.limits.ImportBytes)
	if err != nil {
		return err
	}
	setWriteDeadline(x.w, time.Time{})
	im, err := x.c.openImport(x.r.Context(), content, options)
	if err != nil {
		return err
	}
	defer im.file.Close()
	if err := im.check(x.r.Context()); err != nil {
		return err
	}
	x.r = x.r.WithContext(importing(x.r.Context()))
	return x.once(digest.Sum(nil), func(y exchange) error { return y.sendJSON(im.write(y.r.Context())) })
}

func (x call) importOptions() (o ImportOptions, err error) {
	params, err := url.ParseQuery(x.r.URL.RawQuery)
	if err != nil {
		return o, query.Errorf("the query string is malformed (%v)", err)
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
