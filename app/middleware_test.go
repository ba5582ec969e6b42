package app_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

// startError returns why an app does not start.
func startError(t *testing.T, config app.Config, setup func(*app.App) error) error {
	config.Name = "test"
	a, err := app.New(t.Context(), config, app.Settings{DB: dbtest.New(t), BackupDir: t.TempDir()}, setup)
	if err == nil {
		check(t, a.Close())
	}
	return err
}

func TestMiddlewareRunsOnceInOrderAndKnowsTheCaller(t *testing.T) {
	signing := func(name string) func(http.Handler) http.Handler {
		return func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				caller, _ := crud.CallerFrom(r.Context())
				w.Header().Add("Passed", name+":"+caller.Role)
				next.ServeHTTP(w, r)
			})
		}
	}
	a := apptest.New(t, func(a *app.App) error {
		a.Use(signing("first"))
		a.Mount("/notes", crud.NewResource[Note](a.DB))
		a.Use(signing("second"))
		return nil
	})
	wantPassed := func(got *apptest.Response, want string) {
		t.Helper()
		if passed := strings.Join(got.Header["Passed"], " "); passed != want {
			t.Errorf("the request passed %q, want %q", passed, want)
		}
	}
	owner := a.As(auth.Owner)
	for _, path := range []string{"/api/notes", "/api/nothing", "/admin/notes", "/healthz", "/nothing"} {
		wantPassed(owner.Get(path), "first:owner second:owner")
	}
	wantPassed(a.Visitor().Get("/api/notes").Want(401), "first: second:")
	wantPassed(a.Visitor().With("Authorization", "Bearer satchel_wrong").Get("/api/notes").Want(401), "")
}

// A bareWriter has none of the optional methods of a writer.
type bareWriter struct{ http.ResponseWriter }

// A trustingWriter takes for granted that the writer which it wraps can flush.
type trustingWriter struct{ http.ResponseWriter }

func (w trustingWriter) Flush() { w.ResponseWriter.(http.Flusher).Flush() }

func wrapping[W http.ResponseWriter](wrap func(http.ResponseWriter) W) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(wrap(w), r) })
	}
}

func TestFeedsAndDeadlinesWorkThroughMiddlewareThatWrapsTheWriter(t *testing.T) {
	bare := wrapping(func(w http.ResponseWriter) bareWriter { return bareWriter{w} })
	a := apptest.New(t, func(a *app.App) error {
		a.Use(bare)
		a.Use(wrapping(func(w http.ResponseWriter) trustingWriter { return trustingWriter{w} }))
		a.Use(bare)
		a.HandlePublic("GET /patient", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			control := http.NewResponseController(w)
			if err := errors.Join(control.SetReadDeadline(time.Time{}), control.SetWriteDeadline(time.Time{})); err != nil {
				t.Error(err)
			}
		}))
		return liveNotes(a)
	})
	owner := a.As(auth.Owner)
	owner.Get("/patient").Want(200)
	for name, follow := range transports {
		next := must(follow(testwait.Context(t), a.URL+"/api/_changes", owner.Header()))
		next.want(t, "ready")
		owner.Post("/api/notes", map[string]string{"title": name}).Want(201)
		next.want(t, "create "+name)
	}
}

func TestAFlushDoesNotGoRoundMiddlewareThatHoldsTheAnswerBack(t *testing.T) {
	a := apptest.New(t, func(a *app.App) error {
		a.Use(func(next http.Handler) http.Handler { return http.TimeoutHandler(next, time.Hour, "") })
		a.HandlePublic("GET /made", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(http.StatusCreated)
			if err := http.NewResponseController(w).Flush(); !errors.Is(err, http.ErrNotSupported) {
				t.Errorf("the flush gives %v", err)
			}
			_, _ = io.WriteString(w, "made")
		}))
		return nil
	})
	a.Visitor().Get("/made").Want(201)
}

func TestMiddlewareThatCannotWorkStopsTheStart(t *testing.T) {
	for want, setup := range map[string]func(*app.App){
		"was given nil": func(a *app.App) { a.Use(nil) },
		"returns nil":   func(a *app.App) { a.Use(func(http.Handler) http.Handler { return nil }) },
		"call it in setup": func(a *app.App) {
			a.OnStart(func(context.Context) error {
				a.Use(func(next http.Handler) http.Handler { return next })
				return nil
			})
		},
	} {
		wantError(t, startError(t, app.Config{}, func(a *app.App) error { setup(a); return nil }), want)
	}
}

func TestMiddlewareThatWrapsTheWriterLearnsTheRoutesPatternAfterwards(t *testing.T) {
	patterns := make(chan string, 2)
	noting := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			next.ServeHTTP(bareWriter{w}, r)
			patterns <- r.Pattern
		})
	}
	a := apptest.New(t, func(a *app.App) error {
		a.Use(noting)
		a.Use(noting)
		a.HandlePublic("GET /rooms/{id}", http.NotFoundHandler())
		return nil
	})
	a.Visitor().Get("/rooms/7")
	for range 2 {
		if got := testwait.Receive(t, "the pattern", patterns); got != "GET /rooms/{id}" {
			t.Errorf("the pattern is %q", got)
		}
	}
}
