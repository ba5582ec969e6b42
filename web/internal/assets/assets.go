// Package assets holds the files that the admin's pages load. Each is served
// under a name that changes with its content, so browsers may keep it for good.
//
// The files in css are joined into one stylesheet, and those in js into one module,
// in the order of their names. refresh.sh writes those in npm.
package assets

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/satchel/satchel/internal/negotiate"
)

//go:embed css js logo.svg npm/htmx.min.js npm/lucide.txt
var sources embed.FS

// A Set is the files of one app.
type Set struct{ Stylesheet, Script, Htmx, Logo File }

// New returns the files for an app's colour, which is written like "#3b55d9".
func New(color string) Set {
	return Set{
		Stylesheet: newFile("admin.css", "text/css; charset=utf-8", ":root { --brand: "+color+"; }\n"+join("css/*")),
		Script:     newFile("admin.js", "text/javascript; charset=utf-8", join("js/*")),
		Htmx:       newFile("htmx.js", "text/javascript; charset=utf-8", join("npm/htmx.min.js")),
		Logo:       newFile("logo.svg", "image/svg+xml", strings.ReplaceAll(join("logo.svg"), "currentColor", color)),
	}
}

// Named returns the file with a name.
func (s Set) Named(name string) (File, bool) {
	for _, f := range []File{s.Stylesheet, s.Script, s.Htmx, s.Logo} {
		if f.Name == name {
			return f, true
		}
	}
	return File{}, false
}

// join returns the sources that match a pattern, in order, as one text.
func join(pattern string) string {
	var text strings.Builder
	names, _ := fs.Glob(sources, pattern) // the patterns are constants
	for _, name := range names {
		content, _ := sources.ReadFile(name) // it is embedded
		text.Write(content)
		text.WriteByte('\n')
	}
	return text.String()
}

// A File is one asset.
type File struct {
	// Name is the last segment of the file's URL.
	Name       string
	mediaType  string
	content    []byte
	compressed func() []byte
}

func newFile(name, mediaType, text string) File {
	content := []byte(text)
	sum, ext := sha256.Sum256(content), path.Ext(name)
	return File{
		Name:      fmt.Sprintf("%s.%x%s", strings.TrimSuffix(name, ext), sum[:6], ext),
		mediaType: mediaType, content: content, compressed: sync.OnceValue(func() []byte { return compress(content) }),
	}
}

func compress(content []byte) []byte {
	var buffer bytes.Buffer
	w := gzip.NewWriter(&buffer)
	// Writing to a buffer cannot fail.
	_, _ = w.Write(content)
	_ = w.Close()
	return buffer.Bytes()
}

// ServeHTTP sends the file, compressed if the client can take that.
func (f File) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header, content := w.Header(), f.content
	header.Set("Content-Type", f.mediaType)
	header.Set("Cache-Control", "public, max-age=31536000, immutable")
	header.Add("Vary", "Accept-Encoding")
	if negotiate.Gzip(r) {
		header.Set("Content-Encoding", "gzip")
		content = f.compressed()
	}
	http.ServeContent(w, negotiate.Range(r), f.Name, time.Time{}, bytes.NewReader(content))
}
