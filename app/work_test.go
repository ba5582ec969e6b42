package app_test

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
	"github.com/satchel/satchel/web"
)

func TestGoRunsOnlyWhileServingAndCanWriteAsItStops(t *testing.T) {
	var runs atomic.Int32
	p := notesProgram(t)
	p.setup = func(a *app.App) error {
		resource := crud.NewResource[Note](a.DB)
		a.Mount("/notes", resource)
		a.Go(func(ctx context.Context) error {
			runs.Add(1)
			<-ctx.Done()
			_, err := resource.Create(context.WithoutCancel(ctx), &Note{Title: "Last words"})
			return err
		})
		return nil
	}
	s := p.serve()
	testwait.Until(t, "the work to start", func() bool { return runs.Load() == 1 })
	check(t, s.stop())

	p.run("openapi")
	p.run("schema", "plan")
	if exported := p.run("export", "notes"); !strings.Contains(exported, "Last words") || runs.Load() != 1 {
		t.Errorf("after %d runs the notes are %s\n%s", runs.Load(), exported, s.stderr.String())
	}
}

func watchPrinter(context.Context) error { return errors.New("out of paper") }

func TestGoOnAServingAppStartsAtOnceAndItsFailureIsLoggedByName(t *testing.T) {
	var log output
	a := apptest.Start(t, app.Config{}, app.Settings{Logger: slog.New(slog.NewTextHandler(&log, nil))}, nil)
	a.Go(watchPrinter)
	testwait.Until(t, "the failure to be logged", func() bool { return strings.Contains(log.String(), `.watchPrinter error="out of paper"`) })
}

func TestGoDoesNotRunIfTheStartFails(t *testing.T) {
	_, err := app.New(t.Context(), app.Config{Name: "test"}, app.Settings{DB: dbtest.New(t)}, func(a *app.App) error {
		a.Go(func(context.Context) error {
			t.Error("it has run")
			return nil
		})
		a.OnStart(watchPrinter)
		return nil
	})
	wantError(t, err, "out of paper")
}

func TestAPageThatOnStartCannotAddIsLogged(t *testing.T) {
	var log output
	apptest.Start(t, app.Config{}, app.Settings{Logger: slog.New(slog.NewTextHandler(&log, nil))}, func(a *app.App) error {
		a.OnStart(func(context.Context) error {
			a.AddPage(web.Page{Name: "jobs"})
			return nil
		})
		return nil
	})
	wantOutput(t, log.String(), "level=ERROR", "make it during setup", "/admin/_pages/jobs is taken")
}

func TestTheContextOfOnStartLastsUntilClose(t *testing.T) {
	contexts := make(chan context.Context, 1)
	a := must(app.New(t.Context(), app.Config{Name: "test"}, app.Settings{DB: dbtest.New(t)}, func(a *app.App) error {
		a.OnStart(func(ctx context.Context) error {
			contexts <- ctx
			return nil
		})
		return nil
	}))
	ctx := testwait.Receive(t, "OnStart to run", contexts)
	before := ctx.Err()
	check(t, a.Close())
	if before != nil || ctx.Err() == nil {
		t.Errorf("its error is %v before Close, and %v after", before, ctx.Err())
	}
}

func TestSetupSeesTheSettingsAndTheOrigin(t *testing.T) {
	var settings app.Settings
	var origin string
	p := notesProgram(t)
	p.setup = func(a *app.App) error {
		settings, origin = a.Settings(), a.Origin()
		return nil
	}
	if s := p.serve("--rate-limit", "70"); origin != s.url || settings.RateLimit != 70 || settings.DB != p.db {
		t.Errorf("serving at %s, setup sees %s and %+v", s.url, origin, settings)
	}
	if p.run("user", "list", "--base-url", "https://notes.example.com/"); origin != "https://notes.example.com" {
		t.Errorf("the origin is %s", origin)
	}
}
