package app_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

type (
	none = struct{}

	basketLine struct {
		SKU   string `json:"sku" validate:"required"`
		Count int    `json:"count" validate:"min=1"`
	}
	basket struct {
		Email string          `json:"email" validate:"required,email" doc:"For the receipt."`
		Lines []basketLine    `json:"lines" validate:"max=3,dive"`
		Tip   decimal.Decimal `json:"tip" validate:"gte=0"`
		Pay   string          `json:"pay" validate:"oneof=card cash" crud:"default=card"`
		Due   *crud.Date      `json:"due"`
	}
	checkout struct {
		Shop  int    `path:"shop" json:"shop" validate:"min=1"`
		Trial bool   `query:"trial" json:"trial"`
		Till  string `header:"X-Till" json:"till" validate:"max=3"`
		basket
	}
	report struct {
		From  crud.Date   `query:"from" json:"from" validate:"required"`
		Least int         `query:"least" json:"least"`
		Most  int         `query:"most" json:"most" validate:"gtfield=Least" crud:"default=20"`
		Since *time.Time  `query:"hub.since" json:"since,omitempty"`
		Tags  []string    `query:"tag" json:"tags,omitempty" validate:"dive,max=3"`
		IDs   []uuid.UUID `query:"id" json:"ids,omitempty"`
		Rest  string      `path:"rest" json:"rest"`
	}
)

// echo answers with its input.
func echo[T any](_ context.Context, in T) (T, error) { return in, nil }

// returning returns the function of a route that has no input.
func returning[T any](out T, err error) func(context.Context, none) (T, error) {
	return func(context.Context, none) (T, error) { return out, err }
}

func tills(a *app.App) error {
	app.Route(a, "POST /api/shops/{shop}/checkout", echo[checkout], app.Status(http.StatusCreated), app.Doc("Check out", "Pays."))
	app.Route(a, "GET /api/reports/{rest...}", echo[*report])
	app.Route(a, "DELETE /api/cache", echo[none])
	return nil
}

func TestARouteTakesItsInputFromThePathTheQueryHeadersAndTheBody(t *testing.T) {
	member := apptest.New(t, tills).As("member")
	made := member.With("x-till", "7").
		Post("/api/shops/3/checkout?trial=true", `{"email": "a@b.example", "lines": [{"sku": "<tea>", "count": 2}], "tip": 1.50}`).Want(201)
	wantBody(t, made, `{"shop":3,"trial":true,"till":"7","email":"a@b.example","lines":[{"sku":"<tea>","count":2}],`+
		`"tip":"1.5","pay":"card","due":null}`)
	wantHeader(t, made, "Cache-Control", "no-store")

	wantBody(t, member.Get("/api/reports/a/b%20c?from=2026-04-30&tag=x&tag=y,z&hub.since=2026-04-30T17:00:00+02:00&id="+dossierID).Want(200),
		`{"from":"2026-04-30","least":0,"most":20,"since":"2026-04-30T15:00:00Z","tags":["x","y,z"],"ids":["`+dossierID+`"],"rest":"a/b c"}`)
	wantBody(t, member.Delete("/api/cache").Want(204), "")
	member.Do(http.MethodDelete, "/api/cache", " {} ").Want(204)
	member.Do(http.MethodDelete, "/api/cache", `{"all": true}`).Want(400).WantText("error.fields.all", "is not a known field")
}

func TestARoutesBodyIsRefusedAsAnActionsIs(t *testing.T) {
	a := apptest.Start(t, app.Config{Limits: crud.Limits{BodyBytes: 300, BodyDepth: 4}}, app.Settings{}, func(a *app.App) error {
		a.Mount("/notes", crud.NewResource[Note](a.DB, crud.WithActionInput("pay", func(context.Context, basket, *Note) error { return nil })))
		return tills(a)
	})
	owner := a.As(auth.Owner)
	action := "/api/notes/" + owner.Post("/api/notes", `{"title": "x"}`).Text("id") + "/pay"
	for _, body := range []string{
		``, `{}`, `null`, `[]`, `{"email": "a@b.example"} {}`, `{"email": "a", "email": "b"}`, `{"email": "\u0000"}`, `{"EMAIL": "a@b.example"}`,
		`{"email": 7, "tip": -1, "pay": "gold", "due": "soon", "colour": "red"}`, `{"email": null, "pay": null}`,
		`{"lines": [{"sku": "", "count": 0}, {"count": 1}]}`, `{"lines": [{"SKU": "a"}]}`, `{"lines": [{}, {}, {}, {}]}`, `{"lines": {}}`,
		`{"lines": [[[[[]]]]]}`, `{"email": "` + strings.Repeat("a", 300) + `"}`,
	} {
		for _, client := range []*apptest.Client{owner, owner.With("Accept-Language", "de")} {
			got, want := client.Post("/api/shops/1/checkout", body), client.Post(action, body)
			if got.Status != want.Status || string(got.Body) != string(want.Body) || got.Status < http.StatusBadRequest {
				t.Errorf("%s: got %d %s, and from the action %d %s", body, got.Status, got.Body, want.Status, want.Body)
			}
		}
	}
}

