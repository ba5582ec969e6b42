package crud_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/testwait"
)

type Flare struct {
	ID int64 `json:"id" bun:"id,pk,autoincrement"`
	crud.SoftDelete
	Name string `json:"name"`
	Code string `json:"code" crud:"hidden,default=classified"`
}

// A beacon is one process that serves live flares.
type beacon struct {
	t      *testing.T
	db     *crud.DB
	api    *crud.API
	flares *crud.Resource[Flare]
}

func beaconAt(t *testing.T, address string, opts ...crud.OpenOption) beacon {
	t.Helper()
	b := beacon{t: t, db: openAt(t, address, opts...)}
	b.flares, b.api = declare[Flare](t, b.db, crud.WithLive()), crud.NewAPI(b.db)
	check(t, b.api.Mount("/flares", b.flares))
	return b
}

func (b beacon) fire(names ...string) {
	b.t.Helper()
	check(b.t, b.db.InTx(b.t.Context(), func(ctx context.Context) (err error) {
		for i := 0; err == nil && i < len(names); i++ {
			_, err = b.flares.Create(ctx, &Flare{Name: names[i]})
		}
		return err
	}))
}

// heard opens a feed, and returns all that it tells up to the present and its ID there.
func heard(ctx context.Context, t *testing.T, api *crud.API, after string) (told []string, id string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(ctx, testwait.Limit)
	defer cancel()
	feed, err := api.Feed(ctx, crud.FeedOptions{After: after})
	check(t, err)
	for {
		check(t, ctx.Err())
		events, err := feed.Read(ctx)
		if check(t, err); len(events) == 0 {
			return told, feed.ID()
		}
		for _, e := range events {
			var record struct{ Name string }
			_ = json.Unmarshal(e.Record, &record) // some events have none
			told = append(told, strings.Join(strings.Fields(fmt.Sprint(e.Type, " ", e.RecordID, " ", record.Name, " ", e.Name, " ", string(e.Data))), " "))
		}
	}
}

// hears checks what follows an ID, and returns the next.
func (b beacon) hears(after string, want ...string) string {
	b.t.Helper()
	got, id := heard(b.t.Context(), b.t, b.api, after)
	sameList(b.t, "the events", got, want...)
	return id
}

func TestFeedTellsWhatIsCommittedInOrder(t *testing.T) {
	b, ctx := beaconAt(t, newDatabase(t)), t.Context()
	start := b.hears("")
	b.fire("red")
	check(t, b.db.InTx(ctx, func(ctx context.Context) error {
		for name, outcome := range map[string]error{"undone": errors.New("no"), "green": nil} {
			_ = b.db.InTx(ctx, func(ctx context.Context) error {
				_, err := b.flares.Update(ctx, "1", func(_ context.Context, f *Flare) error { f.Name = name; return nil })
				return errors.Join(err, outcome)
			})
		}
		return nil
	}))
	middle := b.hears(start, "create 1 red", "update 1 green")
	call(t, b.flares, "PATCH /1", `{"name": "green"}`).is(200)
	call(t, b.flares, "DELETE /1", "").is(204)
	call(t, b.flares, "POST /1/_restore", "").is(200)
	b.hears(b.hears(middle, "delete 1", "create 1 green"))
	omits(t, selectTexts(t, b.db, "SELECT body FROM satchel_changes"), "classified")

	// One who is far behind reads the table, in several pieces.
	end, names := b.hears(""), make([]string, 2100)
	b.fire(names...)
	got, _ := heard(ctx, t, b.api, end)
	equal(t, "the number of events", len(got), len(names))
	for i, event := range got {
		equal(t, "an event", event, fmt.Sprint("create ", i+2))
	}
}

func TestFeedResumesOnlyWhereItKnowsWhatFollowed(t *testing.T) {
	b, ctx := beaconAt(t, newDatabase(t)), t.Context()
	b.fire("one")
	early := b.hears("")
	b.fire("two")
	backup := filepath.Join(t.TempDir(), "backup.db")
	check(t, b.db.Backup(ctx, backup))
	b.fire("lost")
	late := b.hears(early, "create 2 two", "create 3 lost")

	// The copy gives the lost change's number to another.
	restored := beaconAt(t, dbtest.From(t, backup))
	restored.hears(late, "reload")
	restored.fire("three")
	restored.hears(restored.hears(late, "reload"))
	restored.hears(early, "create 2 two", "reload", "create 3 three")
	beaconAt(t, backup).hears(early, "create 2 two", "reload")

	got, _ := heard(crud.WithCaller(ctx, crud.Caller{UserID: "another"}), t, b.api, early)
	sameList(t, "the events after someone else's id", got, "reload")
	b.hears("0-madeup", "reload")
	call(t, b.api, "GET /_changes?after=yesterday", "").fails(400, "invalid_query")
}

