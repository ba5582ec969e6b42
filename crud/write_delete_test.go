package crud_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/query"
)

// An orchard has each way in which a deletion can reach other records.
type (
	Orchard struct {
		ID int64 `json:"id" bun:",pk"`
		crud.SoftDelete
		Name string    `json:"name"`
		Map  crud.File `json:"map"`
	}
	Bough struct {
		ID        int64    `json:"id" bun:",pk"`
		Name      string   `json:"name" crud:"search,filter"`
		OrchardID *int64   `json:"orchard_id"`
		ParentID  *int64   `json:"parent_id"`
		Orchard   *Orchard `json:"orchard,omitempty" bun:"rel:belongs-to,join:orchard_id=id,on_delete:CASCADE"`
		Parent    *Bough   `json:"parent,omitempty" bun:"rel:belongs-to,join:parent_id=id,on_delete:CASCADE"`
	}
	Bird struct {
		ID int64 `json:"id" bun:",pk"`
		crud.Tenant
		Name    string  `json:"name"`
		NestID  *int64  `json:"nest_id"`
		RoostID *int64  `json:"roost_id"`
		Nest    *Bough  `json:"nest,omitempty" bun:"rel:belongs-to,join:nest_id=id,on_delete:SET NULL"`
		Roost   *Bough  `json:"roost,omitempty" bun:"rel:belongs-to,join:roost_id=id,on_delete:SET NULL"`
		Perches []Bough `json:"perches,omitempty" bun:"m2m:perches"`
	}
)

type grove struct {
	*crud.API
	t  *testing.T
	db *crud.DB
	// ctx is the historian's.
	ctx context.Context
}

func newGrove(t *testing.T, ofBoughs ...crud.Option) grove {
	db, recorded := open(t), []crud.Option{crud.WithHistory(), crud.WithLive()}
	orchards := crud.NewResource[Orchard](db, append(recorded, crud.WithPurge())...)
	boughs := crud.NewResource[Bough](db, append(ofBoughs, recorded...)...)
	api := mountAll(t, db, orchards, boughs, declare[Bird](t, db, recorded...))
	return grove{API: api, t: t, db: db, ctx: crud.WithCaller(t.Context(), historian)}
}

func (g grove) call(request, body string) answer {
	g.t.Helper()
	return call(g.t, as(historian, g.API), request, body)
}

func (g grove) add(resource string, bodies ...string) {
	g.t.Helper()
	for _, body := range bodies {
		g.call("POST /"+resource, body).is(201)
	}
}

// hears returns what a caller's feed tells of the changes that do makes, sorted.
func (g grove) hears(ctx context.Context, do func()) []string {
	g.t.Helper()
	_, start := heard(ctx, g.t, g.API, "")
	do()
	told, _ := heard(ctx, g.t, g.API, start)
	slices.Sort(told)
	return told
}

func TestADeletedRecordsLinksReachHistoryAndFeedsAtEveryEntrance(t *testing.T) {
	for request, body := range map[string]string{
		"DELETE /boughs/1":                  "",
		"DELETE /boughs?filter=name:eq:low": "",
		"POST /_batch":                      `{"operations": [{"method": "DELETE", "resource": "boughs", "id": 1}]}`,
	} {
		g := newGrove(t)
		g.add("boughs", `{"name":"low"}`, `{"name":"high"}`)
		g.add("birds", `{"name":"wren","perches":[1,2]}`, `{"name":"owl","perches":[2]}`, `{"name":"tit","nest_id":1}`)
		sameList(t, request, g.hears(g.ctx, func() { g.call(request, body) }), "delete 1", "update 1 wren", "update 3 tit")
		mentions(t, g.call("GET /birds/1/_history?limit=1", "").body, "ann@example.com",
			`{"field":"perches","old":["1","2"],"new":["2"],"deleted":true,"label":"low"}`)
		mentions(t, g.call("GET /birds/3/_history?limit=1", "").body, `{"field":"nest_id","old":1,"new":null,"deleted":true,"label":"low"}`)
		sameList(t, "the owl's history", g.call("GET /birds/2/_history", "").column("action"), "create")
	}
}

