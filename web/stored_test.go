package web_test

import (
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
)

func TestTimesAtMidnightAreTheStoredDaysInAnyZone(t *testing.T) {
	t.Parallel()
	s := serveTables(t, `CREATE TABLE staff (id INTEGER PRIMARY KEY, name TEXT, born DATETIME)`,
		`INSERT INTO staff VALUES (1, 'Ann', '1962-02-18 00:00:00'), (2, 'Bob', '1958-12-08 00:00:00'), (3, 'Cy', '1973-08-29 00:00:00')`)
	v := s.admin().inZone("America/New_York")
	list := v.open("/admin/staff?sort=born")
	equal(t, "the days", list.column("Born"), "8 Dec 1958|18 Feb 1962|29 Aug 1973")
	found := v.open("/admin/staff/_filter?from.born=1962-02-18&to.born=1962-02-18")
	equal(t, "born that day", found.column("Name"), "Ann")

	p := v.open("/admin/staff/1")
	equal(t, "the input", attr(p.input("Born"), "type")+" "+p.value("Born"), "date 1962-02-18")
	p.fill("Born", "1962-02-19").press("Save").want(200)
	s.owner.Get("/api/staff/1").WantText("born", "1962-02-19T00:00:00Z")
	s.owner.Patch("/api/staff/2", `{"born": "1958-12-08T17:30:00Z"}`).Want(200)
	equal(t, "a time among them", v.open("/admin/staff/2").value("Born"), "1958-12-08T12:30:00")
}

func TestNumbersTypedIntoColumnsWithoutATypeAreStoredAsNumbers(t *testing.T) {
	t.Parallel()
	path := sqliteFile(t, `CREATE TABLE shops (id INTEGER PRIMARY KEY, name TEXT)`, `INSERT INTO shops VALUES (1, 'North')`,
		`CREATE TABLE items (id INTEGER PRIMARY KEY, name TEXT, stock, part, shop_id REFERENCES shops)`,
		`INSERT INTO items VALUES (1, 'Tea', 5, '12', NULL), (2, 'Jam', 7, '7', NULL)`)
	s := serve(t, app.Settings{DB: path}, nil)
	s.admin().open("/admin/items/1").fill("Stock", "6").fill("Part", "13").press("Save").want(200)
	s.owner.Post("/api/items/_import?upsert=true", "id,shop_id\n1,1\n").Want(200)
	record := strings.TrimSpace(string(s.owner.Get("/api/items/1").Body))
	equal(t, "the record", record, `{"id":1,"name":"Tea","stock":6,"part":"13","shop_id":1}`)
}

func TestColumnsAreShownAndEditedAsWhatTheyHold(t *testing.T) {
	t.Parallel()
	s := serveTables(t, `CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT, sent_at INTEGER, is_draft INTEGER NOT NULL, ok TEXT, seen TEXT)`,
		`INSERT INTO posts VALUES (1, 'First', 1714575600, 1, 'Y', '2024-05-02 01:00:00.000Z'), (2, 'Second', NULL, 0, 'N', '2024-05-02 15:00:00.000Z')`)
	v := s.admin().inZone("America/New_York")
	list := v.open("/admin/posts?column=title&column=sent_at&column=is_draft&column=ok&column=seen&sort=id").says("1 May 2024, 11:00")
	equal(t, "the drafts", list.column("Is draft"), "Yes|No")
	equal(t, "text", list.column("Seen"), "2024-05-02 01:00:00.000Z|2024-05-02 15:00:00.000Z")
	equal(t, "on the viewer's day", v.open("/admin/posts/_filter?from.seen=2024-05-01&to.seen=2024-05-01").column("Title"), "First")
	equal(t, "by a word", v.open("/admin/posts/_filter?is.ok=false").column("Title"), "Second")
	v.open("/admin/posts?group=seen:month").want(200).says("May 2024")

	v.open("/admin/posts/1").fill("Sent at", "2024-05-01T11:01").tick("Is draft", false).fill("Ok", "false").press("Save").want(200)
	post := s.owner.Get("/api/posts/1")
	for field, want := range map[string]string{"sent_at": "1714575660", "is_draft": "0", "ok": "N", "seen": "2024-05-02 01:00:00.000Z"} {
		post.WantText(field, want)
	}
}

func TestAPreviewNamesTheZoneOfTimesForAColumnOfSeconds(t *testing.T) {
	t.Parallel()
	s := serveTables(t, `CREATE TABLE posts (id INTEGER PRIMARY KEY, sent_at INTEGER)`, `INSERT INTO posts VALUES (1, 1714575600)`)
	v := s.admin().inZone("America/New_York")
	v.importing("posts", "id,sent_at\n2,2025-03-25 14:30\n", "step=preview").says("taken as UTC", "America/New_York")
}
