package app_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

type Letter struct {
	crud.Base
	crud.Tenant
	Text string    `json:"text"`
	Scan crud.File `json:"scan"`
}

func letters(a *app.App) error {
	a.Mount("/letters", crud.NewResource[Letter](a.DB))
	a.HandlePublic("POST /own", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := io.ReadAll(r.Body); err != nil {
			http.Error(w, "bad body", http.StatusBadRequest)
		}
	}))
	return nil
}

var unlogged = slog.New(slog.DiscardHandler)

func letterOf(bytes int) string { return `{"text": "` + strings.Repeat("x", bytes) + `"}` }

// An unfinished request has sent all of its body but the last byte.
type unfinished struct{ net.Conn }

func begin(t *testing.T, a *apptest.App, c *apptest.Client, path string, size int) unfinished {
	t.Helper()
	conn := must(net.Dial("tcp", strings.TrimPrefix(a.URL, "http://")))
	t.Cleanup(func() { check(t, conn.Close()) })
	check(t, conn.SetDeadline(time.Now().Add(testwait.Limit)))
	must(fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: test\r\nContent-Length: %d\r\n", path, size))
	check(t, c.Header().Write(conn))
	must(io.WriteString(conn, "\r\n"+strings.Repeat(" ", size-1)))
	return unfinished{conn}
}

// finish sends the last byte, and returns the answer's status.
func (u unfinished) finish(t *testing.T) int {
	t.Helper()
	must(io.WriteString(u, " "))
	response, err := http.ReadResponse(bufio.NewReader(u), nil)
	check(t, err)
	check(t, response.Body.Close())
	return response.StatusCode
}

func TestUploadsTakeNoneOfTheMemoryForBodies(t *testing.T) {
	const limit = 64 << 10
	a := apptest.Start(t, app.Config{Limits: crud.Limits{BodyBytes: limit}}, app.Settings{}, letters)
	owner := a.As("owner")
	var uploads []unfinished
	for range 20 {
		uploads = append(uploads, begin(t, a, owner, "/api/letters/_files/scan", 5*limit))
	}
	owner.Post("/api/letters/_files/scan", strings.Repeat("x", 5*limit)).Want(201)
	owner.Post("/api/letters", letterOf(20_000)).Want(201)
	for _, upload := range uploads {
		if status := upload.finish(t); status != 201 {
			t.Errorf("an upload got %d", status)
		}
	}
}

func TestUnfinishedBodiesHoldOnlyTheirSendersShare(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	t.Parallel()
	const limit = 64 << 10
	config := app.Config{Limits: crud.Limits{BodyBytes: limit}, Dialects: []app.Dialect{{Name: "maniflex", Prefix: "/m"}}}
	a := apptest.Start(t, config, app.Settings{MaxRequests: 50, Logger: unlogged}, letters)
	visitor, noisy, colleague := a.Visitor().Unchecked(), a.AsIn("acme", "owner").Unchecked(), a.AsIn("acme", "owner")
	for range 60 {
		begin(t, a, visitor, "/api/_auth/login", limit)
		visitor.Get("/healthz").Want(200)
	}
	for range 20 {
		begin(t, a, noisy, "/api/letters", limit)
		visitor.Get("/healthz").Want(200)
	}
	colleague.Post("/api/letters", letterOf(20_000)).Want(201)
	a.AsIn("globex", "owner").Post("/api/letters", letterOf(20_000)).Want(201)
	noisy.Post("/api/letters", letterOf(1000)).Want(201)
	visitor.Post("/api/_auth/login", `{"email": "ann@example.com", "password": "wrong"}`).Want(401)

	// Whatever a route makes of a body that it could not read, the answer is to try again.
	var group sync.WaitGroup
	form := visitor.With("Content-Type", "application/x-www-form-urlencoded")
	for path, c := range map[string]*apptest.Client{
		"/api/_auth/login": visitor, "/own": visitor, "/admin/_signin": form, "/api/letters": noisy, "/m/letters": noisy, "/api/_webhooks": noisy,
	} {
		group.Go(func() {
			if got := c.Post(path, letterOf(limit-100)); got.Status != 503 || got.Header.Get("Retry-After") == "" {
				t.Errorf("%s: got %d %.200s", path, got.Status, got.Body)
			}
		})
	}
	testwait.Call(t, "the refusals", group.Wait)
}

// send serves a request in the background, and passes on its status. The result is closed once its body is read, or it is answered.
func send(ctx context.Context, a *apptest.App, c *apptest.Client, method, path, body string, statuses chan<- int) <-chan struct{} {
	arrived := make(chan struct{})
	arrive := sync.OnceFunc(func() { close(arrived) })
	r := httptest.NewRequestWithContext(ctx, method, path, strings.NewReader(body))
	r.Header, r.Body = c.Header(), io.NopCloser(io.MultiReader(r.Body, atEnd(arrive)))
	go func() {
		w := httptest.NewRecorder()
		a.ServeHTTP(w, r)
		arrive()
		statuses <- w.Code
	}()
	return arrived
}

// atEnd is an empty reader that calls a function.
type atEnd func()

func (call atEnd) Read([]byte) (int, error) {
	call()
	return 0, io.EOF
}

// await takes some statuses, each of which must be the wanted one.
func await(t *testing.T, statuses <-chan int, count, want int) {
	t.Helper()
	for range count {
		if got := testwait.Receive(t, fmt.Sprint("an answer with status ", want), statuses); got != want {
			t.Fatalf("got status %d, want %d", got, want)
		}
	}
}

func TestConcurrentWaitingWritesLeavePlacesForReads(t *testing.T) {
	begun, letGo := make(chan int, 1), make(chan struct{})
	patient := app.Config{Limits: crud.Limits{WriteWait: testwait.Limit, WriteTimeout: testwait.Limit}}
	a := apptest.Start(t, patient, app.Settings{MaxRequests: 40, Logger: unlogged}, func(a *app.App) error {
		a.Mount("/letters", crud.NewResource[Letter](a.DB, crud.WithHooks(crud.Hooks[Letter]{BeforeCreate: func(_ context.Context, l *Letter) error {
			if l.Text == "imported" {
				begun <- 0
			}
			<-letGo
			return nil
		}})))
		return nil
	})
	proceed := sync.OnceFunc(func() { close(letGo) })
	defer proceed()
	first, second, third := a.AsIn("acme", "owner"), a.AsIn("globex", "owner"), a.AsIn("initech", "owner")
	imported, statuses := make(chan int, 1), make(chan int, 120)
	send(t.Context(), a, first, "POST", "/api/letters/_import", "text\nimported\n", imported)
	await(t, begun, 1, 0)

	// One user's writes get half of the 40 places, and all writes together 30.
	for _, crowd := range []struct {
		sender  *apptest.Client
		refused int
	}{{first, 21}, {second, 30}, {third, 40}} {
		for i := range 40 {
			// Requests that are being authenticated share the places of their address, so a burst would be refused sooner.
			testwait.Receive(t, "a write to arrive", send(t.Context(), a, crowd.sender, "POST", "/api/letters", `{}`, statuses))
			if i >= 40-crowd.refused {
				await(t, statuses, 1, 503)
			}
		}
		crowd.sender.Get("/api/letters").Want(200)
		a.Visitor().Get("/readyz").Want(200)
	}
	proceed()
	await(t, imported, 1, 200)
	await(t, statuses, 29, 201)
}

func TestSlowQueriesHoldUpNeitherReadinessNorTheLoadingOfRights(t *testing.T) {
	testwait.SkipIfShort(t, "puts a server under load")
	view := "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n"
	if dbtest.OnPostgres() {
		view = "SELECT pg_sleep(3600)"
	}
	a := apptest.Start(t, app.Config{Limits: crud.Limits{ReadTimeout: time.Hour}}, app.Settings{Logger: unlogged}, func(a *app.App) error {
		// The pause outlasts what is cached of the caller's rights, which the batch's next write needs.
		a.Mount("/letters", crud.NewResource[Letter](a.DB, crud.WithHooks(crud.Hooks[Letter]{AfterCreate: func(context.Context, *Letter) error {
			time.Sleep(450 * time.Millisecond)
			return nil
		}})))
		return nil
	})
	owner := a.As("owner").WithKey()
	ctx, hangUp := context.WithCancel(t.Context())
	var slow sync.WaitGroup
	defer testwait.Call(t, "the slow queries to be cancelled", slow.Wait)
	defer hangUp()
	for range 300 {
		slow.Go(func() { _ = a.DB.Bun(ctx).NewRaw(view).Scan(ctx, new(string)) })
	}
	testwait.Until(t, "the slow queries to take every reader", func() bool {
		brief, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
		defer cancel()
		return a.DB.Bun(brief).NewRaw("SELECT 1").Scan(brief, new(int)) != nil
	})

	statuses := make(chan int, 2)
	const create = `{"method": "POST", "resource": "letters", "body": {}}`
	send(ctx, a, a.Visitor(), "GET", "/readyz", "", statuses)
	send(ctx, a, owner, "POST", "/api/_batch", `{"operations": [`+create+","+create+`]}`, statuses)
	await(t, statuses, 2, 200)
}

func TestADialectsAnswerHasAQuarterOfTheLimit(t *testing.T) {
	config := app.Config{Limits: crud.Limits{AnswerBytes: 400_000}, Dialects: []app.Dialect{{Name: "maniflex", Prefix: "/m"}}}
	owner := apptest.Start(t, config, app.Settings{}, letters).As("owner")
	for range 3 {
		owner.Post("/api/letters", letterOf(40_000)).Want(201)
	}
	owner.Get("/api/letters").Want(200)
	owner.Get("/m/letters?limit=1").Want(200)
	if refusal := owner.Get("/m/letters").Want(400).Body; !strings.Contains(string(refusal), "limit of 100000 bytes") {
		t.Errorf("the refusal is %s", refusal)
	}
}

func TestAServerWhoseFileIsRemovedIsNotReady(t *testing.T) {
	var log output
	path := filepath.Join(t.TempDir(), "letters.db")
	a := apptest.Start(t, app.Config{}, app.Settings{DB: path, Logger: slog.New(slog.NewTextHandler(&log, nil))}, letters)
	owner := a.As("owner")
	check(t, os.Remove(path))
	a.Visitor().Get("/readyz").Want(503)
	owner.Post("/api/letters", `{}`).Want(503)
	if !strings.Contains(log.String(), "has been removed or replaced, so writes are refused") {
		t.Errorf("the log is %s", log.String())
	}
}
