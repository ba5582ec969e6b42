package addon_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

var isolations = []string{`"shared"`, `"schema-per-tenant"`}

func TestAnInstalledAddonIsServedAtOnce(t *testing.T) {
	h := newHost(t, addon.Code{})
	h.owner.Get("/api/requests").Want(404)
	h.install(must(addon.OpenBundle(deskDir)), "")

	id := h.owner.Post("/api/requests", titled("Broken kettles")).Want(201).WantText("state", "new").Text("id")
	for _, wrong := range []any{map[string]any{}, titled(""), titled(strings.Repeat("é", 41))} {
		h.owner.Post("/api/requests", wrong).Want(400)
	}
	h.owner.Post("/api/replies", map[string]any{"request_id": id, "text": "On it"}).Want(201)
	h.owner.Get("/api/requests?q=kettle&include=replies").Want(200).WantText("items.0.replies.0.text", "On it")
	h.owner.Post("/api/requests/"+id+"/finish", nil).Want(200).WantText("state", "done")
	h.owner.Get("/api/requests/"+id+"/_history").Want(200).WantText("items.0.action", "finish")
	for path, part := range map[string]string{"/api/openapi.json": "/requests/{id}/finish", "/admin/requests": "Broken kettles"} {
		if body := string(h.owner.Get(path).Want(200).Body); !strings.Contains(body, part) {
			t.Errorf("%s does not have %q", path, part)
		}
	}
	h.owner.Delete("/api/requests/" + id).Want(204)
	h.owner.Get("/api/requests?deleted=only").WantText("items.0.id", id)

	h.Visitor().Get("/api/requests").Want(401)
	h.As("clerk").Get("/api/requests").Want(403)
	h.Grant("clerk", "requests.read")
	h.As("clerk").Get("/api/requests").Want(200)
}

func TestEveryColumnTypeKeepsItsValue(t *testing.T) {
	samples := map[string]string{
		"string": `"Łódź"`, "text": `"a\nb"`, "uuid": `"0190a1b2-c3d4-7e5f-8a6b-7c8d9e0f1a2b"`, "int": "-1", "integer": "0", "bigint": "9007199254740993",
		"decimal": "12.5", "numeric": "0.001", "float": "0.25", "double": "1e+300", "bool": "false", "boolean": "true",
		"timestamp": `"2026-04-30T01:02:03Z"`, "datetime": `"2026-04-30T01:02:03.5Z"`, "date": `"2026-04-30"`, "json": `{"a":[1]}`, "jsonb": "[]",
	}
	var columns []string
	for name, value := range samples {
		columns = append(columns, `{"name": "`+name+`", "type": "`+name+`", "default": `+value+`}`)
	}
	h := newHost(t, addon.Code{})
	h.install(bundle(`{"key": "all", "version": "1.0.0", "model_definitions": [{"table_name": "order", "columns": [`+strings.Join(columns, ",")+`]}]}`), "")
	id := h.owner.Post("/api/order", "{}").Want(201).Text("id")
	got := string(h.owner.Get("/api/order/" + id).Want(200).Body)
	for name, value := range samples {
		if !strings.Contains(got, `"`+name+`":`+value) {
			t.Errorf("%s is not %s in %s", name, value, got)
		}
	}
}

func TestAColumnsRulesAreEnforced(t *testing.T) {
	h := newHost(t, addon.Code{})
	h.install(desk(`{ "name": "details", "type": "text" },`, `{"name": "details", "type": "text"},
		{"name": "mail", "type": "string", "unique": true, "validate": "email"},
		{"name": "cost", "type": "decimal", "size": 4, "scale": 2},
		{"name": "score", "type": "int", "hidden": true, "default": 7},`), "", "acme")
	if got := h.owner.Post("/api/requests", `{"title": "a", "mail": "a@example.com", "cost": 1.5}`).Want(201); strings.Contains(string(got.Body), "score") {
		t.Errorf("the hidden column is in %s", got.Body)
	}
	h.acme.Post("/api/requests", `{"title": "a", "mail": "a@example.com"}`).Want(201)
	for field, status := range map[string]int{`"mail": "a@example.com"`: 409, `"mail": "a"`: 400, `"cost": 1.005`: 400, `"cost": 100`: 400, `"score": 1`: 400, `"state": null`: 400} {
		h.owner.Post("/api/requests", `{"title": "b", `+field+`}`).Want(status)
	}
	wantError(t, h.try(desk(`"0.1.0"`, `"0.2.0"`, `"size": 16`, `"validate": "emial"`), ""), "emial")
}

