package web_test

import (
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
)

// serveVisits serves visits to firms, whose host and rooms are that firm's.
// The form asks for the host before the firm.
func serveVisits(t *testing.T) *site {
	t.Helper()
	hints := crud.WithHints(crud.Hints{Fields: map[string]crud.FieldHints{"host_id": {NarrowBy: "firm_id"}, "rooms": {NarrowBy: "firm_id"}}})
	db := newDatabase(t, "",
		`CREATE TABLE firms (id INTEGER PRIMARY KEY, name TEXT NOT NULL)`,
		`CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL, firm_id INTEGER REFERENCES firms)`,
		`CREATE TABLE rooms (id INTEGER PRIMARY KEY, name TEXT NOT NULL, firm_id INTEGER REFERENCES firms)`,
		`CREATE TABLE visits (id INTEGER PRIMARY KEY, host_id INTEGER REFERENCES people, firm_id INTEGER REFERENCES firms)`,
		`CREATE TABLE bookings (visit_id INTEGER REFERENCES visits, room_id INTEGER REFERENCES rooms, PRIMARY KEY (visit_id, room_id))`,
		`INSERT INTO firms VALUES (1, 'Acme'), (2, 'Zenith')`,
		`INSERT INTO people VALUES (1, 'Ann Adler', 1), (2, 'Ann Zeller', 2)`,
		`INSERT INTO rooms VALUES (1, 'Hall A', 1), (2, 'Hall Z', 2)`,
		`INSERT INTO visits VALUES (1, NULL, 1)`)
	config := app.Config{Name: "test", Existing: true, TableOptions: map[string][]crud.Option{"visits": {hints}}}
	return start(t, config, app.Settings{DB: db}, nil)
}

func TestPickerWithoutScriptsIsNarrowedByAnotherField(t *testing.T) {
	t.Parallel()
	s := serveVisits(t)
	v := s.admin()
	v.open("/admin/visits/_new").fill("Find Host", "ann").press("Create").want(400).says("several matches").
		fill("Find Firm", "zenith").fill("Find Host", "ann").fill("Find Rooms", "hall").press("Create").want(200)
	s.owner.Get("/api/visits/2?include=rooms").WantText("host_id", "2").WantText("rooms.*.name", "Hall Z")
	v.open("/admin/visits/1").fill("Find Host", "zeller").press("Save").want(400).says("no match")
	v.open("/admin/visits/_options?field=host_id&filter_value=junk").want(200).lacks("Ann")
}

func TestPickerIsNarrowedByAFieldThatTheFormLacks(t *testing.T) {
	t.Parallel()
	type Host struct {
		ID   int64  `json:"id" bun:"id,pk,autoincrement"`
		Name string `json:"name"`
		Town string `json:"town"`
	}
	type Stay struct {
		ID     int64  `json:"id" bun:"id,pk,autoincrement"`
		Town   string `json:"town" crud:"readonly,default=Oslo"`
		HostID *int64 `json:"host_id"`
		Host   *Host  `json:"host" bun:"rel:belongs-to,join:host_id=id"`
	}
	s := serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.Mount("/hosts", crud.NewResource[Host](a.DB))
		a.Mount("/stays", crud.NewResource[Stay](a.DB, crud.WithHints(crud.Hints{Fields: map[string]crud.FieldHints{"host_id": {NarrowBy: "town"}}})))
		return nil
	})
	s.owner.Post("/api/hosts", `{"name": "Ann", "town": "Rome"}`).Want(201)
	s.owner.Post("/api/hosts", `{"name": "Ann", "town": "Oslo"}`).Want(201)
	s.owner.Post("/api/stays", `{}`).Want(201)
	s.admin().open("/admin/stays/1").fill("Find Host", "ann").press("Save").want(200)
	s.owner.Get("/api/stays/1").WantText("host_id", "2")
}

func TestPickerFollowsTheFieldThatNarrowsIt(t *testing.T) {
	const offered = "[role=listbox]:not([aria-busy], [hidden]) [data-value]"
	b := serveVisits(t).browse().open("/admin/visits/1")
	equal(t, "Acme's people", b.fill("Host", "ann").await(offered, "Ann").text(offered), "Ann Adler")
	b.keys(kb.Escape).pick("Firm", "Zenith")
	equal(t, "Zenith's people", b.fill("Host", "ann").await(offered, "Ann").text(offered), "Ann Zeller")
}
