package app_test

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"flag"
	"fmt"
	"image"
	"image/png"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

var freeze = flag.Bool("freeze", false, "write the frozen database of the present format, if it has none")

const shelvesManifest = `{"key": "shelves", "name": "Shelves", "version": "1.0.0", "kernel": ">=0.2.0", "tenant_isolation": "schema-per-tenant",
	"model_definitions": [{"table_name": "shelves", "model_key": "shelves", "columns": [{"name": "place", "type": "text"}]}],
	"capabilities": [{"kind": "db:write", "target": "addon_shelves.*", "reason": "Keep shelves"}]}`

// freezeFormat stores one of everything in a new database, and saves it with what its users hold and are answered.
func freezeFormat(t *testing.T) {
	db := dbtest.New(t)
	a := startPottery(t, app.Settings{DB: db, WebhookNetworks: []string{"127.0.0.1"}})
	path := frozenPath(formatOf(t, a))
	if _, err := os.Stat(path); err == nil {
		t.Fatalf("%s is frozen already", path)
	}
	owner := a.As("owner")
	f := &frozen{Email: owner.Caller.Email, Password: owner.Password}
	f.storeAccounts(t, a, owner)
	f.storeAddons(t, a)
	f.storeRecords(t, a, owner)
	owner.Post("/api/firings", `{"kiln": "Raku", "degrees": 950}`).Want(204)
	owner.Post("/api/firings", `{"kiln": "Anagama", "degrees": 1300, "at": "2150-01-01T00:00:00Z"}`).Want(204)
	a.RunDue()

	// What lasts for days must last for good, and no path of this run may stay.
	for _, statement := range []string{
		"UPDATE satchel_sign_ins SET expires_at = '2999-01-01 00:00:00+00:00'",
		"UPDATE satchel_links SET expires_at = '2999-01-01 00:00:00+00:00'",
		"UPDATE satchel_webhook_deliveries SET created_at = '2999-01-01 00:00:00+00:00'",
		"INSERT INTO satchel_leases VALUES ('sweep files', 'an earlier process', 0) ON CONFLICT DO NOTHING",
		"UPDATE satchel_mail SET updated_at = '2999-01-01 00:00:00+00:00'",
		"UPDATE satchel_idempotency SET expires = 32472144000",
		"UPDATE satchel_imports SET expires = 32472144000",
		"UPDATE satchel_schema_changes SET backup = 'earlier.db' WHERE backup <> ''",
	} {
		must(a.DB.Bun(t.Context()).ExecContext(t.Context(), statement))
	}
	for i := range f.Exchanges {
		f.Exchanges[i].Answer = f.Exchanges[i].make(a)
	}
	check(t, os.WriteFile(path+".json", append(must(json.MarshalIndent(f, "", "\t")), '\n'), 0o600))
	if !dbtest.OnPostgres() {
		file := must(sql.Open("sqlite", db))
		must(file.ExecContext(t.Context(), "VACUUM INTO ?", path))
		check(t, file.Close())
		return
	}
	dump := must(exec.CommandContext(t.Context(), "pg_dump", "--enable-row-security", "--inserts", "--no-owner", db).Output())
	check(t, os.WriteFile(path, regexp.MustCompile(`(?m)^(--.*|\\.*|)\n`).ReplaceAll(dump, nil), 0o600))
}

// ask notes GET requests whose answers must stay. The client needs a key or a cookie, as a token soon expires.
func (f *frozen) ask(client *apptest.Client, paths ...string) {
	for _, path := range paths {
		f.Exchanges = append(f.Exchanges, exchange{Method: "GET", Path: path, Header: client.Header()})
	}
}

func (f *frozen) storeAccounts(t *testing.T, a *apptest.App, owner *apptest.Client) {
	a.Grant("potter", "pots.read", "kilns.read")
	potter, guest := a.As("potter").WithKey(), a.AsIn("guild", "owner").WithKey()
	guest.Post("/api/pots", `{"name": "The guild's own"}`).Want(201)
	owner.Post("/api/_auth/grant", map[string]any{"user": potter.Caller.Email, "capabilities": []string{"glazes.read"}}).Want(204)
	f.ask(potter, "/api/glazes", "/api/pots?select=name", "/api/ledger")
	f.ask(guest, "/api/pots")
	f.ask(owner.WithKey("kilns.read"), "/api/kilns", "/api/pots")

	invitation := must(a.Auth.Invite(owner.Context(), auth.NewInvitation{Email: "invited@example.com", Role: "potter"}))
	f.Invitation = invitation.URL[strings.LastIndexAny(invitation.URL, "=/#")+1:]
	f.RefreshToken = a.Visitor().Post("/api/_auth/login", map[string]any{"email": f.Email, "password": f.Password}).Want(200).Text("refresh_token")
	a.Visitor().Post("/api/_auth/login", `{"email": "nobody@example.com", "password": "a wrong guess"}`).Want(401)
	check(t, a.Auth.SetPreference(owner.Context(), auth.Preference{Topic: "pots", Name: "Sold", Value: "sold=true"}))

	browser := httptest.NewRecorder()
	check(t, a.Auth.SignIn(browser, httptest.NewRequestWithContext(t.Context(), "POST", "/", nil), auth.Credentials{Email: f.Email, Password: f.Password}))
	cookie, _, _ := strings.Cut(browser.Header().Get("Set-Cookie"), ";")
	f.ask(a.Visitor().With("Cookie", cookie), "/api/_auth/me")
	f.ask(owner.WithKey(), "/api/_auth/members", "/api/_auth/orgs", "/api/_auth/users", "/api/_auth/roles", "/api/_auth/invitations")
}

