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
	orchards, boughs := crud.NewResource[Orchard](db, recorded...), crud.NewResource[Bough](db, append(ofBoughs, recorded...)...)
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
	omits(t, call(t, as(guest, g.API), "GET /birds/1/_history", "").is(200).body, "secret", "perches")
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
	own := crud.WithAction("purge", func(context.Context, *Flare) error { return nil })
	for _, c := range []struct {
		option crud.Option
		denied string
		status int
	}{
		{crud.WithLive(), "", 204},
		{crud.WithLive(), "flares.purge", 403},
		{crud.WithLive(), "flares.delete", 403},
		{crud.Public(crud.ActionDelete), "flares.purge", 403},
		{crud.Only(crud.ActionList, crud.ActionCreate, crud.ActionDelete), "", 405},
		{crud.Except(crud.ActionDelete), "", 405},
		{own, "", 404},
	} {
		db := open(t)
		flares := declare[Flare](t, db, c.option)
		seed(t, flares, Flare{})
		check(t, flares.Delete(t.Context(), "1"))
		deny(db, c.denied)
		call(t, as(historian, flares), "DELETE /1/_purge", "").is(c.status)
	}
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
