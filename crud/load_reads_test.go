package crud_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/testwait"
)

func TestAQueryIsStoppedAtTheLimitAfterItsFirstRowToo(t *testing.T) {
	_, tables := withEndlessView(t, crud.Limits{ReadTimeout: 300 * time.Millisecond})
	for _, request := range []string{"GET /?count=false&filter=i:eq:1", "GET /_export?filter=i:eq:1"} {
		got := testwait.Receive(t, "the answer", later(func() answer { return call(t, tables["endless"], request, "") }))
		mentions(t, got.fails(503, "unavailable").body, "the limit is 300ms")
	}
}

func TestAQueryIsStoppedWhenItsCallerHangsUp(t *testing.T) {
	db, tables := withEndlessView(t, crud.Limits{ReadTimeout: time.Hour})
	statuses := together(t, 8, func(int) answer { return list(impatient(t), tables["endless"], "count=false", "filter=i:eq:1") })
	equal(t, "statuses", fmt.Sprint(statuses), "[503 503 503 503 503 503 503 503]")
	list(t, tables["t"]).is(200)
	check(t, testwait.Receive(t, "the database to close", later(db.Close)))
}

func TestAQueryInAClientsTransactionIsStoppedAtTheLimit(t *testing.T) {
	db, tables := withEndlessView(t, crud.Limits{ReadTimeout: 300 * time.Millisecond})
	notes := declare[Note](t, db, crud.WithHooks(crud.Hooks[Note]{
		AfterCreate: func(ctx context.Context, n *Note) (err error) {
			if n.Title == "slow" {
				_, err = tables["endless"].List(ctx, query.Query{Where: []query.Condition{query.Field("i").Eq(1)}})
			}
			return err
		},
	}))
	got := testwait.Receive(t, "the answer", later(func() answer { return call(t, notes, "POST /", `{"title":"slow"}`) }))
	mentions(t, got.fails(503, "unavailable").body, "the limit is 300ms")
	create(t, notes, `{"title":"quick"}`)
	sameList(t, "notes", titles(t, db), "quick")
}

func TestConcurrentSlowQueriesLeaveReadersToOthers(t *testing.T) {
	testwait.SkipIfShort(t, "puts a server under load")
	db, tables := withEndlessView(t, crud.Limits{ReadTimeout: time.Hour})
	ctx, hangUp := context.WithCancel(t.Context())
	var slow sync.WaitGroup
	defer testwait.Call(t, "the slow queries to be cancelled", slow.Wait)
	defer hangUp()
	crowd := func(caller crud.Caller) {
		t.Helper()
		list(t, as(caller, tables["t"])).is(200)
		for range 300 {
			slow.Go(func() {
				_, _ = tables["endless"].List(crud.WithCaller(ctx, caller), query.Query{Where: []query.Condition{query.Field("i").Eq(1)}})
			})
		}
		testwait.Until(t, caller.UserID+" to have a full share", func() bool { return list(impatient(t), as(caller, tables["t"])).status == 503 })
	}
	for _, caller := range []crud.Caller{ann, abe, bob, {}} {
		crowd(caller)
	}
	for i := 0; i < 100 && list(impatient(t), as(crud.Caller{UserID: fmt.Sprint(i), OrganizationID: fmt.Sprint(i)}, tables["t"])).status == 200; i++ {
		crowd(crud.Caller{UserID: fmt.Sprint(i), OrganizationID: fmt.Sprint(i)})
	}
	check(t, testwait.Receive(t, "the ping", later(func() error { return db.Ping(t.Context()) })))
}

