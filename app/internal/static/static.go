// Package static serves an app's public files, and keeps its database and backups from being among them.
package static

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/satchel/satchel/internal/doccache"
)

const index = "index.html"

// Config says what a handler serves.
type Config struct {
	// Files is nil if there are none.
	Files fs.FS
	// IndexFallback and ImmutableDirs are the app's settings of the same names.
	IndexFallback bool
	ImmutableDirs []string
	// Home is where / leads if the files have no page for it.
	Home string
	// IsReserved reports whether a request must not get the fallback.
	IsReserved func(*http.Request) bool
	NotFound   http.HandlerFunc
	WriteError func(http.ResponseWriter, *http.Request, error)
}

type handler struct {
	Config
	// digests holds those of the files' contents by their stamps, and compressed the contents by their digests.
	digests    *doccache.Cache[digest]
	compressed *doccache.Cache[[]byte]
}

// New returns the handler of the files, or an error that names the setting that is wrong.
func New(config Config) (http.Handler, error) {
	h := &handler{Config: config, digests: doccache.New[digest](digestsBytes), compressed: doccache.New[[]byte](compressedBytes)}
	if config.IndexFallback && !h.has(index) {
		return nil, errors.New("the fallback needs an index.html at the top of the public files; " +
			"build the front end, and check Config.Public or --public-dir")
	}
	h.ImmutableDirs = nil
	for _, given := range config.ImmutableDirs {
		dir := strings.Trim(given, "/")
		if !fs.ValidPath(dir) || dir == "." {
			return nil, fmt.Errorf(`the immutable folder %q must be a folder within the public files, as in "assets"`, given)
		}
		h.ImmutableDirs = append(h.ImmutableDirs, dir+"/")
	}
	return h, nil
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		h.NotFound(w, r)
		return
	}
	// Without this a cache may guess how long to keep an answer, even a 404 for a file that is about to be deployed.
	w.Header().Set("Cache-Control", "no-cache")
	name, found := h.find(r.URL.Path)
	switch {
	case found && r.URL.Path != addressOf(name):
		http.FileServerFS(h.Files).ServeHTTP(w, r) // it redirects to that address
	case found:
		h.serve(w, r, name)
	case r.URL.Path == "/":
		http.Redirect(w, r, h.Home, http.StatusFound)
	case h.fallsBack(w.Header(), r):
		h.serve(w, r, index)
	default:
		h.NotFound(w, r)
	}
}

// find returns the file for a URL's path. There is none for listings of folders, and files such as .env and .git.
func (h *handler) find(urlPath string) (name string, found bool) {
	if strings.Contains(strings.TrimPrefix(urlPath, "/.well-known"), "/.") {
		return "", false
	}
	name = path.Join(".", urlPath)
	if h.has(name) {
		return name, true
	}
	name = path.Join(name, index)
	return name, h.has(name)
}

func (h *handler) has(name string) bool {
	if h.Files == nil {
		return false
	}
	info, err := fs.Stat(h.Files, name)
	return err == nil && info.Mode().IsRegular()
}

// addressOf returns the path at which a file is served. Relative links in a folder's page need its final slash.
func addressOf(name string) string {
	if path.Base(name) == index {
		return "/" + strings.TrimSuffix(name, index)
	}
	return "/" + name
}

func (h *handler) isImmutable(name string) bool {
	return slices.ContainsFunc(h.ImmutableDirs, func(dir string) bool { return strings.HasPrefix(name, dir) })
}

// assetExtensions lists the endings that make a path a file's, whoever asks. The system's
// table of media types would not do: it differs between machines, and may have .com and .org.
var assetExtensions = strings.Fields(`.js .mjs .cjs .css .map .wasm .json .webmanifest .html .htm .txt .xml .csv .pdf .zip .gz .br
	.png .jpg .jpeg .gif .webp .avif .svg .ico .woff .woff2 .ttf .otf .eot .mp3 .mp4 .ogg .wav .webm`)

// fallsBack reports whether a request for which there is no file is for a page of the front end.
func (h *handler) fallsBack(answer http.Header, r *http.Request) bool {
	extension := strings.ToLower(path.Ext(r.URL.Path))
	isAsset := slices.Contains(assetExtensions, extension) || h.isImmutable(strings.TrimPrefix(r.URL.Path, "/"))
	if !h.IndexFallback || isAsset || strings.Contains(r.URL.Path, "/.") || h.IsReserved(r) {
		return false
	}
	if extension == "" {
		return true
	}
	// /people/ann.lee may be a page and /model.glb a file. A browser asks for HTML only when it wants a page.
	answer.Add("Vary", "Accept")
	return strings.Contains(r.Header.Get("Accept"), "text/html")
}