func TestACascadeIsRecordedOnceForEachRowAtAnyDepth(t *testing.T) {
	const depth = 12
	g := newGrove(t)
	g.add("boughs", `{"name":"trunk"}`)
	want := []string{"delete 1", "update 1 wren", "update 1 wren"}
	for id := 2; id <= depth; id++ {
		g.add("boughs", fmt.Sprintf(`{"parent_id":%d}`, id-1))
		want = append(want, fmt.Sprint("delete ", id))
	}
	g.call("PATCH /boughs/1", fmt.Sprintf(`{"parent_id":%d}`, depth)).is(200) // a circle
	g.add("birds", `{"name":"wren","nest_id":11,"roost_id":12,"perches":[10,12]}`)

	boughs := g.Collection(g.ctx, "boughs")
	foreseen, err := boughs.Consequences(g.ctx, query.Query{Where: []query.Condition{boughs.HasID("1")}})
	check(t, err)
	equal(t, "the count is said to be short", foreseen[0].AtLeast, true)

	slices.Sort(want)
	sameList(t, "events", g.hears(g.ctx, func() { g.call("DELETE /boughs/1", "").is(204) }), want...)
	sameList(t, "deletions", selectTexts(t, g.db, "SELECT CAST(count(*) AS TEXT) FROM satchel_history WHERE action = 'delete'"), "12")
	history := g.call("GET /birds/1/_history", "")
	sameList(t, "the wren's history", history.column("action"), "update", "update", "create")
	mentions(t, history.body, `"old":["10","12"],"new":[],"deleted":true}`, `{"field":"roost_id","old":12,"new":null,"deleted":true}`)
}

func TestADeletionTellsEachCallerOnlyOfTheirOwnRows(t *testing.T) {
	g := newGrove(t, crud.WithScope[Bough](func(ctx context.Context) []query.Condition {
		if caller, _ := crud.CallerFrom(ctx); caller.Role == "guest" {
			return []query.Condition{query.Field("name").Eq("public")}
		}
		return nil
	}))
	stranger, guest := crud.Caller{UserID: "u2", OrganizationID: "globex"}, historian
	guest.Role = "guest"
	g.add("boughs", `{"name":"secret"}`, `{"name":"secret"}`)
	g.add("birds", `{"name":"wren","perches":[1,2]}`)
	call(t, as(stranger, g.API), "POST /birds", `{"name":"crow","perches":[1,2]}`).is(201)

	boughs := g.Collection(g.ctx, "boughs")
	foreseen, err := boughs.PreviewDelete(g.ctx, query.Query{Where: []query.Condition{boughs.HasID("1")}})
	check(t, err)
	equal(t, "the counts of the unseen and the seen", fmt.Sprint(len(foreseen), foreseen[0].Count, foreseen[1].Count), "2 0 1")

	sameList(t, "the deleter", g.hears(g.ctx, func() { g.call("DELETE /boughs/1", "").is(204) }), "delete 1", "update 1 wren")
	sameList(t, "the other organisation", g.hears(crud.WithCaller(t.Context(), stranger), func() { g.call("DELETE /boughs/2", "").is(204) }),
		"delete 2", "update 2 crow")
	theirs := call(t, as(stranger, g.API), "GET /birds/2/_history", "")
	sameList(t, "their history", theirs.column("action"), "update", "update", "create")
	omits(t, theirs.body, "ann@example.com")
	guests := call(t, as(guest, g.API), "GET /birds/1/_history", "").is(200)
	omits(t, guests.body, "secret", "perches")
	sameList(t, "the history of one who saw neither bough", guests.column("action"), "create")
	recent, err := g.RecentChanges(crud.WithCaller(t.Context(), guest), 10)
	check(t, err)
	equal(t, "their recent changes", len(recent), 1)
}