// With 20,000 rows, a cost that grew with their product would pass the time limit many times over.
func TestRelationFiltersTakeOnePassOverTheRows(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	const last = 20_000
	o, owner := newOffice(t, crud.Limits{}), fmt.Sprintf("CASE i WHEN %d THEN 2 ELSE 1 END", last)
	execOutside(t, o.address, `
		INSERT INTO clients (id, organization_id, name) VALUES (1, 'acme', 'many'), (2, 'acme', 'one');
		INSERT INTO marks (id, organization_id, name) VALUES (1, 'acme', 'common'), (2, 'acme', 'rare');`+
		upTo(last)+"INSERT INTO cases (id, organization_id, subject, body, client_id) SELECT i, 'acme', 's' || i, '', "+owner+" FROM n;"+
		upTo(last-1)+"INSERT INTO remarks (id, organization_id, case_id) SELECT i, 'acme', i FROM n;"+
		upTo(last)+"INSERT INTO case_marks (case_id, mark_id) SELECT i, "+owner+" FROM n")
	for _, params := range []string{
		"filter=client.cases.marks.name:eq:rare", "filter=marks.cases.marks.name:eq:rare", "filter=marks.cases.client.name:eq:one",
		"filter=client.cases.subject:contains:20000", "filter=client.cases.remarks.id:is_null",
		"any=marks.cases.marks.name:eq:rare&any=subject:eq:none",
	} {
		call(t, o.as(ann), "GET /cases?sort=id:desc&"+params, "").yields("items.id", "20000")
		call(t, o.as(bob), "GET /cases?"+params, "").yields("items.id", "")
	}
}

func TestRelationFiltersTakeOnePassWithoutAnIndexToo(t *testing.T) {
	const last = 30_000
	address := newDatabase(t)
	execOutside(t, address, `
		CREATE TABLE hives (id INTEGER PRIMARY KEY);
		CREATE TABLE bees (id INTEGER PRIMARY KEY, hive_id INTEGER REFERENCES hives);`+
		upTo(last)+"INSERT INTO hives SELECT i FROM n;"+upTo(last-1)+"INSERT INTO bees SELECT i, i FROM n")
	hives := existing(t, openAt(t, address))["hives"]
	list(t, hives, "filter=bees.id:is_null").yields("items.id", "30000")
	list(t, hives, "any=bees.hive_id:gt:29998", "any=id:eq:0").yields("items.id", "29999")
}

func TestAnAnswerIsRefusedByNameIfItShowsTheSameRowsTooOften(t *testing.T) {
	o := newOffice(t, crud.Limits{})
	o.addCases(ann, 1, 60_000)
	execOutside(t, o.address, upTo(200)+"INSERT INTO remarks (id, organization_id, case_id) SELECT i, 'acme', 1 FROM n")
	call(t, o.as(ann), "GET /remarks?limit=120&include=case.remarks.case", "").refused("limit of 104857600 bytes", "include less")
	equal(t, "cases shown", len(call(t, o.as(ann), "GET /remarks?limit=1&include=case.remarks.case", "").pluck("items.case.remarks.case.id")), 200)

	_, err := o.cases.List(crud.WithCaller(t.Context(), ann), query.Query{Include: []string{"remarks.case"}})
	check(t, err)
}

func TestAPageOfTwoHundredLargeRecordsIsServed(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	o := newOffice(t, crud.Limits{})
	o.addCases(ann, 200, 100_000)
	bodies := call(t, o.as(ann), "GET /cases?limit=200", "").column("body")
	equal(t, "bodies", len(bodies), 200)
	equal(t, "the last is whole", bodies[199] == strings.Repeat("x", 100_000), true)
}

func TestLongTextsAreStreamedUnchanged(t *testing.T) {
	o := newOffice(t, crud.Limits{})
	for shift := range 8 {
		body := strings.Repeat("a", shift) + strings.Repeat("é\"😀\x01北\n", 30_000)
		made, err := o.cases.Create(crud.WithCaller(t.Context(), ann), &Case{Body: body})
		check(t, err)
		got := call(t, as(ann, o.API), fmt.Sprint("GET /cases/", made.ID), "").is(200)
		equal(t, "the body is unchanged", got.field("body") == body, true)
		equal(t, "its declared length", got.header.Get("Content-Length"), "")
	}
}