func TestOnlyTheColumnsThatAskAreIndexed(t *testing.T) {
	h := newHost(t, addon.Code{})
	plan := must(h.Addons.Plan(h.system(), desk(), "")).Schema.String()
	for column, want := range map[string]bool{"title": true, "request_id": true, "created_at": true, "details": false, "state": false} {
		if strings.Contains(plan, "(organization_id, "+column) != want {
			t.Errorf("%s should be indexed: %t, in\n%s", column, want, plan)
		}
	}
}

func TestInstallingTwiceChangesNothing(t *testing.T) {
	h := newHost(t, addon.Code{})
	_, secret, err := h.Addons.Install(h.system(), desk(), addon.InstallOptions{Organization: "acme"})
	check(t, err)
	if org, ok := h.Addons.VerifySecret("desk", secret); !ok || org != h.acme.Caller.OrganizationID {
		t.Errorf("the secret is of %q, want acme's", org)
	}
	var stored string
	check(t, h.DB.Bun(h.system()).NewRaw("SELECT secret_hash FROM satchel_addon_installations").Scan(h.system(), &stored))
	if _, ok := h.Addons.VerifySecret("desk", stored); ok || strings.Contains(stored, secret) {
		t.Error("what is stored gives the secret away")
	}

	before := must(h.DB.Generation(h.system()))
	plan, again, err := h.Addons.Install(h.system(), bundle(strings.ReplaceAll(deskText(), "\n", "\r\n")), addon.InstallOptions{Organization: "acme"})
	check(t, err)
	if !plan.Empty() || again != "" || must(h.DB.Generation(h.system())) != before {
		t.Errorf("the second installation did %+v, with the secret %q", plan, again)
	}
}

func TestAFailedInstallationLeavesNothing(t *testing.T) {
	fail := errors.New("no, thanks")
	h := newHost(t, addon.Code{
		OnInstall: func(ctx context.Context, h *addon.Handle) error {
			_, err := h.Create(ctx, "requests", titled("Welcome"))
			return err
		},
		OnEnable: func(context.Context, *addon.Handle) error { return fail },
	})
	wantError(t, h.try(desk(), ""), "OnEnable of the addon desk: no, thanks")
	wantError(t, h.try(bundle(deskText(), "UPDATE addon_desk.requests SET nothing = 1"), ""), "nothing")
	if tables, all := h.tables(), must(h.Addons.List(h.system())); len(tables) > 0 || len(all) > 0 {
		t.Errorf("%q and %v are left", tables, all)
	}
	h.owner.Get("/api/requests").Want(404)

	fail = nil
	h.install(desk(), "")
	h.owner.Get("/api/requests").WantText("pagination.total_count", "1").WantText("items.0.title", "Welcome")
}

