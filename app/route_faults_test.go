package app_test

import (
	"context"
	"database/sql"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
)

func taking[In any](context.Context, In) (none, error) { return none{}, nil }

func giving[Out any](context.Context, none) (out Out, err error) { return out, nil }

// wantFaults checks that an app does not start, and that its error has each of some parts.
func wantFaults(t *testing.T, setup func(*app.App), parts ...string) {
	t.Helper()
	err := startError(t, app.Config{}, func(a *app.App) error {
		setup(a)
		return nil
	})
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(err), part) {
			t.Errorf("the error lacks %s", part)
		}
	}
	if t.Failed() {
		t.Log(err)
	}
}

func TestAllThatIsWrongWithTheInputsOfRoutesStopsTheStart(t *testing.T) {
	type misplaced struct {
		ID     string `path:"id"`
		Title  string
		Both   string `query:"a" header:"B"`
		Option int    `query:"n,required"`
		Host   string `header:"host"`
		Page   int    `query:"page"`
		Again  int    `header:"page"`
		secret string `query:"secret"` //nolint:unused // that is its fault
	}
	type mixed struct {
		Raw  []byte `body:"raw"`
		Text string `body:"raw"`
		Name string `json:"name"`
	}
	type mistyped struct {
		Updates chan int     `json:"updates"`
		Shown   fmt.Stringer `json:"shown"`
		Quoted  int          `json:"quoted,string"`
		Worker  *Worker      `json:"worker"`
		Pair    [2]int       `json:"pair"`
		Sender  struct {
			Token string `header:"X-Token"`
		}
		*heading
	}
	type priced struct {
		Price int `json:"price" validate:"mni=0"`
		Count int `json:"count" crud:"default=1"`
	}
	type misruled struct {
		Email  string         `json:"email" validate:"emial"`
		Size   int            `query:"size" crud:"default=big"`
		Lines  []basketLine   `json:"lines"`
		Priced []priced       `json:"priced" validate:"dive"`
		Null   sql.NullString `json:"null"`
	}
	type compound struct {
		Filter map[string]string `query:"filter"`
		IDs    []int             `path:"ids"`
	}
	wantFaults(t, func(a *app.App) {
		app.Route(a, "GET /api/a/{key}", taking[misplaced])
		app.Route(a, "POST /api/b", taking[mixed])
		app.Route(a, "POST /api/c", taking[mistyped])
		app.Route(a, "POST /api/d", taking[misruled])
		app.Route(a, "GET /api/e/{ids}", taking[compound])
		app.Route(a, "POST /api/f", taking[[]string])
		app.Route(a, "POST /api/g", taking[Note])
		app.Route(a, "POST /api/h", taking[crud.File])
	},
		`cannot add the route "GET /api/a/{key}": misplaced.ID: the pattern has no {id}; add it`,
		`misplaced has no field for {key}; add one tagged path:"key"`,
		`misplaced.Title: would be in the body, and a GET has none; tag it query:"title"`,
		`misplaced.Both: is tagged both query and header`, `misplaced.Option: its tag must have just a name`,
		`misplaced.Host: "host" is no header`, `misplaced.Again: has the name "page", as Page does`, `misplaced.secret: is not exported`,
		`mixed.Text: the body as it was sent is a []byte`, `mixed.Name: Raw takes the body too`,
		`mistyped.Updates: JSON has no form for a chan int`, `mistyped.Shown: JSON cannot be decoded into the interface`,
		`mistyped.Quoted: its json tag has the option "string"`, `mistyped.Worker: holds Worker.Cipher, a part of a record`,
		`mistyped.heading: is an embedded pointer`, `mistyped.Pair: a [2]int would drop the values that do not fit`,
		`mistyped.Sender: struct.Token is tagged header, but would come from the body`, `misruled.Priced.Price: validate rule "mni=0"`,
		`misruled.Email: validate rule "emial"`, `misruled.Size: the default "big" must be a whole number`,
		`misruled.Lines: the rules of app_test.basketLine would not be checked; add "dive"`,
		`misruled.Priced.Count: only the input's own fields get their defaults`, `misruled.Null: is a sql.NullString`,
		`compound.Filter: a map[string]string cannot come from the query`, `compound.IDs: a []int cannot come from the path`,
		`its input must be a struct, not a []string`, `Note.ID: is a part of a record that callers may not set`,
		`File has an UnmarshalJSON that would not be called`,
	)
}

func TestFaultyPatternsAndOptionsOfRoutesStopTheStart(t *testing.T) {
	type keyed struct {
		Key string `path:"key"`
	}
	type streamed struct{ Updates []func() }
	wantFaults(t, func(a *app.App) {
		app.Route(a, "/api/a", taking[none])
		app.Route(a, "GET /admin/a", taking[none])
		app.Route(a, "GET /api/{key}", taking[keyed])
		app.Route[none, none](a, "GET /api/b", nil)
		app.Route(a, "GET /api/c", taking[none], app.Public(), app.Require("a.b"), app.Status(302), app.RateLimit(-1))
		app.Route(a, "GET /api/d", giving[int], app.Require("reports"), app.Status(204))
		app.Route(a, "GET /api/e", giving[streamed])
		app.Route(a, "GET /api/f", giving[map[float64]int])
		a.Handle("GET /api/g/{id}", http.NotFoundHandler())
		app.Route(a, "GET /api/g/{key}", taking[keyed])
	},
		`"/api/a": write a method and a path`, `its path is the admin's`, `take the place of Satchel's own routes`, `its function is nil`,
		`it is Public and also needs capabilities`, `Status takes 200 to 204, not 302`, `RateLimit takes`,
		`Require takes capabilities written like "reports.view"`, `return struct{} in place of int`,
		`streamed.Updates: JSON has no form for a func()`, `JSON has no form for the keys of a map[float64]int`,
		`pattern "GET /api/g/{key}" conflicts with pattern "GET /api/g/{id}", as a request could be for either; change`,
	)
}

func TestARouteThatGoesAgainstAResourceStopsTheStart(t *testing.T) {
	type keyed struct {
		Key string `path:"key"`
	}
	type copied Worker
	wantFaults(t, func(a *app.App) {
		a.Mount("/notes", crud.NewResource[Note](a.DB,
			crud.WithAction("finish", func(context.Context, *Note) error { return nil }),
			crud.WithPresenter(func(_ context.Context, n *Note) heading { return heading{Title: n.Title} })))
		app.Route(a, "GET /api/notes/{key}", taking[keyed])
		app.Route(a, "POST /api/notes/{key}/finish", taking[keyed])
		app.Route(a, "GET /api/notes/_export", taking[none])
		app.Route(a, "GET /api/a", giving[crud.Page[*Note]])
		app.Route(a, "GET /api/b", giving[[]copied])
		app.Route(a, "GET /api/c", giving[*optional[Worker]])
	},
		`"GET /api/notes/{key}": the resource at /notes serves that too; choose another path, or declare it with crud.Except("get")`,
		`has the action "finish" there`, `the names that start with "_" are Satchel's`,
		`Note would be sent without the presenter of notes`, `copied.Salary: no resource is declared with this struct`,
		`writes its own JSON, from which the protected fields of Worker cannot be taken`,
	)
}