func TestFeedSaysReloadOnceTheLogIsPruned(t *testing.T) {
	address := newDatabase(t)
	b := beaconAt(t, address, crud.WithLimits(crud.Limits{ChangeRetention: time.Millisecond}))
	empty := b.hears("")
	b.fire("one")
	first := b.hears("")
	b.fire("two", "three")
	last := b.hears("")
	testwait.Until(t, "the changes to be pruned", func() bool { return len(selectTexts(t, b.db, "SELECT kind FROM satchel_changes")) <= 1 })
	b.hears(first, "reload")
	b.hears(last)
	beaconAt(t, address).hears(empty, "reload")
}

func TestPostgresFeedMissesNoChangeThatCommitsLate(t *testing.T) {
	if !dbtest.OnPostgres() {
		t.Skip("this test needs SATCHEL_TEST_POSTGRES")
	}
	address := newDatabase(t)
	a, b := beaconAt(t, address), beaconAt(t, address)
	id := a.hears("")
	check(t, a.db.InTx(t.Context(), func(ctx context.Context) error {
		_, err := a.flares.Create(ctx, &Flare{Name: "slow"})
		b.fire("quick")
		id = b.hears(id, "create 2 quick")
		return err
	}))
	a.hears(id, "create 1 slow")
}

// A copy from PostgreSQL has such entries if their process stopped just after its commit.
func TestFeedTellsOfEntriesThatWereLeftWithoutPlaces(t *testing.T) {
	address := newDatabase(t)
	b := beaconAt(t, address)
	start := b.hears("")
	b.fire("one", "two")
	b.hears("")
	_, err := b.db.Bun(t.Context()).ExecContext(t.Context(), "UPDATE satchel_changes SET seq = 0, mark = 0")
	check(t, err)
	next := beaconAt(t, address)
	next.fire("three")
	next.hears(start, "create 1 one", "create 2 two", "create 3 three")
}

type Consignment struct {
	ID      int64           `json:"id" bun:"id,pk,autoincrement"`
	Name    string          `json:"name"`
	Weight  decimal.Decimal `json:"weight"`
	Volume  float64         `json:"volume"`
	Serial  int64           `json:"serial"`
	Fragile bool            `json:"fragile"`
	SentAt  *time.Time      `json:"sent_at"`
	Day     *crud.Date      `json:"day"`
	Stamp   []byte          `json:"stamp"`
	Extra   json.RawMessage `json:"extra"`
	Route   string          `json:"route" crud:"hidden,default=north"`
	FlareID *int64          `json:"flare_id"`
	Flare   *Flare          `json:"flare" bun:"rel:belongs-to,join:flare_id=id"`
}

func TestFeedAgreesWithTheListOnScopesAndValues(t *testing.T) {
	type scopeKey struct{}
	b := beaconAt(t, newDatabase(t))
	consignments := declare[Consignment](t, b.db, crud.WithLive(), crud.WithScope[Consignment](func(ctx context.Context) []query.Condition {
		scope, _ := ctx.Value(scopeKey{}).([]query.Condition)
		return scope
	}))
	check(t, b.api.Mount("/consignments", consignments))
	b.fire("red")
	start := b.hears("")
	made := create(t, consignments, `{"name": "École", "weight": 8.50, "volume": 2, "serial": 9007199254740993, "fragile": true,
		"sent_at": "2025-03-10T01:00:07.25+09:00", "day": "2025-03-10", "stamp": "AAH/", "extra": {"n":1}, "flare_id": 1}`)
	call(t, consignments, "PUT /1", `{"name": "Plain", "weight": 12}`).is(200)
	call(t, consignments, "DELETE /1", "").is(204)

	feed, err := b.api.Feed(t.Context(), crud.FeedOptions{After: start})
	check(t, err)
	events, err := feed.Read(t.Context())
	check(t, err)
	equal(t, "the record", string(events[0].Record), strings.TrimSpace(made.body))

	first, second := []string{"create 1 École", "delete 1"}, []string{"create 1 Plain", "delete 1"}
	for name, tt := range map[string]struct {
		scope query.Condition
		want  []string
	}{
		"folded text":   {query.Field("name").Contains("éco"), first},
		"decimal":       {query.Field("weight").Gt(9), second},
		"float":         {query.Field("volume").Gte(1.5), first},
		"large integer": {query.Field("serial").Eq(int64(9007199254740993)), first},
		"its neighbour": {query.Field("serial").Eq(int64(9007199254740992)), nil},
		"boolean":       {query.Field("fragile").Eq(false), second},
		"time":          {query.Field("sent_at").Lt(time.Date(2025, 3, 9, 20, 0, 0, 0, time.UTC)), first},
		"null":          {query.Field("day").IsNull(), second},
		"relation":      {query.Field("flare.name").Eq("red"), first},
		"hidden field":  {query.Field("route").Eq("north"), []string{"create 1 École", "update 1 Plain", "delete 1"}},
		"nothing":       {query.Any(), nil},
	} {
		got, _ := heard(context.WithValue(t.Context(), scopeKey{}, []query.Condition{tt.scope}), t, b.api, start)
		sameList(t, name, got, tt.want...)
	}
}