func TestARoutesRulesReachAbsentListsAndNestedDecimals(t *testing.T) {
	type quote struct {
		Lines []struct {
			Price decimal.Decimal `json:"price" validate:"gt=0"`
			Day   crud.Date       `json:"day" validate:"required"`
		} `json:"lines" validate:"min=1,dive"`
		Notes []string `json:"notes" validate:"omitempty,min=2"`
	}
	member := apptest.New(t, func(a *app.App) error {
		app.Route(a, "POST /api/quotes", echo[quote])
		return nil
	}).As("member")
	member.Post("/api/quotes", `{"lines": [{"price": 0.01, "day": "2026-04-30"}]}`).Want(200)
	for body, want := range map[string]string{
		`{}`:                             `{"lines": "must have at least 1 items"}`,
		`{"lines": null}`:                `{"lines": "must have at least 1 items"}`,
		`{"lines": [{"price": "-1"}]}`:   `{"lines[0].price": "must be more than 0", "lines[0].day": "is required"}`,
		`{"lines": [{"price": 1e9999}]}`: `{"lines": "has the wrong shape: a decimal has too many digits"}`,
	} {
		var refusal struct{ Error crud.Error }
		member.Post("/api/quotes", body).Want(400).Decode(&refusal)
		wantJSON(t, refusal.Error.Fields, want)
	}
}

func TestAFieldOfARouteComesOnlyFromWhereItsTagSays(t *testing.T) {
	member := apptest.New(t, tills).As("member")
	wantBody(t, member.Post("/api/shops/1/checkout", `{"email": "a@b.example", "shop": 2, "trial": true, "X-Till": "9", "_key": 1}`).Want(400),
		`{"error":{"code":"validation_failed","message":"some fields are not valid","fields":{"X-Till":"is not a known field",`+
			`"_key":"is not a known field","shop":"is not a known field","trial":"is not a known field"}}}`)
	for _, query := range []string{"shop=2", "email=a@b.example"} {
		member.Post("/api/shops/1/checkout?"+query, `{"email": "a@b.example"}`).Want(400).WantText("error.code", "invalid_query")
	}
}

func TestFaultyParametersOfARouteAreRefused(t *testing.T) {
	member := apptest.Start(t, app.Config{Limits: crud.Limits{ListValues: 2}}, app.Settings{}, tills).As("member")
	wantBody(t, member.With("X-Till", "1234").Post("/api/shops/0/checkout?trial=maybe", `{}`).Want(400),
		`{"error":{"code":"validation_failed","message":"some fields are not valid","fields":{"X-Till":"must be at most 3 characters long",`+
			`"email":"is required","shop":"must be at least 1","trial":"must be true or false"}}}`)
	wantBody(t, member.Get("/api/reports/%00?least=20&tag=a&tag=long&id=7").Want(400),
		`{"error":{"code":"validation_failed","message":"some fields are not valid","fields":{"from":"is required","id":"must be a UUID",`+
			`"most":"must be more than least","rest":"must be valid UTF-8 without NUL characters","tag[1]":"must be at most 3 characters long"}}}`)
	for query, want := range map[string]string{
		"most=1&most=2":     `"most" is repeated; this route takes it once`,
		"tag=a&tag=b&tag=c": `"tag" has more than the limit of 2 values`,
		"Most=1":            `"Most" is unknown; this route takes: from, least, most, hub.since, tag, id`,
		"tag=%zz":           `the query string is malformed (invalid URL escape "%zz")`,
	} {
		member.Get("/api/reports/x?from=2026-04-30&"+query).Want(400).WantText("error.code", "invalid_query").WantText("error.message", want)
	}
}

func TestTheValuesInARoutesBodyAndItsErrorsAreBounded(t *testing.T) {
	member := apptest.New(t, tills).As("member")
	member.Post("/api/shops/1/checkout", `{"lines": [{}`+strings.Repeat(",{}", 100_000)+`]}`).Want(413)
	member.Post("/api/shops/1/checkout", `{"email": "\"`+strings.Repeat(",", 100_001)+`"}`).Want(400)

	unknown := map[string]int{}
	for i := range 500 {
		unknown[fmt.Sprint("key", i)] = i
	}
	var refusal struct{ Error crud.Error }
	member.Post("/api/shops/1/checkout", unknown).Want(400).Decode(&refusal)
	if len(refusal.Error.Fields) != 100 {
		t.Errorf("%d fields are named", len(refusal.Error.Fields))
	}
}

