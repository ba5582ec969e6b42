package app_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
)

func ExampleMain() {
	type Note struct {
		crud.Base
		Title string `json:"title" validate:"required,max=200" crud:"search,sort"`
	}

	app.Main(app.Config{Name: "notes"}, func(a *app.App) error {
		a.Mount("/notes", crud.NewResource[Note](a.DB))
		return nil
	})
}

// Without Main, an app is a handler for a server of your own.
func ExampleNew() {
	dir, _ := os.MkdirTemp("", "notes")
	defer func() { _ = os.RemoveAll(dir) }()
	settings := app.Settings{DB: filepath.Join(dir, "notes.db"), Logger: slog.New(slog.DiscardHandler)}
	a, err := app.New(context.Background(), app.Config{Name: "notes"}, settings, func(a *app.App) error {
		a.Mount("/notes", crud.NewResource[Note](a.DB, crud.Public(crud.ActionList)))
		return nil
	})
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = a.Close() }()

	for _, method := range []string{http.MethodGet, http.MethodPost} {
		answer := httptest.NewRecorder()
		a.ServeHTTP(answer, httptest.NewRequest(method, "/api/notes", nil))
		fmt.Println(method, answer.Code)
	}
	// Output:
	// GET 200
	// POST 401
}

func ExampleRoute() {
	type Greeting struct {
		Name  string `path:"name" validate:"max=20"`
		Times int    `query:"times" validate:"min=1,max=3" crud:"default=1"`
	}
	greet := func(_ context.Context, in Greeting) ([]string, error) {
		return slices.Repeat([]string{"Hello, " + in.Name}, in.Times), nil
	}

	dir, _ := os.MkdirTemp("", "greeter")
	defer func() { _ = os.RemoveAll(dir) }()
	settings := app.Settings{DB: filepath.Join(dir, "greeter.db"), Logger: slog.New(slog.DiscardHandler)}
	a, err := app.New(context.Background(), app.Config{Name: "greeter"}, settings, func(a *app.App) error {
		app.Route(a, "GET /api/greetings/{name}", greet, app.Public())
		return nil
	})
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = a.Close() }()

	for _, path := range []string{"/api/greetings/Ann?times=2", "/api/greetings/Ann?times=9"} {
		answer := httptest.NewRecorder()
		a.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, path, nil))
		fmt.Print(answer.Body)
	}
	// Output:
	// ["Hello, Ann","Hello, Ann"]
	// {"error":{"code":"validation_failed","message":"some fields are not valid","fields":{"times":"must be at most 3"}}}
}
