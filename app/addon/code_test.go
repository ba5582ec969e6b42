package addon_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/testwait"
)

type actions = map[string]func(context.Context, *addon.Handle, *crud.Draft) error

// handleOf installs a bundle for acme, and returns the handle that its code gets.
func handleOf(t *testing.T, b *addon.Bundle) (h *host, handle *addon.Handle) {
	t.Helper()
	h = newHost(t, addon.Code{OnEnable: func(_ context.Context, given *addon.Handle) error { handle = given; return nil }})
	h.install(b, "acme")
	return h, handle
}

func wantViolation(t *testing.T, err error, kind, target string) {
	t.Helper()
	want := addon.Violation{Addon: "desk", Kind: kind, Target: target, Blocked: true}
	if got, _ := errors.AsType[addon.Violation](err); got != want || crud.CodeOf(err) != crud.CodeForbidden {
		t.Errorf("got the error %v, want %+v", err, want)
	}
}

func TestHooksAndActionsRunInTheWrite(t *testing.T) {
	var committed atomic.Int32
	h := newHost(t, addon.Code{
		Hooks: map[string]addon.Hooks{"requests": {
			Before: func(_ context.Context, _ *addon.Handle, r *crud.Draft) error {
				if r.Value("title") == "spam" {
					return crud.FieldError("title", "is spam")
				}
				return nil
			},
			AfterCommit: func(context.Context, *addon.Handle, *crud.Draft) { committed.Add(1) },
		}},
		Actions: actions{"requests.finish": func(ctx context.Context, h *addon.Handle, r *crud.Draft) error {
			if _, err := h.Create(ctx, "replies", map[string]any{"request_id": r.Value("id"), "text": r.Value("state")}); err != nil {
				return err
			}
			_, err := h.Create(ctx, "notes", titled("finished"))
			return err
		}},
	})
	h.install(desk(), "acme")
	h.acme.Post("/api/requests", titled("spam")).Want(400)
	finish := "/api/requests/" + h.acme.Post("/api/requests", titled("a")).Want(201).Text("id") + "/finish"
	h.acme.Post(finish, nil).Want(403)
	h.acme.Get("/api/replies").WantText("pagination.total_count", "0")

	h.install(asking("db:write notes"), "acme")
	h.acme.Post(finish, nil).Want(200)
	h.acme.Get("/api/replies").WantText("items.0.text", "done")
	h.acme.Get("/api/notes").WantText("items.0.title", "finished")
	if got := committed.Load(); got != 2 {
		t.Errorf("AfterCommit ran %d times, want 2", got)
	}
}

func TestAHandleKeepsToItsCapabilitiesAndItsOrganisation(t *testing.T) {
	h, handle := handleOf(t, desk(`"addon_desk.*"`, `"notes"`, `"addon_desk.*"`, `"addon_desk.requests"`))
	ctx := t.Context()
	foreign := h.owner.Post("/api/notes", titled("not acme's")).Text("id")
	own := h.acme.Post("/api/notes", titled("acme's")).Text("id")
	if page := must(handle.List(h.system(), "notes", query.Query{})); len(page.Items) != 1 || page.Items[0].ID() != own {
		t.Errorf("the handle lists %v, want acme's note alone", page.Items)
	}
	if _, err := handle.Get(h.owner.Context(), "notes", foreign); crud.CodeOf(err) != crud.CodeNotFound {
		t.Errorf("another organisation's note gives %v", err)
	}
	wantViolation(t, handle.Delete(ctx, "notes", own), "db:write", "notes")

	id := must(handle.Create(ctx, "requests", titled("a"))).ID()
	must(handle.Update(ctx, "requests", id, titled("b")))
	for _, q := range []query.Query{
		{Include: []string{"replies"}}, {Where: []query.Condition{query.Not(query.Any(query.Field("replies.text").Eq("x")))}},
	} {
		_, err := handle.List(ctx, "requests", q)
		wantViolation(t, err, "db:read", "addon_desk.request_replies")
	}
	check(t, handle.Delete(ctx, "requests", id))
}

func TestShadowModeReportsAndLetsThrough(t *testing.T) {
	h, handle := handleOf(t, desk())
	var seen []bool
	h.Addons.Enforcer().OnViolation(func(_ context.Context, v addon.Violation) { seen = append(seen, v.Blocked) })
	_, err := handle.Create(t.Context(), "notes", titled("a"))
	wantViolation(t, err, "db:write", "notes")

	h.Addons.Enforcer().SetMode(addon.Shadow)
	must(handle.Create(t.Context(), "notes", titled("a")))
	_, err = handle.List(t.Context(), "satchel_users", query.Query{})
	wantViolation(t, err, "db:read", "satchel_users")
	if !slices.Equal(seen, []bool{true, false, true}) {
		t.Errorf("the violations were blocked: %v", seen)
	}
}