func TestAnInboundWebhookGetsItsHeadersAndItsBodyAsTheyWereSent(t *testing.T) {
	type delivery struct {
		Token string `header:"Authorization" json:"token" validate:"required"`
		Body  []byte `body:"raw" json:"body"`
	}
	a := apptest.New(t, func(a *app.App) error {
		app.Route(a, "POST /hooks/pay", echo[delivery], app.Public())
		return nil
	})
	for _, body := range []string{" {\"a\": 1, \"a\": 2}\r\n", "a=1&b=\xff\x00"} {
		var got delivery
		a.Visitor().With("Authorization", "Bearer theirs").Post("/hooks/pay", body).Want(200).Decode(&got)
		if got.Token != "Bearer theirs" || string(got.Body) != body {
			t.Errorf("%q arrives as %q", body, got)
		}
	}
	a.Visitor().Post("/hooks/pay", nil).Want(400).WantText("error.fields.Authorization", "is required")

	twice, answer := httptest.NewRequest(http.MethodPost, "/hooks/pay", nil), httptest.NewRecorder()
	twice.Header["Authorization"] = []string{"one", "other"}
	a.ServeHTTP(answer, twice)
	if answer.Code != http.StatusBadRequest || !strings.Contains(answer.Body.String(), "is repeated") {
		t.Errorf("a repeated header gets %d %s", answer.Code, answer.Body)
	}
}

func TestOnlyARoutesOwnErrorsReachItsCaller(t *testing.T) {
	var log output
	member := apptest.Start(t, app.Config{}, app.Settings{Logger: slog.New(slog.NewTextHandler(&log, nil))}, func(a *app.App) error {
		app.Route(a, "GET /api/refused", returning("", fmt.Errorf("paying: %w", crud.Errorf(crud.CodeConflict, "sold out"))))
		app.Route(a, "GET /api/failed", returning("", errors.New("secret cause")))
		app.Route(a, "GET /api/panicked", func(context.Context, none) (none, error) { panic("secret panic") })
		app.Route(a, "GET /api/nil", returning[*basket](nil, nil))
		app.Route(a, "GET /api/unencodable", returning[any](func() {}, nil))
		return nil
	}).As("member")
	member.Get("/api/refused").Want(409).WantText("error.message", "sold out")
	for path, cause := range map[string]string{
		"failed": "secret cause", "panicked": "secret panic", "nil": "a nil pointer and no error", "unencodable": "unsupported type",
	} {
		got := member.Get("/api/"+path).Want(500).WantText("error.code", "internal")
		if strings.Contains(string(got.Body), cause) || !strings.Contains(log.String(), cause) {
			t.Errorf("%s is answered with %s, and the log has %s", path, got.Body, &log)
		}
	}
}

func TestARoutesCapabilitiesCanBeGrantedInTheAdmin(t *testing.T) {
	a := apptest.New(t, func(a *app.App) error {
		app.Route(a, "POST /api/refunds", echo[basket], app.Require("refunds.make", "tills.open"))
		return nil
	})
	a.Grant("cashier", "refunds.make")
	a.Grant("manager", "refunds.make", "tills.open")
	a.Visitor().Post("/api/refunds", "[").Want(401)
	a.As("cashier").Post("/api/refunds", "[").Want(403).WantText("error.message", `missing capability "tills.open"`)
	a.As("manager").Post("/api/refunds", "[").Want(400)
	if grid := string(a.As(auth.Owner).Get("/admin/_settings/roles").Want(200).Body); !strings.Contains(grid, "tills.open") {
		t.Error("the grid of roles lacks the capability")
	}
}

func TestAnotherSiteCannotWriteToARouteWithTheCookie(t *testing.T) {
	a := apptest.New(t, func(a *app.App) error {
		app.Route(a, "POST /api/closed", echo[none])
		app.Route(a, "POST /open", echo[none], app.Public())
		return nil
	})
	browser := a.Visitor().With("Cookie", cookieOf(a.As(auth.Owner)))
	for _, path := range []string{"/api/closed", "/open"} {
		browser.With("Sec-Fetch-Site", "same-origin").Post(path, nil).Want(204)
		browser.With("Sec-Fetch-Site", "cross-site").Post(path, nil).Want(403)
	}
}

