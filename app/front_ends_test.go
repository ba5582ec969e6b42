package app_test

import (
	"bytes"
	"compress/gzip"
	"embed"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/internal/testwait"
)

//go:embed testdata/front
var embeddedFront embed.FS

var script = strings.Repeat("console.log('hello');\n", 200)

func frontEnd() fstest.MapFS {
	return fstest.MapFS{
		"index.html":          {Data: []byte("<p>home")},
		"guide/index.html":    {Data: []byte("<p>guide")},
		"app.js":              {Data: []byte(script)},
		"photo.png":           {Data: []byte(script)},
		"assets/main-3f9a.js": {Data: []byte(script)},
		"assets/page.html":    {Data: []byte("<p>page")},
		"assets-old/main.js":  {Data: []byte(script)},
	}
}

func wantHeader(t *testing.T, got *apptest.Response, name, want string) {
	t.Helper()
	if value := strings.Join(got.Header.Values(name), ", "); value != want {
		t.Errorf("%s is %q, want %q", name, value, want)
	}
}

func wantBody(t *testing.T, got *apptest.Response, want string) {
	t.Helper()
	if body := strings.TrimSuffix(string(got.Body), "\n"); body != strings.TrimSuffix(want, "\n") {
		t.Errorf("the body is %.300q, want %.300q", body, want)
	}
}

func TestTheFallbackIsForPagesAlone(t *testing.T) {
	config := app.Config{
		Public: frontEnd(), IndexFallback: true, ImmutableDirs: []string{"assets"},
		APIPrefix: "/v1", Dialects: []app.Dialect{{Name: "maniflex", Prefix: "/m"}},
	}
	visitor := apptest.Start(t, config, app.Settings{}, func(a *app.App) error {
		a.HandlePublic("POST /hook", http.NotFoundHandler())
		return notes(a)
	}).Visitor()
	browser := visitor.With("Accept", "text/html,*/*;q=0.8")

	for _, path := range []string{"/visits", "/visits/7/", "/guide/more", "/v1.2/notes", "/administration"} {
		page := visitor.Get(path).Want(200)
		wantBody(t, page, "<p>home")
		wantHeader(t, page, "Cache-Control", "no-cache")
	}
	wantBody(t, browser.Get("/guide/").Want(200), "<p>guide")
	wantHeader(t, browser.Get("/people/ann@example.com").Want(200), "Vary", "Accept")
	visitor.Get("/model.glb").Want(404)
	for _, path := range []string{
		"/app.3f9a.js", "/LOGO.PNG", "/assets/chunk", "/.env", "/.well-known/openid-configuration",
		"/v1", "/v1/nothing", "/api/notes", "/m/a/b/c/d/e", "/admin/a/b/c/d/e/f", "/hook",
	} {
		if got := browser.Get(path); got.Status == http.StatusOK {
			t.Errorf("%s is answered with %s", path, got.Body)
		}
	}
	visitor.Post("/visits", nil).Want(404)
}

func TestTheFallbackIsOffUnlessAskedFor(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, frontEnd()))
	apptest.Start(t, app.Config{}, app.Settings{PublicDir: dir}, notes).Visitor().Get("/visits").Want(404)

	s := notesProgram(t).serve("--public-dir", dir, "--index-fallback", "--immutable-dir", "assets")
	s.want("", "GET", "/visits", "", 200, "<p>home")
	s.want("", "GET", "/assets/chunk", "", 404)
}

func TestSettingsOfPublicFilesThatCannotWorkStopTheStart(t *testing.T) {
	wantError(t, startError(t, app.Config{Public: embeddedFront, IndexFallback: true}, nil), "needs an index.html")
	wantError(t, startError(t, app.Config{Public: frontEnd(), ImmutableDirs: []string{"/"}}, nil), `folder "/" must be a folder within`)
}

func TestPublicFilesHaveETagsAndRanges(t *testing.T) {
	visitor := apptest.Start(t, app.Config{Public: must(fs.Sub(embeddedFront, "testdata/front"))}, app.Settings{}, notes).Visitor()
	etag := visitor.Get("/").Want(200).Header.Get("Etag")
	wantHeader(t, visitor.With("If-None-Match", etag).Get("/").Want(304), "Cache-Control", "no-cache")
	visitor.With("If-None-Match", `"other"`).Get("/").Want(200)
	visitor.With("If-Match", `"other"`).Get("/").Want(412)

	part := visitor.With("Range", "bytes=2-8")
	wantBody(t, part.With("If-Range", etag).Get("/").Want(206), "doctype")
	part.With("If-Range", `"other"`).Get("/").Want(200)
	visitor.With("Range", "bytes=9000-").Get("/").Want(416)
}