func TestEveryReadIsHeldToTheLimitInBytes(t *testing.T) {
	o := newOffice(t, crud.Limits{AnswerBytes: 100_000}, crud.WithHistory())
	o.addCases(ann, 5, 30_000)
	api, ctx := as(ann, o.API), crud.WithCaller(t.Context(), ann)
	for _, letter := range "abc" {
		call(t, api, "PATCH /cases/1", `{"body":"`+strings.Repeat(string(letter), 30_000)+`"}`).is(200)
	}
	for _, request := range []string{"GET /cases", "GET /cases?cursor=", "GET /cases/1/_history"} {
		call(t, api, request, "").refused("limit of 100000 bytes")
	}
	call(t, api, "POST /cases/_query", `{"group_by":["id","body"]}`).refused("limit of 100000 bytes")
	for _, operation := range []string{`{"method":"GET","resource":"cases","id":2}`, `{"method":"PATCH","resource":"cases","id":2,"body":{"subject":"new"}}`} {
		mentions(t, batch(t, api, times(4, operation)).fails(413, "too_large").body, "limit of 100000 bytes", `"index":3`)
	}
	call(t, api, "GET /cases/2", "").has(`{"subject":""}`)
	_, err := o.cases.List(ctx, query.Query{})
	mentions(t, err, "limit of 100000 bytes")

	for _, request := range []string{"GET /cases?limit=2", "GET /cases?select=id,subject", "GET /cases/1/_history?limit=1&page=4"} {
		call(t, api, request, "").is(200)
	}
	_, err = o.cases.List(crud.AsSystem(ctx), query.Query{})
	check(t, err)
}

func TestExportsWalksAndSingleRecordsMayPassTheLimitInBytes(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	o := newOffice(t, crud.Limits{AnswerBytes: 2 << 20})
	o.addCases(ann, 20, 10)
	o.addCases(ann, 1, 3<<20)
	o.addCases(ann, 30, 200_000)
	o.addCases(ann, 250, 10)
	call(t, o.as(ann), "GET /cases/21", "").is(200)
	for _, params := range []string{"", "&sort=subject", "&filter=id:neq:21&include=remarks", "&filter=id:neq:21&sort=id:desc"} {
		lines := strings.Split(strings.TrimSpace(call(t, o.as(ann), "GET /cases/_export?format=ndjson"+params, "").is(200).body), "\n")
		seen := map[any]bool{}
		for _, line := range lines {
			seen[parse(t, line)["id"]] = true
		}
		want := 301 - strings.Count(params, "neq")
		equal(t, params+": lines and distinct records", [2]int{len(lines), len(seen)}, [2]int{want, want})
	}
	var keys int64
	for record, err := range o.cases.All(crud.WithCaller(t.Context(), ann), query.Query{}) {
		check(t, err)
		keys += record.ID
	}
	equal(t, "the sum of the keys", keys, 301*302/2)
}

func TestASlowClientHoldsOnlyItsOwnShareOfMemory(t *testing.T) {
	o := newOffice(t, crud.Limits{AnswerBytes: 4 << 20, ReadTimeout: time.Hour})
	o.addCases(ann, 10, 400_000)
	o.addCases(bob, 4, 400_000)
	finish := readSlowly(t, o.as(ann), "/cases")

	call(t, o.as(bob), "GET /cases", "").is(200)
	call(t, o.as(abe), "GET /cases?limit=1", "").is(200)
	call(t, o.as(ann), "GET /cases?select=id", "").is(200)
	call(impatient(t), o.as(ann), "GET /cases/1", "").fails(503, "unavailable")
	mentions(t, call(t, o.as(ann), "PATCH /cases/1", `{"subject":"new"}`).fails(503, "unavailable").body, "other large answers")

	waiting := later(func() answer { return call(t, o.as(ann), "GET /cases", "") })
	equal(t, "the slow answer's status", finish(), 200)
	testwait.Receive(t, "the waiting request", waiting).yields("items.id", "1 2 3 4 5 6 7 8 9 10")
	call(t, o.as(ann), "GET /cases/1", "").has(`{"subject":""}`)
}

func TestConcurrentLargeAnswersTakeTurnsAndAllSucceed(t *testing.T) {
	o := newOffice(t, crud.Limits{AnswerBytes: 2 << 20, ReadTimeout: time.Minute})
	o.addCases(ann, 5, 300_000)
	statuses := together(t, 12, func(i int) answer {
		return call(t, o.as([]crud.Caller{ann, abe}[i%2]), fmt.Sprintf("GET /cases?limit=%d", 1+i%5), "")
	})
	equal(t, "statuses", fmt.Sprint(statuses), "["+strings.TrimSpace(strings.Repeat("200 ", 12))+"]")
}
