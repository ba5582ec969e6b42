package crud_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/testwait"
)

// A Fuse is a record whose own encoding can panic.
type Fuse struct {
	ID   int64  `json:"id" bun:"id,pk,autoincrement"`
	Name string `json:"name"`
}

type shownFuse string

func (s shownFuse) MarshalJSON() ([]byte, error) {
	if s == "blown" {
		panic("blown")
	}
	return []byte(`{"name":"` + s + `"}`), nil
}

func TestAPanicInTheMiddleOfAnExportCutsItShort(t *testing.T) {
	db := open(t, crud.WithLogger(slog.New(slog.DiscardHandler)), crud.WithLimits(crud.Limits{MaxPageSize: 20}))
	fuses := declare[Fuse](t, db, crud.WithPresenter(func(_ context.Context, f *Fuse) shownFuse { return shownFuse(f.Name) }))
	seed(t, fuses, append(slices.Repeat([]Fuse{{Name: strings.Repeat("x", 10_000)}}, 30), Fuse{Name: "blown"})...)
	server := httptest.NewServer(fuses)
	defer server.Close()

	answer, err := testwait.Client.Get(server.URL + "/_export?format=ndjson")
	check(t, err)
	defer func() { _ = answer.Body.Close() }()
	body, err := io.ReadAll(answer.Body)
	if errors.Is(err, context.DeadlineExceeded) {
		t.Fatal("the export never ended")
	}
	if answer.StatusCode != http.StatusOK || err == nil {
		t.Errorf("got %d with a whole body, which ends in %q", answer.StatusCode, body[max(0, len(body)-100):])
	}
}

func TestAPanicEndsAFeedWithAnEvent(t *testing.T) {
	b := beaconAt(t, newDatabase(t), crud.WithLogger(slog.New(slog.DiscardHandler)))
	_, start := heard(t.Context(), t, b.api, "")
	b.fire("red")
	b.api.Identify = func(*http.Request) (context.Context, error) { panic("the secret cause") }

	w := httptest.NewRecorder()
	b.api.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/_changes?after="+start, nil))
	mentions(t, w.Body, `data: {"id":"`+start+`","type":"end","error":{"code":"internal"`)
	omits(t, w.Body, "red", "secret")
}

func TestPanicsInScopesAndPresentersLeaveNothingHeld(t *testing.T) {
	type blowKey struct{}
	blow := func(ctx context.Context, where string) {
		if ctx.Value(blowKey{}) == where {
			panic(where)
		}
	}
	fuses := declare[Fuse](t, open(t, crud.WithLogger(slog.New(slog.DiscardHandler))),
		crud.WithScope[Fuse](func(ctx context.Context) []query.Condition { blow(ctx, "scope"); return nil }),
		crud.WithPresenter(func(ctx context.Context, f *Fuse) *Fuse { blow(ctx, "presenter"); return f }))
	seed(t, fuses, Fuse{Name: "whole"})
	for _, where := range []string{"scope", "presenter"} {
		blowing := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			fuses.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), blowKey{}, where)))
		})
		// There are more rounds than a pool has connections.
		for range 20 {
			for _, request := range []string{"GET /", "GET /1", "GET /_export?format=ndjson"} {
				call(t, blowing, request, "").fails(500, "internal")
			}
			call(t, blowing, "POST /", `{"name":"lost"}`, "Idempotency-Key: once").fails(500, "internal")
		}
	}
	call(t, fuses, "POST /", `{"name":"kept"}`, "Idempotency-Key: once").is(201)
	sameList(t, "the fuses", list(t, fuses).column("name"), "whole", "kept")
}

func TestPostgresLeaderWhoPanicsGivesWay(t *testing.T) {
	db, led := openAt(t, postgres(t, "")), make(chan any, 1)
	func() {
		defer func() { led <- recover() }()
		db.Lead(t.Context(), "work", func(context.Context) { panic("fallen") })
	}()
	equal(t, "the first leader", <-led, "fallen")
	go db.Lead(t.Context(), "work", func(context.Context) { led <- "risen" })
	equal(t, "the second leader", testwait.Receive(t, "the next leader", led), "risen")
}
