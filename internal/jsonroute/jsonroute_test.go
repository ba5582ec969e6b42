package jsonroute_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/jsonroute"
)

type order struct {
	Item    string     `json:"item"`
	Sizes   []int      `json:"sizes,omitempty"`
	Due     *time.Time `json:"due,omitempty"`
	Private string     `json:"-"`
}

// options returns those of a route that answers any error with 400 and all that it says.
func options() jsonroute.Options {
	return jsonroute.Options{MaxBody: 300, WriteError: func(w http.ResponseWriter, _ *http.Request, err error) {
		w.WriteHeader(http.StatusBadRequest)
		if e, ok := errors.AsType[*jsonroute.Error](err); ok {
			fmt.Fprint(w, e.Code, " ", e.Fields, " ")
		}
		fmt.Fprint(w, err)
	}}
}

func echo(_ jsonroute.Call, in order) (order, error) { return in, nil }

func post(ctx context.Context, route http.Handler, body io.Reader) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	route.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodPost, "/", body))
	return w
}

func wantAnswer(t *testing.T, route http.Handler, body string, status int, text string) {
	t.Helper()
	got := post(t.Context(), route, strings.NewReader(body))
	if got.Code != status || strings.TrimSpace(got.Body.String()) != text {
		t.Errorf("%.60s: got %d %s, want %d %s", body, got.Code, got.Body, status, text)
	}
}

func TestAFunctionGetsTheBodyAndItsResultIsTheAnswer(t *testing.T) {
	const body = `{"item":"tea","sizes":[1,2],"due":"2026-04-30T17:00:00Z"}`
	created := options()
	created.Status = http.StatusCreated
	route := jsonroute.New(created, echo)
	wantAnswer(t, route, " "+body+"\n", 201, body)
	wantAnswer(t, route, `{"\u0069tem": null}`, 201, `{"item":""}`)

	header := post(t.Context(), route, strings.NewReader(body)).Header()
	if header.Get("Content-Type") != "application/json" || header.Get("Cache-Control") != "no-store" {
		t.Errorf("the headers are %v", header)
	}
	if route.Status != 201 || !reflect.DeepEqual(route.Request, order{}) || !reflect.DeepEqual(route.Response, order{}) {
		t.Errorf("the route is described as %+v", route)
	}
}

func TestAFaultyBodyIsRefusedWithoutItsValues(t *testing.T) {
	const (
		noObject = "invalid_request map[] the body must be one JSON object"
		badTime  = "invalid_request map[] a time in the body is not written like 2026-04-30T17:00:00Z"
		unknown  = ":is not a known field, or is there twice] some fields are not valid"
		mistyped = ":has the wrong type] some fields are not valid"
		field    = "validation_failed map["
	)
	route, long := jsonroute.New(options(), echo), strings.Repeat("k", 200)
	for _, c := range [][2]string{
		{``, noObject}, {`null`, noObject}, {`["secret"]`, noObject}, {`{} {}`, noObject}, {`{"item": "secret`, noObject},
		{`{"colour": "secret"}`, field + "colour" + unknown},
		{`{"Item": "secret"}`, field + "Item" + unknown},
		{`{"item": "tea", "\u0069tem": "secret"}`, field + "item" + unknown},
		{`{"Private": "secret"}`, field + "Private" + unknown},
		{`{"-": "secret"}`, field + "-" + unknown},
		{`{"` + long + `cut": 1}`, field + long + unknown},
		{`{"item": ["secret"]}`, field + "item" + mistyped},
		{`{"sizes": [1, "secret"]}`, field + "sizes" + mistyped},
		{`{"due": "secret"}`, badTime}, {`{"due": 7}`, badTime},
	} {
		wantAnswer(t, route, c[0], 400, c[1])
	}
}

func TestABodyMustArriveWholeAndWithinTheLimit(t *testing.T) {
	route := jsonroute.New(options(), echo)
	wantAnswer(t, route, "{}"+strings.Repeat(" ", 298), 200, `{"item":""}`)
	wantAnswer(t, route, "{}"+strings.Repeat(" ", 299), 400, "too_large map[] the body is larger than the limit of 300 bytes")

	broken := io.MultiReader(strings.NewReader("{}"), iotest.ErrReader(io.ErrUnexpectedEOF))
	if got := post(t.Context(), route, broken).Body.String(); got != "invalid_request map[] the body did not arrive whole" {
		t.Errorf("a broken body gives %s", got)
	}
}