func TestMigrationsKeepToTheCapabilities(t *testing.T) {
	h, text := newHost(t, addon.Code{}), deskText(`"shared"`, `"schema-per-tenant"`)
	h.owner.Post("/api/notes", titled("kept")).Want(201)
	h.install(bundle(text), "", "acme")
	another := "addon_desk_00000001__requests"
	if dbtest.OnPostgres() {
		another = "addon_desk_00000001.requests"
	}
	for sql, want := range map[string]string{
		"UPDATE notes SET title = 'lost'":                                      "on notes",
		"UPDATE addon_desk.requests SET title = (SELECT title FROM notes)":     "db:read on notes",
		"DELETE FROM " + another:                                               "addon_desk_00000001.requests",
		"UPDATE addon_desk.requests SET title = (SELECT id FROM satchel_keys)": "satchel_keys",
	} {
		wantError(t, h.try(bundle(text, sql), ""), want)
	}
	h.owner.Get("/api/notes").WantText("items.0.title", "kept")

	h.Addons.Enforcer().SetMode(addon.Shadow)
	wantError(t, h.try(bundle(text, "DELETE FROM satchel_users"), ""), "satchel_users")
	h.install(bundle(text, "UPDATE notes SET title = 'changed'"), "")
	h.owner.Get("/api/notes").WantText("items.0.title", "changed")
}

func TestAMigrationCanGiveEachTenantItsOwnObjects(t *testing.T) {
	h := newHostInFile(t)
	h.install(bundle(deskText(`"shared"`, `"schema-per-tenant"`), `
		CREATE TABLE addon_desk.log (title TEXT);
		CREATE INDEX addon_desk.by_title ON addon_desk.log (title);
		CREATE TRIGGER addon_desk.logged AFTER INSERT ON addon_desk.requests BEGIN INSERT INTO addon_desk.log VALUES (NEW.title); END;`), "", "acme")
	h.acme.Post("/api/requests", titled("a")).Want(201)
	// The table has no model, and so no rules under which it could be served.
	openHost(t, h.db, addon.Code{}).owner.Get("/api/addon_desk_" + h.acme.Caller.OrganizationID[28:] + "__log").Want(404)
}

func TestWhatAMigrationLeavesBehindKeepsToTheCapabilities(t *testing.T) {
	const trigger = "CREATE TRIGGER addon_desk.later AFTER INSERT ON addon_desk.requests BEGIN "
	for sql, want := range map[string]string{
		trigger + "UPDATE notes SET title = 'lost'; END":            "notes",
		trigger + "DELETE FROM satchel_grants; END":                 "satchel_grants",
		"CREATE VIEW addon_desk.leak AS SELECT title FROM notes":    "notes",
		"ALTER TABLE addon_desk.request_replies RENAME TO anything": "anything",
	} {
		if err := newHostInFile(t).try(bundle(deskText(), sql), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got the error %v, want one about %s", sql, err, want)
		}
	}
}

func TestEachRedirectNeedsItsHost(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the other host was reached") }))
	defer other.Close()
	allowed := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/away" {
			http.Redirect(w, r, other.URL, http.StatusFound)
		}
	}))
	defer allowed.Close()
	_, handle := handleOf(t, asking("http:fetch "+allowed.Listener.Addr().String()))
	get := func(url string) error {
		response, err := handle.Client().Do(must(http.NewRequestWithContext(testwait.Context(t), http.MethodGet, url, nil)))
		if err != nil {
			return err
		}
		return response.Body.Close()
	}
	check(t, get(allowed.URL))
	for _, url := range []string{other.URL, allowed.URL + "/away"} {
		wantViolation(t, get(url), "http:fetch", other.Listener.Addr().String())
	}
}

func TestEventsAreDeliveredOnlyAfterTheCommit(t *testing.T) {
	h, handle := handleOf(t, asking("event:emit desk.*"))
	var got []string
	h.Addons.Subscribe("*", func(context.Context, addon.Event) error { panic("a faulty subscriber") })
	cancel := h.Addons.Subscribe("desk.*", func(_ context.Context, e addon.Event) error {
		got = append(got, e.Addon+" "+e.Name+" "+string(e.Payload))
		return nil
	})
	for _, outcome := range []error{errors.New("undone"), nil} {
		_ = h.DB.InTx(t.Context(), func(ctx context.Context) error {
			if err := handle.Publish(ctx, "desk.finished", outcome == nil); err != nil || len(got) > 0 {
				t.Errorf("before the commit, got %q and the error %v", got, err)
			}
			return outcome
		})
	}
	wantViolation(t, handle.Publish(t.Context(), "desktop.finished", nil), "event:emit", "desktop.finished")
	cancel()
	check(t, handle.Publish(t.Context(), "desk.late", nil))
	if want := []string{"desk desk.finished true"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnAddonHearsWhatItAsksForInItsOrganisations(t *testing.T) {
	var heard []string
	h := newHost(t, addon.Code{Subscriptions: map[string]func(context.Context, *addon.Handle, addon.Event) error{
		"*": func(ctx context.Context, h *addon.Handle, e addon.Event) error {
			if heard = append(heard, e.Name); e.Name == "shop.echo" {
				return h.Publish(ctx, e.Name, nil)
			}
			return nil
		},
	}})
	h.install(asking("event:subscribe shop.*", "event:emit shop.echo"), "acme")
	check(t, h.Addons.Publish(h.owner.Context(), "shop.elsewhere", nil))
	for _, name := range []string{"bank.paid", "shop.sold", "shop.echo"} {
		check(t, h.Addons.Publish(h.acme.Context(), name, nil))
	}
	if got, want := strings.Join(heard, " "), "shop.sold"+strings.Repeat(" shop.echo", 8); got != want {
		t.Errorf("the addon heard %q, want %q", got, want)
	}
}