func TestExistingTablesRecordADeletionsEffectsAndListOnlyTheLostOfManyLinks(t *testing.T) {
	db := openAt(t, dbtest.From(t, sqliteFile(t, `
		CREATE TABLE albums (id INTEGER PRIMARY KEY);
		CREATE TABLE songs (id INTEGER PRIMARY KEY, album_id INTEGER REFERENCES albums ON DELETE CASCADE);
		CREATE TABLE lists (id INTEGER PRIMARY KEY);
		CREATE TABLE places (list_id INTEGER NOT NULL REFERENCES lists ON DELETE CASCADE,
			song_id INTEGER NOT NULL REFERENCES songs ON DELETE CASCADE, PRIMARY KEY (list_id, song_id));
		INSERT INTO albums VALUES (1);
		INSERT INTO lists VALUES (1);
		WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 150) INSERT INTO songs SELECT i, NULL FROM n;
		UPDATE songs SET album_id = 1 WHERE id = 7;
		INSERT INTO places SELECT 1, id FROM songs;`)))
	tables, err := db.Existing(t.Context(), crud.ExistingOptions{Options: map[string][]crud.Option{"*": {crud.WithHistory()}}})
	check(t, err)
	api := crud.NewAPI(db)
	for _, c := range tables {
		check(t, api.Mount("/"+c.Name(), c))
	}
	call(t, api, "DELETE /albums/1", "").is(204)
	sameList(t, "revisions", selectTexts(t, db, "SELECT table_name || ' ' || record || ' ' || action FROM satchel_history ORDER BY 1"),
		"albums 1 delete", "lists 1 update", "places 1,7 delete", "songs 7 delete")
	history := call(t, api, "GET /lists/1/_history", "")
	mentions(t, history.body, `{"field":"songs","old":["7"],"new":[],"deleted":true,"partial":true}`)

	call(t, api, "POST /lists/1/_revert?before=true&revision="+history.column("id")[0], "").is(200)
	sameList(t, "links after a revert", selectTexts(t, db, "SELECT CAST(count(*) AS TEXT) FROM places"), "149")
}

func TestPurgingTakesAllThatADeletionWould(t *testing.T) {
	g := newGrove(t)
	g.add("orchards", `{"name":"east"}`, `{"name":"west"}`, `{"name":"north"}`, `{"name":"south"}`)
	g.add("boughs", `{"name":"gnarled","orchard_id":1}`)
	g.add("birds", `{"name":"wren","perches":[1]}`)
	g.call("DELETE /orchards/1/_purge", "").fails(404, "not_found")
	sameList(t, "a move to the trash", g.hears(g.ctx, func() { g.call("DELETE /orchards?filter=id:lt:4", "").is(200) }),
		"delete 1", "delete 2", "delete 3")

	sameList(t, "a purge", g.hears(g.ctx, func() { g.call("DELETE /orchards/1/_purge", "").is(204) }), "delete 1", "update 1 wren")
	sameList(t, "a search", g.call("GET /boughs?q=gnarled", "").column("name"))
	g.add("orchards", `{"id":1}`)
	sameList(t, "the history of the key's next record", g.call("GET /orchards/1/_history", "").column("action"), "create")

	g.call("DELETE /orchards/_purge", "").fails(400, "filter_required")
	g.call("DELETE /orchards/_purge?filter=id:not_null&dry_run=true", "").yields("count", "2")
	g.call("DELETE /orchards/_purge?filter=id:not_null&deleted=with", "").fails(400, "invalid_query")
	g.call("DELETE /orchards/_purge?filter=id:not_null", "").yields("count", "2")
	sameList(t, "what is left", g.call("GET /orchards?deleted=with", "").column("id"), "1", "4")
}

func TestPurgingRemovesTheRecordsFiles(t *testing.T) {
	g := newGrove(t)
	file, err := g.Collection(g.ctx, "orchards").Upload(g.ctx, "map", "map.txt", strings.NewReader("trees"))
	check(t, err)
	g.add("orchards", fmt.Sprintf(`{"map":%s}`, must(json.Marshal(file))))
	g.call("DELETE /orchards/1", "").is(204)
	equal(t, "files in the trash", len(selectTexts(t, g.db, "SELECT id FROM satchel_files")), 1)
	g.call("DELETE /orchards/1/_purge", "").is(204)
	equal(t, "files afterwards", len(selectTexts(t, g.db, "SELECT id FROM satchel_files")), 0)
}

func TestPurgingIsOpenOnlyWhereItIsMeantToBe(t *testing.T) {
	own, asked := crud.WithAction("purge", func(context.Context, *Flare) error { return nil }), crud.WithPurge()
	for _, c := range []struct {
		options []crud.Option
		denied  string
		status  int
	}{
		{nil, "", 405},
		{[]crud.Option{asked}, "", 204},
		{[]crud.Option{asked}, "flares.purge", 403},
		{[]crud.Option{asked}, "flares.delete", 403},
		{[]crud.Option{asked, crud.Public(crud.ActionDelete)}, "flares.purge", 403},
		{[]crud.Option{asked, crud.Only(crud.ActionList, crud.ActionCreate, crud.ActionDelete)}, "", 405},
		{[]crud.Option{crud.Only(crud.ActionDelete, crud.ActionPurge)}, "", 204},
		{[]crud.Option{asked, crud.Except(crud.ActionDelete)}, "", 405},
		{[]crud.Option{own}, "", 404},
	} {
		db := open(t)
		flares := declare[Flare](t, db, c.options...)
		seed(t, flares, Flare{})
		check(t, flares.Delete(t.Context(), "1"))
		deny(db, c.denied)
		call(t, as(historian, flares), "DELETE /1/_purge", "").is(c.status)
	}
}