func TestARouteWithoutBodiesRefusesKeysUnlessItLeavesThemUnread(t *testing.T) {
	lax := options()
	lax.AllowEmpty = true
	none := jsonroute.New(lax, func(jsonroute.Call, jsonroute.None) (jsonroute.None, error) { return jsonroute.None{}, nil })
	wantAnswer(t, none, " ", 204, "")
	wantAnswer(t, none, "{}", 204, "")
	wantAnswer(t, none, `{"a": 1}`, 400, "validation_failed map[a:is not a known field, or is there twice] some fields are not valid")

	unread := jsonroute.New(options(), func(c jsonroute.Call, _ jsonroute.Unread) (string, error) {
		body, err := io.ReadAll(c.Body)
		return string(body), err
	})
	wantAnswer(t, unread, "not JSON", 200, `"not JSON"`)
	if none.Request != nil || none.Response != nil || none.Status != 204 || unread.Request != nil {
		t.Errorf("the routes are described as %+v and %+v", none, unread)
	}
}

func TestTheCheckComesBeforeTheBodyAndErrorsAreWrittenAsTheyAre(t *testing.T) {
	closed := options()
	closed.Check = func(context.Context) error { return errors.New("closed") }
	wantAnswer(t, jsonroute.New(closed, echo), "not JSON", 400, "closed")

	failing := jsonroute.New(options(), func(_ jsonroute.Call, in order) (order, error) { return in, errors.New("sold out") })
	wantAnswer(t, failing, "{}", 400, "sold out")
}

func TestFieldErrorsAreInTheContextsLanguage(t *testing.T) {
	ctx := i18n.WithLanguage(t.Context(), i18n.Pseudo())
	for _, body := range []string{`{"item": 1}`, `{"Item": 1}`} {
		if got := post(ctx, jsonroute.New(options(), echo), strings.NewReader(body)).Body.String(); !strings.Contains(got, "tem:⟦") {
			t.Errorf("%s gives %s", body, got)
		}
	}
}

func TestAFieldWithoutAKeyPanicsAtRegistration(t *testing.T) {
	type untagged struct{ Item string }
	defer func() {
		if got := fmt.Sprint(recover()); !strings.Contains(got, "untagged.Item needs a name") {
			t.Errorf("the panic is %s", got)
		}
	}()
	jsonroute.New(options(), func(jsonroute.Call, untagged) (order, error) { return order{}, nil })
}

func FuzzAnAcceptedBodyMeansWhatItDoesToPackageJSON(f *testing.F) {
	for _, seed := range []string{
		`{"item": "tea", "sizes": [1], "due": "2026-04-30T17:00:00Z"}`, `{"item": "a", "item": "b"}`, `{"ITEM": ""}`, `{"ſizes": []}`,
		`{"sizes": [1e999]}`, "{\"item\": \"\xff\"}", `{"due": null}`, `{}{}`, `[`, ``,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		var got *order
		route := jsonroute.New(options(), func(_ jsonroute.Call, in order) (jsonroute.None, error) {
			got = &in
			return jsonroute.None{}, nil
		})
		if answer := post(t.Context(), route, strings.NewReader(body)); (got == nil) != (answer.Code == 400) {
			t.Fatalf("%q is answered with %d, and read as %+v", body, answer.Code, got)
		}
		if got == nil {
			return
		}
		text := []byte(strings.TrimSpace(body))
		var want order
		if err := json.Unmarshal(text, &want); err != nil || !reflect.DeepEqual(*got, want) {
			t.Fatalf("%q is read as %+v, want %+v, %v", body, *got, want, err)
		}
		var byKey map[string]json.RawMessage
		members, _ := jsonroute.Members(text)
		if err := json.Unmarshal(text, &byKey); err != nil || byKey == nil || len(byKey) != len(members) {
			t.Fatalf("%q is accepted with the members %q: %v", body, members, err)
		}
		for key := range byKey {
			if !slices.Contains([]string{"item", "sizes", "due"}, key) {
				t.Fatalf("%q is accepted with the key %q", body, key)
			}
		}
	})
}
