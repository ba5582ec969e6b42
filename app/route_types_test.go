package app_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// None of these types reads back what it writes.
type (
	maybe struct {
		Given bool
		Value string
	}
	cents   int
	masked  string
	handle  string
	level   int
	commaed []string
)

func (m *maybe) UnmarshalJSON(text []byte) error {
	m.Given = true
	return json.Unmarshal(text, &m.Value)
}

func (c *cents) UnmarshalJSON(text []byte) error {
	var whole int
	err := json.Unmarshal(text, &whole)
	*c = cents(whole * 100)
	return err
}

func (masked) MarshalText() ([]byte, error) { return []byte("***"), nil }

func (h *handle) UnmarshalText(text []byte) error {
	*h = "@" + handle(text)
	return nil
}

func (l *level) UnmarshalText(text []byte) error {
	*l = level(len(text))
	return nil
}

func (c *commaed) UnmarshalText(text []byte) error {
	*c = strings.Split(string(text), ",")
	return nil
}

func TestAnInputsOwnTypesDecodeWhatWasSentOnce(t *testing.T) {
	type input struct {
		Note   maybe              `json:"note"`
		Prices []cents            `json:"prices"`
		PIN    masked             `json:"pin"`
		Card   struct{ C masked } `json:"card"`
		Handle handle             `json:"handle"`
		Shop   handle             `json:"shop" crud:"default=main"`
	}
	var got string
	owner := apptest.New(t, func(a *app.App) error {
		app.Route(a, "POST /api/pay", func(_ context.Context, in input) (none, error) {
			got = fmt.Sprint(in)
			return none{}, nil
		})
		a.Mount("/notes", crud.NewResource[Note](a.DB, crud.WithActionInput("pay", func(_ context.Context, in input, _ *Note) error {
			got = fmt.Sprint(in)
			return nil
		})))
		return nil
	}).As(auth.Owner).Unchecked()
	action := "/api/notes/" + owner.Post("/api/notes", `{"title": "x"}`).Text("id") + "/pay"
	for _, path := range []string{"/api/pay", action} {
		for body, want := range map[string]string{
			`{}`: "{{false } []  {}  @main}",
			`{"note": "hi", "prices": [12], "pin": "7", "card": {"C": "8"}, "handle": "ann"}`: "{{true hi} [1200] 7 {8} @ann @main}",
		} {
			got = ""
			if answer := owner.Post(path, body); got != want {
				t.Errorf("%s took %s as %q, want %q; it answered %s", path, body, got, want, answer.Body)
			}
		}
	}
}

func TestARouteWhoseInputHasADecoderThatWouldNotBeCalledStopsTheStart(t *testing.T) {
	type input struct {
		Price cents `json:"price"`
		Level level `query:"level"`
	}
	type listed struct {
		Tags commaed `query:"tags"`
	}
	wantFaults(t, func(a *app.App) {
		app.Route(a, "POST /api/a", taking[input])
		app.Route(a, "GET /api/b", taking[listed])
	},
		"input.Price: the UnmarshalJSON of app_test.cents would not be called", "input.Level: the UnmarshalText of app_test.level would not",
		"listed.Tags: a app_test.commaed cannot come from the query",
	)
}

func TestARouteRefusesANullThatWouldBecomeZeroAndAHugeDecimalInAWrapper(t *testing.T) {
	type money struct{ decimal.Decimal }
	type input struct {
		Counts []int                 `json:"counts"`
		Gaps   []*int                `json:"gaps"`
		Line   *struct{ Count int }  `json:"line"`
		Prices []decimal.NullDecimal `json:"prices"`
		Sums   []money               `json:"sums"`
	}
	member := apptest.New(t, func(a *app.App) error {
		app.Route(a, "POST /api/a", taking[input])
		return nil
	}).As("member").Unchecked()
	member.Post("/api/a", `{"counts": null, "gaps": [1, null], "line": null, "prices": [null, 1.5], "sums": ["2"]}`).Want(204)
	for body, want := range map[string]string{
		`{"counts": [1, null]}`:     `{"counts": "has the wrong shape: unexpected null"}`,
		`{"line": {"Count": null}}`: `{"line": "has the wrong shape: unexpected null"}`,
		`{"prices": [1e9999]}`:      `{"prices": "has the wrong shape: a decimal has too many digits"}`,
		`{"sums": ["1e9999"]}`:      `{"sums": "has the wrong shape: a decimal has too many digits"}`,
	} {
		var refusal struct{ Error crud.Error }
		member.Post("/api/a", body).Want(400).Decode(&refusal)
		wantJSON(t, refusal.Error.Fields, want)
	}
}