func (f *frozen) storeAddons(t *testing.T, a *apptest.App) {
	system := crud.AsSystem(t.Context())
	for _, bundle := range []*addon.Bundle{
		must(addon.ReadBundle(os.DirFS(deskAddon))),
		must(addon.ReadBundle(fstest.MapFS{
			"manifest.json":        {Data: []byte(shelvesManifest)},
			"migrations/1_top.sql": {Data: []byte("UPDATE addon_shelves.shelves SET place = 'top'")},
		})),
	} {
		var err error
		_, f.AddonSecret, err = a.Addons.Install(system, bundle, addon.InstallOptions{})
		check(t, err)
	}
	check(t, a.DB.SetSearchIndex(system, crud.SearchIndex{Table: "ledger", Columns: []string{"entry"}}))
}

func (f *frozen) storeRecords(t *testing.T, a *apptest.App, owner *apptest.Client) {
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer receiver.Close()
	webhook := "/api/_webhooks/" + owner.Post("/api/_webhooks", map[string]any{"url": receiver.URL}).Want(201).Text("id")
	event := regexp.MustCompile(`id: (\S+)`).FindSubmatch(owner.Unchecked().Get("/api/_changes?follow=false").Body)[1]

	glaze := owner.Post("/api/glazes", `{"name": "Celadon"}`).Want(201).Text("id")
	pot := "/api/pots/" + owner.Post("/api/pots", fmt.Sprintf(`{"name": "Łódź jug", "story": "Running glazes, 青磁の花瓶", "serial": 9007199254740993,
		"litres": 0.1, "price": 12.50, "sold": true, "fired_at": "2026-03-01T10:20:30.123456Z", "due": "2026-04-30", "stamp": "AP8=",
		"batch": "0198c0de-0000-7000-8000-000000000001", "sizes": {"cm": [12, 30]}, "kiln_id": 1, "glazes": [%q]}`, glaze)).Want(201).Text("id")
	var photo bytes.Buffer
	check(t, png.Encode(&photo, image.NewGray(image.Rect(0, 0, 400, 300))))
	owner.Put(pot+"/_files/photo?name=jug.png", photo.Bytes()).Want(200)
	owner.Put(pot+"/_files/letter?name=letter.txt", strings.Repeat("More than one chunk. ", 12500)).Want(200)
	owner.Patch(pot, `{"price": 99.90}`).Want(200)
	owner.Delete("/api/pots/" + owner.Post("/api/pots", `{"name": "Cracked"}`).Want(201).Text("id")).Want(204)
	owner.Post("/api/ledger", `{"id": 1, "entry": "Bought clay"}`).Want(201)
	owner.Post("/api/requests", `{"title": "More shelves"}`).Want(201)
	owner.Post("/api/shelves", `{"place": "by the door"}`).Want(201)
	owner.Post("/api/shelves/_import?parts=true", "place\nby the window\n").Want(200)

	once := exchange{Method: "POST", Path: "/api/pots", Header: owner.WithKey().With("Idempotency-Key", "bowl").Header(), Body: `{"name": "Bowl"}`}
	once.make(a)
	f.Exchanges = append(f.Exchanges, once)
	testwait.Until(t, "seven deliveries", func() bool {
		return owner.Get(webhook+"/deliveries").Text("items.*.state") == strings.Repeat("delivered,", 6)+"delivered"
	})
	owner.Patch(webhook, `{"paused": true}`).Want(200)

	cursor := owner.Get("/api/pots?sort=price:desc&limit=1&cursor=").Want(200).Text("pagination.next_cursor")
	f.ask(owner.WithKey(), pot, pot+"/_history", pot+"/_files/photo", pot+"/_files/photo/thumbnail", pot+"/_files/letter",
		"/api/pots?deleted=with&include=kiln,glazes", "/api/pots?sort=price:desc&limit=1&cursor="+cursor,
		"/api/pots?select=name&q=lodz+run", "/api/pots?select=name&q=花瓶", "/api/pots?select=name&q=anagama",
		"/api/pots?select=name&filter=fired_at:eq:2026-03-01&filter=price:gt:20", "/api/ledger?q=clays", "/api/requests?q=shelves", "/api/shelves",
		"/api/_webhooks", webhook+"/deliveries", "/api/_schema/history", "/api/_changes?follow=false&after="+string(event))
}

// frozenPath returns the name of a format's frozen database on the back end under test.
func frozenPath(format int) string {
	name := fmt.Sprintf("format-%d.sqlite", format)
	if dbtest.OnPostgres() {
		name = fmt.Sprintf("format-%d.sql", format)
	}
	return filepath.Join("..", "testdata", "release", name)
}
