package dev

import (
	"context"
	"html"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// write saves a file as editors do, by renaming.
func write(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path+"~", []byte(text), 0o600))
	check(t, os.Rename(path+"~", path))
}

// A run is the command at work on a copy of testdata/app.
type run struct {
	t              *testing.T
	dir, temp, url string
	stop           func()

	mu sync.Mutex
	// said is the terminal, of which read bytes have been awaited.
	said string
	read int
}

func (r *run) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.said += string(p)
	return len(p), nil
}

// start runs the command with one more file of package main.
func start(t *testing.T, extra string, args ...string) *run {
	testwait.SkipIfShort(t, "builds binaries")
	r := &run{t: t, dir: t.TempDir(), temp: t.TempDir()}
	t.Setenv("TMPDIR", r.temp)
	t.Setenv("GOWORK", "off")
	check(t, os.CopyFS(r.dir, os.DirFS("testdata/app")))
	r.save("go.mod", "module example.com/app\n\ngo 1.26\n")
	r.save("extra.go", "package main\n"+extra)

	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() {
		ended <- Run(ctx, Config{Dir: r.dir, Args: append(args, "--addr", "127.0.0.1:0"), Stdout: r, Stderr: r})
	}()
	r.stop = sync.OnceFunc(func() {
		cancel()
		check(t, testwait.Receive(t, "the command to stop", ended))
		if left, _ := os.ReadDir(r.temp); len(left) > 0 {
			t.Errorf("it has left %v", left)
		}
		t.Log(r.said)
	})
	t.Cleanup(r.stop)
	r.url = r.await(`will be at (\S+)\n`)[1]
	return r
}

func (r *run) save(name, text string) { write(r.t, filepath.Join(r.dir, name), text) }

// await waits for the terminal to show something after what was last awaited.
func (r *run) await(pattern string) (match []string) {
	r.t.Helper()
	wanted := regexp.MustCompile(pattern)
	testwait.Until(r.t, pattern, func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		if match = wanted.FindStringSubmatch(r.said[r.read:]); match != nil {
			r.read += wanted.FindStringIndex(r.said[r.read:])[1]
		}
		return match != nil
	})
	return match
}

// want checks part of an answer. The headers come as pairs.
func (r *run) want(path string, status int, part string, headers ...string) string {
	r.t.Helper()
	request, err := http.NewRequestWithContext(r.t.Context(), http.MethodGet, r.url+path, nil)
	check(r.t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := testwait.Client.Do(request)
	check(r.t, err)
	body, err := io.ReadAll(response.Body)
	check(r.t, err)
	check(r.t, response.Body.Close())
	if response.StatusCode != status || !strings.Contains(string(body), part) {
		r.t.Errorf("%s: got %d %s, want %d with %q", path, response.StatusCode, body, status, part)
	}
	return string(body)
}

func isListening(t *testing.T, addr string) bool {
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", addr)
	return err == nil && conn.Close() == nil
}

func TestEachChangeIsServedAtTheSameAddress(t *testing.T) {
	r := start(t, "", "--db", "x.db", "--own")
	r.want("/echo?a=1;b=%zz", 200, strings.TrimPrefix(r.url, "http://")+" a=1;b=%zz "+r.url+" [--db x.db --own]")
	first := r.want("/own-address", 200, "")

	r.save("public/new/second.txt", "second")
	r.await("second.txt has changed")
	// The request waits for the build.
	r.want("/public/new/second.txt", 200, "second")
	testwait.Until(t, "the first server to stop", func() bool { return !isListening(t, first) })

	r.save("extra.go", "package main\nimport \"example.com/app/words\"\nfunc init() { word = words.Two }")
	r.await("does not build")
	r.save("words/words.go", "package words\nconst Two = `two`")
	r.await("serving at")
	r.want("/", 200, "two")

	last := r.want("/own-address", 200, "")
	r.stop()
	if isListening(t, last) {
		t.Error("the server outlives the command")
	}
}

func TestTheLastGoodBuildServesWhileTheNextFails(t *testing.T) {
	r := start(t, "")
	r.await("serving at")

	r.save("extra.go", `package main; var n int = "<b>"`)
	r.await(`(?s)extra.go:1.*does not build; the last good build still serves`)
	r.want("/", 200, "one")
	r.want("/", 200, "one", "Accept", "text/html", "X-Forwarded-For", "192.0.2.1")
	r.want("/", 200, "one", "Accept", "text/html", "Host", "example.com")
	page := r.want("/echo?a=1", 503, "cannot use &#34;&lt;b&gt;", "Accept", "text/html")
	link := html.UnescapeString(regexp.MustCompile(`href="(.*?)"`).FindStringSubmatch(page)[1])
	r.want("/echo"+link, 200, " a=1 ", "Accept", "text/html")
	r.want("/", 200, "one", "Accept", "text/html")

	r.save("extra.go", `package main; func init() { panic("a wrong declaration") }`)
	r.await(`(?s)a wrong declaration.*does not start; the last good build still serves`)
	r.want("/", 200, "one")
	r.want("/"+link, 503, "a wrong declaration", "Accept", "text/html")

	r.want("/crash", 502, "has not answered")
	r.await("the app has stopped")
	r.want("/", 503, "out of cheese", "Accept", "text/html")
	r.want("/", 503, "its terminal says why")
}

func TestAStartThatHangsGivesWayToTheNextChange(t *testing.T) {
	r := start(t, `import "time"; func init() { println("hanging"); time.Sleep(time.Hour) }`)
	r.await("hanging")
	r.save("extra.go", "package main")
	r.want("/", 200, "one")
}

func TestWhatCannotBeServedIsRefusedAtOnce(t *testing.T) {
	t.Setenv("GOWORK", "off")
	library, app := t.TempDir(), "testdata/app"
	write(t, filepath.Join(library, "go.mod"), "module example.com/library\n")
	write(t, filepath.Join(library, "library.go"), "package library\n")
	taken, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	check(t, err)
	defer func() { check(t, taken.Close()) }()
	for _, c := range []struct{ dir, args, want string }{
		{t.TempDir(), "", "has no Go app"},
		{library, "", "has no Go app"},
		{app, "--domain=example.com", "plain HTTP"},
		{app, "--addr", "needs HOST:PORT"},
		{app, "-addr=" + taken.Addr().String(), "choose another address"},
	} {
		err := Run(testwait.Context(t), Config{Dir: c.dir, Args: strings.Fields(c.args), Stdout: io.Discard, Stderr: io.Discard})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v gave %v", c, err)
		}
	}
}

func TestAnOldServerHasTimeToPutItsJobsBack(t *testing.T) {
	// A server lets its jobs go on for five seconds, and only then puts them back.
	r := start(t, `import ("fmt"; "os"; "os/signal"; "time")
		func init() {
			stop := make(chan os.Signal, 1)
			signal.Notify(stop, os.Interrupt)
			go func() { <-stop; time.Sleep(5500 * time.Millisecond); fmt.Println("put back"); os.Exit(0) }()
		}`)
	r.await("serving at")
	r.save("extra.go", "package main\n")
	r.await("put back")
}
