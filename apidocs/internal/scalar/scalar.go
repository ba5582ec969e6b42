// Package scalar serves Scalar's API reference, a viewer for OpenAPI documents,
// so that it asks no other origin for anything. LICENSE is Scalar's, and
// refresh.sh fetches the script.
package scalar

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/satchel/satchel/internal/negotiate"
)

// ScriptName is the last segment of the script's URL. It changes with the
// script, so browsers may keep that for good.
const ScriptName = "scalar-" + version + ".js"

// version is the one that refresh.sh fetches.
const version = "1.82.1"

var (
	//go:embed standalone.js.gz
	script []byte
	//go:embed start.js
	start string
	//go:embed page.html
	page string
)

// policy lets no script run but the two of the page. Scalar adds its styles inline.
var policy = func() string {
	sum := sha256.Sum256([]byte(start))
	return "default-src 'none'; script-src 'self' 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'; " +
		"style-src 'unsafe-inline'; connect-src 'self'; img-src 'self' data: blob:; font-src data:; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
}()

// A Page shows one document.
type Page struct {
	Title string
	// Document and Script are paths on the page's own origin.
	Document, Script string
}

// Write sends the page.
func (p Page) Write(w http.ResponseWriter) {
	header := w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Security-Policy", policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-cache")
	title := strings.TrimPrefix(p.Title+" · API reference", " · ")
	fill := strings.NewReplacer("{{title}}", html.EscapeString(title), "{{document}}", html.EscapeString(p.Document),
		"{{script}}", html.EscapeString(p.Script), "{{start}}", start)
	_, _ = fill.WriteString(w, page) // it fails only if the client has gone
}

// ServeScript sends Scalar itself, compressed if the client can take that.
func ServeScript(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Type", "text/javascript; charset=utf-8")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "public, max-age=31536000, immutable")
	header.Add("Vary", "Accept-Encoding")
	if negotiate.Gzip(r) {
		header.Set("Content-Encoding", "gzip")
		header.Set("Content-Length", strconv.Itoa(len(script)))
		_, _ = w.Write(script) // it fails only if the client has gone
		return
	}
	if plain, err := gzip.NewReader(bytes.NewReader(script)); err == nil {
		_, _ = io.Copy(w, plain) // likewise
	}
}