func TestWithoutAnAuthorizerOnlyGoCodePurgesUnasked(t *testing.T) {
	db := open(t)
	flares := declare[Flare](t, db)
	api := mountAll(t, db, flares)
	seed(t, flares, Flare{})
	call(t, api, "DELETE /flares/1", "").is(204)
	call(t, api, "DELETE /flares/1/_purge", "").is(405)
	call(t, api, "DELETE /flares/_purge?filter=id:not_null", "").is(405)
	call(t, api, "POST /_batch", `{"operations": [{"method": "DELETE", "resource": "flares", "id": 1, "action": "_purge"}]}`).is(405)
	omits(t, call(t, api, "GET /_meta/flares", "").is(200).body, "purge")
	check(t, flares.Purge(t.Context(), "1"))
}

func TestTheDeletedRecordsAreNotAmongTheirOwnConsequences(t *testing.T) {
	g := newGrove(t)
	g.add("boughs", `{}`, `{"parent_id":1}`, `{"parent_id":2}`)
	g.call("PATCH /boughs/1", `{"parent_id":1}`).is(200)
	boughs := g.Collection(g.ctx, "boughs")
	for ids, want := range map[string]string{"1": "2 false", "1 2": "1 false", "1 2 3": ""} {
		foreseen, err := boughs.Consequences(g.ctx, query.Query{Where: []query.Condition{boughs.HasID(strings.Fields(ids)...)}})
		check(t, err)
		got := ""
		for _, c := range foreseen {
			got += fmt.Sprint(c.Count, c.AtLeast)
		}
		equal(t, "the count below "+ids+", and whether it is short", got, want)
	}
}

func TestAPreviewEndsThoughEachLevelDoublesItsWays(t *testing.T) {
	db := openAt(t, dbtest.From(t, sqliteFile(t, `
		CREATE TABLE knots (id INTEGER PRIMARY KEY, name TEXT,
			left_id INTEGER REFERENCES knots ON DELETE CASCADE, right_id INTEGER REFERENCES knots ON DELETE CASCADE);
		WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 12)
			INSERT INTO knots SELECT i, '', nullif(i - 1, 0), nullif(i - 1, 0) FROM n;`)))
	tables, err := db.Existing(t.Context(), crud.ExistingOptions{})
	check(t, err)
	ids := []crud.ID{"1"}
	for id := 100; id < 200; id++ {
		ids = append(ids, fmt.Sprint(id))
	}
	foreseen, err := tables[0].Consequences(t.Context(), query.Query{Where: []query.Condition{tables[0].HasID(ids...)}})
	check(t, err)
	equal(t, "the count, and whether it is short", fmt.Sprint(foreseen[0].Count, foreseen[0].AtLeast), "9 true")
}

