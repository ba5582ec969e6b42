package apidocs

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/satchel/satchel/apidocs/internal/scalar"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/doccache"
	"github.com/satchel/satchel/internal/negotiate"
)

// Routes registers on mux, under the API's prefix, the document at /openapi.json
// and the page at /docs. A resource that is mounted at either path wins it, and
// both are always at /_docs/openapi.json and /_docs.
//
// They take the caller from the request's context, as the API does.
func (d *Docs) Routes(mux *http.ServeMux) {
	for pattern, handler := range d.routes {
		mux.Handle(pattern, handler)
	}
}

func (d *Docs) newRoutes() routes {
	get := "GET " + d.prefix
	return routes{
		get + "/_docs":                      http.HandlerFunc(d.servePage),
		get + "/_docs/openapi.json":         http.HandlerFunc(d.serveDocument),
		get + "/_docs/" + scalar.ScriptName: http.HandlerFunc(scalar.ServeScript),
		get + "/docs":                       d.unlessMounted("/docs", d.servePage),
		get + "/openapi.json":               d.unlessMounted("/openapi.json", d.serveDocument),
	}
}

func (d *Docs) unlessMounted(path string, serve http.HandlerFunc) http.HandlerFunc {
	api := http.StripPrefix(d.prefix, d.api)
	return func(w http.ResponseWriter, r *http.Request) {
		if slices.ContainsFunc(d.api.Mounts(r.Context()), func(m crud.Mount) bool { return m.Path == path }) {
			api.ServeHTTP(w, r)
		} else {
			serve(w, r)
		}
	}
}

// An encodedDocument is a document as it is sent.
type encodedDocument struct {
	json []byte
	etag string
}

// encode builds a source's document, and also returns its size.
func (d *Docs) encode(s *source) (encodedDocument, int, error) {
	doc, err := d.build(s)
	if err != nil {
		return encodedDocument{}, 0, err
	}
	text, err := doccache.Encode(doc)
	if err != nil {
		return encodedDocument{}, 0, err
	}
	sum := sha256.Sum256(text)
	return encodedDocument{json: text, etag: fmt.Sprintf(`"%x"`, sum[:16])}, len(text), nil
}

func (d *Docs) serveDocument(w http.ResponseWriter, r *http.Request) {
	doc, err := cached(r.Context(), d, d.encoded, d.encode)
	if err != nil {
		d.api.DB().WriteError(w, r, err)
		return
	}
	header := w.Header()
	header.Set("Content-Type", "application/json")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "private, no-cache")
	header.Set("Etag", doc.etag)
	http.ServeContent(w, negotiate.Range(r), "", time.Time{}, bytes.NewReader(doc.json))
}

func (d *Docs) servePage(w http.ResponseWriter, _ *http.Request) {
	own := d.prefix + "/_docs/"
	scalar.Page{Title: d.Title, Document: own + "openapi.json", Script: own + scalar.ScriptName}.Write(w)
}