func TestOnlyFilesDeclaredImmutableAreKeptLong(t *testing.T) {
	visitor := apptest.Start(t, app.Config{Public: frontEnd(), ImmutableDirs: []string{"/assets/"}}, app.Settings{}, notes).Visitor()
	wantHeader(t, visitor.Get("/assets/main-3f9a.js").Want(200), "Cache-Control", "public, max-age=31536000, immutable")
	for _, path := range []string{"/", "/app.js", "/assets/page.html", "/assets-old/main.js", "/assets/main-0000.js"} {
		wantHeader(t, visitor.Get(path), "Cache-Control", "no-cache")
	}
	wantHeader(t, visitor.With("If-Match", `"other"`).Get("/assets/main-3f9a.js").Want(412), "Cache-Control", "no-cache")
	for path, want := range map[string]string{"/guide": "guide/", "/guide/index.html": "./", "/app.js/": "../app.js"} {
		wantHeader(t, visitor.Get(path).Want(301), "Location", want)
	}
}

func unzipped(body []byte) string {
	return string(must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(body))))))
}

func TestPublicTextIsCompressedUnderAnETagOfItsOwn(t *testing.T) {
	visitor := apptest.Start(t, app.Config{Public: frontEnd()}, app.Settings{}, notes).Visitor()
	plain, zipping := visitor.With("Accept-Encoding", "identity"), visitor.With("Accept-Encoding", "br, gzip")

	whole, small := plain.Get("/app.js").Want(200), zipping.Get("/app.js").Want(200)
	wantBody(t, whole, script)
	if unzipped(small.Body) != script || small.Header.Get("Etag") == whole.Header.Get("Etag") {
		t.Errorf("the compressed answer has the headers %v", small.Header)
	}
	head := zipping.Do(http.MethodHead, "/app.js", nil)
	wantHeader(t, head, "Content-Length", strconv.Itoa(len(small.Body)))
	wantHeader(t, head, "Content-Encoding", "gzip")
	for _, got := range []*apptest.Response{whole, small, zipping.With("If-None-Match", small.Header.Get("Etag")).Get("/app.js").Want(304)} {
		wantHeader(t, got, "Vary", "Accept-Encoding")
	}
	wantBody(t, zipping.With("Range", "bytes=0-6").Get("/app.js").Want(206), "console")
	wantHeader(t, zipping.With("If-Match", `"other"`).Get("/app.js").Want(412), "Content-Encoding", "")
	wantHeader(t, zipping.Get("/photo.png").Want(200), "Content-Encoding", "")
}

func TestChangesToAPublicFolderShowAtOnce(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "dist")
	name := filepath.Join(dir, "app.js")
	// Each version has the same size and the same time, as reproducible builds have.
	write := func(version string) {
		check(t, os.MkdirAll(dir, 0o700))
		check(t, os.WriteFile(name, []byte(script+version), 0o600))
		check(t, os.Chtimes(name, time.Unix(1, 0), time.Unix(1, 0)))
	}
	write("1")
	written := time.Now()
	client := apptest.Start(t, app.Config{}, app.Settings{PublicDir: dir}, notes).Visitor().With("Accept-Encoding", "gzip")
	wantNew := func(version string) {
		t.Helper()
		got := client.Get("/app.js").Want(200)
		if unzipped(got.Body) != script+version {
			t.Errorf("version %s is not served", version)
		}
		client = client.With("If-None-Match", got.Header.Get("Etag"))
		client.Get("/app.js").Want(304)
	}
	testwait.Until(t, "the file to be old enough for its ETag to be kept", func() bool { return time.Since(written) > 2100*time.Millisecond })
	wantNew("1")
	write("2")
	wantNew("2")
	check(t, os.RemoveAll(dir))
	client.Get("/app.js").Want(404)
	write("3")
	wantNew("3")
}

func TestAFoldersFilesHaveTheirTimeOfChangeButTheETagComesFirst(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, frontEnd()))
	changed := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	check(t, os.Chtimes(filepath.Join(dir, "app.js"), changed, changed))
	const then, earlier = "Sun, 01 Mar 2026 12:00:00 GMT", "Sun, 01 Mar 2026 11:00:00 GMT"
	visitor := apptest.Start(t, app.Config{}, app.Settings{PublicDir: dir}, notes).Visitor()

	wantHeader(t, visitor.Get("/app.js").Want(200), "Last-Modified", then)
	visitor.With("If-Modified-Since", then).Get("/app.js").Want(304)
	visitor.With("If-Modified-Since", earlier).Get("/app.js").Want(200)
	visitor.With("If-Unmodified-Since", earlier).Get("/app.js").Want(412)
	visitor.With("If-Range", then).With("Range", "bytes=0-6").Get("/app.js").Want(206)
	// As a browser asks after a return to an older release.
	visitor.With("If-Modified-Since", then).With("If-None-Match", `"newer"`).Get("/app.js").Want(200)
}