// Each table has more rows than are dealt with at once.
func TestALargeDeletionRecordsEachRowThatItTouchesOnce(t *testing.T) {
	db := openAt(t, dbtest.From(t, sqliteFile(t, `
		CREATE TABLE shops (id INTEGER PRIMARY KEY, code TEXT NOT NULL UNIQUE);
		CREATE TABLE racks (aisle INTEGER NOT NULL, bay TEXT NOT NULL, shop TEXT REFERENCES shops (code) ON DELETE CASCADE,
			PRIMARY KEY (aisle, bay));
		CREATE TABLE wares (id INTEGER PRIMARY KEY, aisle INTEGER, bay TEXT, shop_id INTEGER REFERENCES shops ON DELETE CASCADE,
			name TEXT, FOREIGN KEY (aisle, bay) REFERENCES racks ON DELETE CASCADE);
		CREATE TABLE carts (id INTEGER PRIMARY KEY, last_id INTEGER REFERENCES wares ON DELETE SET NULL);
		CREATE TABLE picks (cart_id INTEGER NOT NULL REFERENCES carts ON DELETE CASCADE,
			ware_id INTEGER NOT NULL REFERENCES wares ON DELETE CASCADE, PRIMARY KEY (cart_id, ware_id));
		INSERT INTO shops VALUES (1, 'east'), (2, 'west');
		WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 400)
			INSERT INTO racks SELECT i, 'a', CASE WHEN i <= 300 THEN 'east' ELSE 'west' END FROM n;
		INSERT INTO wares SELECT aisle, aisle, bay, CASE WHEN aisle BETWEEN 251 AND 310 THEN 1 END, '' FROM racks;
		INSERT INTO carts SELECT id, id FROM wares;
		INSERT INTO picks SELECT id, id FROM carts UNION SELECT id, 400 FROM carts UNION SELECT id, 5 FROM carts WHERE id < 10
			UNION SELECT 399, id FROM wares;`)))
	recorded := map[string][]crud.Option{"*": {crud.WithHistory(), crud.WithLive()}}
	tables, err := db.Existing(t.Context(), crud.ExistingOptions{Options: recorded})
	check(t, err)
	api := crud.NewAPI(db)
	for _, c := range tables {
		check(t, api.Mount("/"+c.Name(), c))
	}
	call(t, api, "DELETE /shops/1", "").is(204)

	// 310 carts lose a reference, and links. Cart 399 has too many links to list, and loses 310 of them.
	sameList(t, "revisions", selectTexts(t, db, `SELECT table_name || ' ' || action || ' ' || count(*) || ' ' || count(DISTINCT record)
		FROM satchel_history WHERE record <> '399' GROUP BY table_name, action ORDER BY 1`),
		"carts update 620 310", "picks delete 628 628", "racks delete 300 300", "shops delete 1 1", "wares delete 310 310")
	mentions(t, call(t, api, "GET /carts/7/_history", "").body, `"old":["400","5","7"],"new":["400"]`, `"old":7,"new":null`)
	var crowded struct{ Items []crud.Revision }
	check(t, json.Unmarshal([]byte(call(t, api, "GET /carts/399/_history", "").body), &crowded))
	var lost []string
	for _, revision := range crowded.Items {
		var ids []string
		check(t, json.Unmarshal(revision.Changes[0].Old, &ids))
		lost = append(lost, ids...)
	}
	equal(t, "the lost links", len(lost), 310)
	equal(t, "the distinct ones", len(slices.Compact(slices.Sorted(slices.Values(lost)))), 310)
	sameList(t, "entries for feeds", selectTexts(t, db, "SELECT CAST(count(*) AS TEXT) FROM satchel_changes"),
		selectTexts(t, db, "SELECT CAST(count(*) AS TEXT) FROM satchel_history")...)
	sameList(t, "places given twice", selectTexts(t, db,
		"SELECT CAST(seq AS TEXT) FROM satchel_changes WHERE seq > 0 GROUP BY seq HAVING count(*) > 1"))
}

func TestARevertBringsBackWhatItCanAndNamesTheRest(t *testing.T) {
	g := newGrove(t)
	g.add("boughs", `{}`, `{}`, `{}`, `{}`)
	g.add("birds", `{"name":"wren","nest_id":3,"roost_id":4,"perches":[1,2,4]}`)
	created := g.call("GET /birds/1/_history", "").column("id")[0]
	g.call("PATCH /birds/1", `{"name":"owl","nest_id":null,"perches":[4]}`).is(200)
	g.call("DELETE /boughs?filter=id:in:1,3,4", "").is(200)
	g.add("boughs", `{"id":4,"name":"another with the same key"}`)

	got := g.call("POST /birds/1/_revert?revision="+created, "").is(200).yields("name", "wren").yields("roost_id", "<nil>")
	sameList(t, "not reverted", got.header.Values("Not-Reverted"), "nest_id", "roost_id", "perches")
	sameList(t, "perches", selectTexts(t, g.db, "SELECT CAST(bough_id AS TEXT) FROM perches"), "2")
	g.call("POST /birds/1/_revert?before=true&revision="+created, "").fails(404, "not_found")
}

func TestPostgresDeletionRecordsAChildThatWasBeingAdded(t *testing.T) {
	db := openAt(t, postgres(t, ""))
	crud.NewResource[Orchard](db)
	boughs := declare[Bough](t, db, crud.WithHistory())
	seed(t, boughs, Bough{ID: 1}, Bough{ID: 2, ParentID: new(int64(1))})
	overtake(t, db, "INSERT INTO boughs (id, name, parent_id) VALUES (3, '', 2)", func() { call(t, boughs, "DELETE /1", "").is(204) })
	sameList(t, "deletions", selectTexts(t, db, "SELECT record FROM satchel_history WHERE action = 'delete' ORDER BY 1"), "1", "2", "3")
}