func TestRoutesAreRateLimitedByAddressIfPublicAndElseByUser(t *testing.T) {
	a := apptest.Start(t, app.Config{}, app.Settings{TrustedProxies: []string{"127.0.0.1"}}, func(a *app.App) error {
		app.Route(a, "GET /default", echo[none], app.Public())
		app.Route(a, "GET /unlimited", echo[none], app.Public(), app.RateLimit(0))
		app.Route(a, "GET /scarce", echo[none], app.RateLimit(1), app.Public())
		app.Route(a, "GET /members", echo[none], app.RateLimit(1))
		return nil
	})
	visitor, member := a.Visitor().Unchecked(), a.As("member")
	statuses := func(path string) (all []int) {
		for range 200 {
			answer := httptest.NewRecorder()
			a.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, path, nil))
			all = append(all, answer.Code)
		}
		return all
	}
	if first := slices.Index(statuses("/default"), http.StatusTooManyRequests); first < 60 {
		t.Errorf("request %d is the first to be refused", first)
	}
	if slices.Contains(statuses("/unlimited"), http.StatusTooManyRequests) {
		t.Error("a route without a limit has one")
	}

	visitor.Get("/scarce?bad").Want(400)
	wantHeader(t, member.Get("/scarce").Want(429).WantText("error.code", "rate_limited"), "Retry-After", "60")
	visitor.With("X-Forwarded-For", "192.0.2.9").Get("/scarce").Want(204)

	member.Get("/members").Want(204)
	member.Get("/members").Want(429)
	a.As("member").Get("/members").Want(204)
}

func TestARoutesWildcardLeavesAResourceItsOwnRoutes(t *testing.T) {
	type keyed struct {
		Key  string `path:"key" json:"key"`
		Part string `path:"part" json:"part"`
	}
	type single struct {
		Key string `path:"key" json:"key"`
	}
	a := apptest.New(t, func(a *app.App) error {
		a.Mount("/notes", crud.NewResource[Note](a.DB, crud.WithHistory()))
		a.Mount("/workers", crud.NewResource[Worker](a.DB, crud.Except(crud.ActionGet)))
		app.Route(a, "GET /api/notes/{key}/{part}", echo[keyed], app.Require("notes.print"))
		app.Route(a, "GET /api/workers/{key}", echo[single], app.Public())
		app.Route(a, "GET /api/words/{key}", echo[single])
		return nil
	})
	a.Grant("reader", "notes.read", "notes.history")
	owner := a.As(auth.Owner).Unchecked()
	wantHeader(t, owner.Get("/api/workers/_export").Want(200), "Content-Type", "text/csv; charset=utf-8")
	a.Visitor().Unchecked().Get("/api/workers/_export").Want(401)
	id := owner.Post("/api/notes", `{"title": "x"}`).Text("id")
	a.As("reader").Unchecked().Get("/api/notes/"+id+"/_history").Want(200).WantText("items.0.action", "create")

	wantBody(t, owner.Get("/api/notes/a_/b_").Want(200), `{"key":"a_","part":"b_"}`)
	wantBody(t, owner.Get("/api/workers/%5Fmeta").Want(200), `{"key":"_meta"}`)
	wantBody(t, owner.Get("/api/words/_meta").Want(200), `{"key":"_meta"}`)
}

func TestARouteFollowsTheAPIToItsPrefix(t *testing.T) {
	member := apptest.Start(t, app.Config{APIPrefix: "/v1"}, app.Settings{}, func(a *app.App) error {
		app.Route(a, "GET /api/moved", returning("moved", nil))
		app.Route(a, "GET /v1/there", returning("there", nil))
		app.Route(a, "GET /moved", returning(7, nil))
		return nil
	}).As("member")
	wantBody(t, member.Get("/v1/moved").Want(200), `"moved"`)
	wantBody(t, member.Get("/v1/there").Want(200), `"there"`)
	wantBody(t, member.Get("/moved").Want(200), `7`)
	member.Get("/api/moved").Want(404)
	wantHeader(t, member.Post("/v1/moved", nil).Want(405), "Allow", "GET, HEAD")
}

func FuzzARouteAnswersAnyRequestWithoutFailing(f *testing.F) {
	f.Add("trial=1", `{"email": "a@b.example", "lines": [{"sku": "a", "count": 1}], "tip": "1e3"}`)
	f.Add("from=2026-04-30&tag=%ff&id=&most=1e99", `{"lines": [null], "due": "0000-00-00", "\"": "\\"}`)
	a := apptest.New(f, tills)
	header := a.As("member").Header()
	f.Fuzz(func(t *testing.T, query, body string) {
		for method, path := range map[string]string{http.MethodPost: "/api/shops/1/checkout", http.MethodGet: "/api/reports/x"} {
			request, answer := httptest.NewRequest(method, path, strings.NewReader(body)), httptest.NewRecorder()
			request.URL.RawQuery, request.Header = query, header
			a.ServeHTTP(answer, request)
			if answer.Code >= http.StatusInternalServerError {
				t.Errorf("%s with %q and %q gets %d %s", method, query, body, answer.Code, answer.Body)
			}
		}
	})
}