func TestAnAddonExistsOnlyWhereItIsEnabled(t *testing.T) {
	for _, isolation := range isolations {
		var calls []string
		note := func(name string) func(context.Context, *addon.Handle) error {
			return func(context.Context, *addon.Handle) error { calls = append(calls, name); return nil }
		}
		h, b := newHost(t, addon.Code{OnInstall: note("install"), OnEnable: note("enable"), OnDisable: note("disable")}), desk(`"shared"`, isolation)
		wantAbsent := func() {
			t.Helper()
			h.acme.Get("/api/requests").Want(404)
			h.acme.Get("/admin/requests").Want(404)
			for _, path := range []string{"/api/openapi.json", "/api/_meta", "/api/_search?q=theirs"} {
				if strings.Contains(string(h.acme.Get(path).Want(200).Body), "replies") {
					t.Errorf("%s: %s tells of the addon", isolation, path)
				}
			}
		}
		h.install(b, "")
		wantAbsent()
		h.install(b, "acme")
		ours := h.owner.Post("/api/requests", titled("ours")).Want(201).Text("id")
		h.acme.Post("/api/requests", titled("theirs")).Want(201)
		h.acme.Get("/api/requests/" + ours).Want(404)

		for range 2 {
			check(t, h.Addons.Disable(h.system(), "desk", "acme"))
		}
		h.install(b, "acme")
		wantAbsent()
		h.owner.Get("/api/requests/" + ours).Want(200)
		check(t, h.Addons.Enable(h.system(), "desk", "acme"))
		h.acme.Get("/api/requests").WantText("pagination.total_count", "1").WantText("items.0.title", "theirs")
		if want := []string{"install", "enable", "install", "enable", "disable", "enable"}; !slices.Equal(calls, want) {
			t.Errorf("%s: the hooks were %q, want %q", isolation, calls, want)
		}
	}
}

func TestEachTenantsTablesAreNamedAfterTheEndOfItsID(t *testing.T) {
	h, b := newHost(t, addon.Code{}), desk(`"shared"`, `"schema-per-tenant"`)
	h.install(b, "", "acme")
	for _, want := range []string{"addon_desk_00000001__requests", "addon_desk_" + h.acme.Caller.OrganizationID[28:] + "__requests"} {
		if !slices.Contains(h.tables(), want) {
			t.Errorf("the tables %q lack %s", h.tables(), want)
		}
	}
	twin := &auth.Organization{ID: "11111111-0000-7000-8000-000000000001", Name: "twin", CreatedAt: time.Now()}
	must(h.DB.Bun(h.system()).NewInsert().Model(twin).ModelTableExpr("satchel_organizations").Exec(h.system()))
	wantError(t, h.try(b, "twin"), "end alike")
}

func TestAnUpgradeReachesEveryOrganisation(t *testing.T) {
	for _, isolation := range isolations {
		h := newHost(t, addon.Code{})
		h.install(desk(`"shared"`, isolation), "", "acme")
		h.acme.Post("/api/replies", map[string]any{"text": "kept", "request_id": h.acme.Post("/api/requests", titled("a")).Text("id")}).Want(201)
		check(t, h.Addons.Disable(h.system(), "desk", "acme"))

		upgrade := []string{`"shared"`, isolation, `"0.1.0"`, `"0.2.0"`, `"name": "text"`, `"renamed_from": "text", "name": "answer"`}
		const migration = "UPDATE addon_desk.requests SET title = title || '!';"
		h.install(bundle(deskText(upgrade...), migration), "", "")
		check(t, h.Addons.Enable(h.system(), "desk", "acme"))
		h.acme.Get("/api/replies?include=request").WantText("items.0.answer", "kept").WantText("items.0.request.title", "a!")

		wantError(t, h.try(desk(`"shared"`, isolation), ""), "0.1.0 is older")
		if h.try(bundle(deskText(upgrade...), migration+" SELECT 1;"), "") == nil {
			t.Error("a migration that has run was changed")
		}
	}
}

func TestLosingDataNeedsConsent(t *testing.T) {
	h := newHost(t, addon.Code{})
	h.install(desk(), "")
	h.owner.Post("/api/replies", map[string]any{"text": "kept", "request_id": h.owner.Post("/api/requests", titled("a")).Text("id")}).Want(201)
	lossy := desk(`{ "name": "text", "type": "text", "required": true }`, `{"name": "stars", "type": "int"}`)
	wantError(t, h.try(lossy, ""), "destructive")
	_, _, err := h.Addons.Install(h.system(), lossy, addon.InstallOptions{AllowDestructive: true, Plan: "another"})
	wantError(t, err, "plan")
	h.owner.Get("/api/replies").WantText("items.0.text", "kept")

	plan := must(h.Addons.Plan(h.system(), lossy, ""))
	_, _, err = h.Addons.Install(h.system(), lossy, addon.InstallOptions{AllowDestructive: true, Plan: plan.Schema.ID})
	check(t, err)
	h.owner.Get("/api/replies?select=text").Want(400)
}