func TestFeedOutlastsAChangeOfTheTable(t *testing.T) {
	address := newDatabase(t)
	b := beaconAt(t, address)
	start := b.hears("")
	b.fire("old")

	type Flare struct {
		ID int64 `json:"id" bun:"id,pk,autoincrement"`
		crud.SoftDelete
		Name   string `json:"name"`
		Code   string `json:"code" crud:"hidden,default=classified"`
		Sealed bool   `json:"sealed"`
	}
	db := openAt(t, address)
	api := crud.NewAPI(db)
	unsealed := crud.WithScope[Flare](func(context.Context) []query.Condition { return []query.Condition{query.Field("sealed").Neq(true)} })
	all, open := crud.NewResource[Flare](db, crud.WithLive()), crud.NewResource[Flare](db, crud.Named("open"), crud.WithLive(), unsealed)
	quiet := crud.NewResource[Flare](db, crud.Named("quiet"))
	check(t, errors.Join(db.Migrate(t.Context()), api.Mount("/all", all), api.Mount("/open", open), api.Mount("/quiet", quiet)))

	// What the scope would have said of the old record cannot be known.
	told := call(t, api, "GET /_changes?follow=false&after="+start, "").is(200).body
	mentions(t, told, `"resource":"flares","record_id":"1","record":{"id":1,"deleted_at":null,"name":"old"}`, `"type":"reload"`)
	omits(t, told, `"sealed"`, `"resource":"open","record_id"`)

	_, id := heard(t.Context(), t, api, "")
	create(t, quiet, `{"name": "new"}`)
	got, _ := heard(t.Context(), t, api, id)
	sameList(t, "the events of a write through another resource", got, "create 2 new", "create 2 new")
	call(t, api, "GET /_changes?resources=quiet", "").fails(400, "invalid_query")
	call(t, api, "GET /_changes?resources=flares,nonesuch", "").fails(404, "not_found")
}

func TestMessageReachesItsUsersOnceItIsStored(t *testing.T) {
	b, ctx := beaconAt(t, newDatabase(t)), t.Context()
	b.db.OnSend(func(ctx context.Context, m crud.Message) error {
		if _, err := b.flares.Create(ctx, &Flare{Name: m.Name}); err != nil || m.Name == "refused" {
			return errors.Join(err, errors.New("the inbox is full"))
		}
		return nil
	})
	ann, bob := crud.WithCaller(ctx, crud.Caller{UserID: "ann"}), crud.WithCaller(ctx, crud.Caller{UserID: "bob"})
	_, annAt := heard(ann, t, b.api, "")
	_, bobAt := heard(bob, t, b.api, "")

	check(t, b.db.Send(ctx, crud.Message{To: []string{"ann"}, Name: "hello", Data: json.RawMessage("{\n\"n\": 9007199254740993}")}))
	check(t, b.db.Broadcast(ctx, "hello", json.RawMessage(`"for replicas"`)))
	for want, m := range map[string]crud.Message{
		"inbox is full":  {To: []string{"ann"}, Name: "refused"},
		"IDs":            {To: []string{""}, Name: "anonymous"},
		"at most 1000":   {To: strings.Fields(strings.Repeat("ann ", 1001)), Name: "crowd"},
		"message's name": {To: []string{"ann"}, Name: "two\nlines"},
		"not JSON":       {To: []string{"ann"}, Name: "broken", Data: json.RawMessage("{")},
	} {
		mentions(t, b.db.Send(ctx, m), want)
	}
	got, _ := heard(ann, t, b.api, annAt)
	sameList(t, "Ann's events", got, `message hello {"n":9007199254740993}`, "create 1 hello")
	got, _ = heard(bob, t, b.api, bobAt)
	sameList(t, "Bob's events", got, "create 1 hello")
}