func TestWhatDoesNotFitIsRefused(t *testing.T) {
	h := newHost(t, addon.Code{})
	must(h.DB.Bun(h.system()).ExecContext(h.system(), "CREATE TABLE Legacy (id INTEGER PRIMARY KEY)"))
	h = openHost(t, h.db, addon.Code{})
	h.install(desk(), "acme")
	for want, b := range map[string]*addon.Bundle{
		`"notes" is the name of`:                  desk(`"replies"`, `"notes"`),
		`"legacy" is the name of`:                 desk(`"replies"`, `"legacy"`),
		"a resource of the addon desk":            desk(`"desk"`, `"other"`),
		"tenant_isolation cannot change":          desk(`"shared"`, `"schema-per-tenant"`),
		"the action requests.finish does nothing": desk(`, "set": { "state": "done" }`, ""),
	} {
		wantError(t, h.try(b, ""), want)
	}
	wantError(t, h.try(desk(), "nobody"), `no organisation "nobody"`)
	wantError(t, h.Addons.Enable(h.system(), "desk", ""), "install it first")

	ctx := h.acme.Context()
	_, listing := h.Addons.List(ctx)
	_, _, installing := h.Addons.Install(ctx, desk(), addon.InstallOptions{Organization: "acme"})
	for _, err := range []error{listing, installing, h.Addons.Disable(ctx, "desk", "acme")} {
		if crud.CodeOf(err) != crud.CodeForbidden {
			t.Errorf("another organisation's owner got %v, want to be forbidden", err)
		}
	}
}

func TestOtherProcessesServeAnAddonWithoutItsBundle(t *testing.T) {
	first := newHost(t, addon.Code{})
	second := openHost(t, first.db, addon.Code{})
	first.install(desk(), "")
	second.owner.Post("/api/requests", titled("a")).Want(201)

	later := openHost(t, first.db, addon.Code{})
	later.owner.Get("/api/requests").WantText("items.0.title", "a")
	later.owner.Get("/api/addon_desk__requests").Want(404)
}

func TestAProgramThatLacksAHandlerRunsWithoutTheAddon(t *testing.T) {
	first := newHost(t, addon.Code{Actions: actions{"requests.finish": func(context.Context, *addon.Handle, *crud.Draft) error { return nil }}})
	first.install(desk(`, "set": { "state": "done" }`, ""), "")

	h := openHost(t, first.db, addon.Code{})
	h.owner.Get("/api/requests").Want(404)
	if got := must(h.Addons.List(h.system()))[0].Problem; !strings.Contains(got, "requests.finish") {
		t.Errorf("the problem is %q", got)
	}
	check(t, h.Addons.Disable(h.system(), "desk", ""))
}

func TestConcurrentInstallationsGiveOnlyOneASecret(t *testing.T) {
	h := newHost(t, addon.Code{})
	secrets := make([]string, 4)
	var wg sync.WaitGroup
	for i := range secrets {
		wg.Go(func() {
			var err error
			if _, secrets[i], err = h.Addons.Install(h.system(), desk(), addon.InstallOptions{}); err != nil && crud.CodeOf(err) != crud.CodeConflict {
				t.Error(err)
			}
		})
	}
	testwait.Call(t, "the installations", wg.Wait)
	if given := slices.DeleteFunc(secrets, func(s string) bool { return s == "" }); len(given) != 1 {
		t.Errorf("the secrets are %q, want one", given)
	}
	h.owner.Get("/api/requests").Want(200)
}
