package addon_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/schema"
)

// newDesk returns a host whose desk has two requests, one of them in the trash, and one reply.
func newDesk(t *testing.T, edits ...string) *host {
	h := newHost(t, addon.Code{})
	h.install(desk(edits...), "")
	id := h.owner.Post("/api/requests", `{"title": "Kettle", "details": "Cold"}`).Want(201).Text("id")
	h.owner.Post("/api/replies", map[string]any{"text": "kept", "request_id": id}).Want(201)
	h.owner.Delete("/api/requests/" + h.owner.Post("/api/requests", titled("Spam")).Text("id")).Want(204)
	return h
}

// step returns the plan's step that has some words.
func (h *host) step(b *addon.Bundle, words string) schema.Step {
	h.t.Helper()
	plan := must(h.Addons.Plan(h.system(), b, "")).Schema
	at := slices.IndexFunc(plan.Steps, func(s schema.Step) bool { return strings.Contains(s.What, words) })
	if at < 0 {
		h.t.Fatalf("no step has %q in\n%s", words, plan)
	}
	return plan.Steps[at]
}

func TestAPlanSaysWhatAMigrationCanDoToTheRows(t *testing.T) {
	const untouched, changed, lost = "(migration)", "(migration, rows at risk: 2)", "(destructive, rows at risk: 2)"
	marks := map[string]string{
		"DELETE FROM addon_desk.requests":                                                                       lost,
		`delete /* all */ from "addon_desk"."requests" where title = ''`:                                        lost,
		"WITH x AS (SELECT 1) DELETE FROM addon_desk__requests":                                                 lost,
		"DROP TABLE IF EXISTS addon_desk.requests":                                                              lost,
		"ALTER TABLE addon_desk.requests DROP COLUMN details":                                                   lost,
		"ALTER TABLE addon_desk.requests RENAME TO old; DROP TABLE old":                                         lost,
		"UPDATE addon_desk.requests SET title = 'a'; DELETE FROM addon_desk.requests":                           lost,
		"DELETE FROM addon_desk.request_replies; DELETE FROM addon_desk.requests":                               "(destructive, rows at risk: 3)",
		"UPDATE addon_desk.requests SET title = replace(title, 'a', 'delete from')":                             changed,
		"INSERT INTO addon_desk.requests (id) VALUES (1) ON CONFLICT DO UPDATE SET id = 2":                      changed,
		"SELECT 'delete' FROM addon_desk.requests -- DELETE FROM addon_desk.requests":                           untouched,
		"CREATE TABLE addon_desk.scratch (a text); DROP TABLE addon_desk.scratch":                               untouched,
		"CREATE TABLE addon_desk.x (a text REFERENCES addon_desk.requests ON DELETE CASCADE ON UPDATE CASCADE)": untouched,
	}
	if dbtest.OnPostgres() {
		marks["TRUNCATE TABLE ONLY addon_desk.requests"] = lost
		marks[`SELECT $a$ ' $a$, E'\''; DELETE FROM addon_desk.requests -- '`] = lost
		marks["ALTER TABLE addon_desk.requests ALTER title DROP NOT NULL"] = untouched
	} else {
		marks["INSERT OR REPLACE INTO addon_desk.requests (id) VALUES (1)"] = lost
		marks["UPDATE OR IGNORE addon_desk.requests SET title = ''"] = changed
	}
	h := newDesk(t)
	for script, mark := range marks {
		if got := h.step(bundle(deskText(), script), "run the migration").String(); !strings.HasSuffix(got, mark) {
			t.Errorf("%s is shown as %q, want %s", script, got, mark)
		}
	}
}

func TestAMigrationThatDeletesStoredRowsNeedsConsent(t *testing.T) {
	b := bundle(deskText(), "DELETE FROM addon_desk.request_replies")
	newHost(t, addon.Code{}).install(b, "")

	h := newDesk(t)
	agreed := addon.InstallOptions{Plan: must(h.Addons.Plan(h.system(), b, "")).Schema.ID}
	_, _, err := h.Addons.Install(h.system(), b, agreed)
	wantError(t, err, "can delete the rows of addon_desk__request_replies (it has 1)")
	h.owner.Get("/api/replies").WantText("pagination.total_count", "1")
	agreed.AllowDestructive = true
	_, _, err = h.Addons.Install(h.system(), b, agreed)
	check(t, err)
	h.owner.Get("/api/replies").WantText("pagination.total_count", "0")

	// A program that installs its own bundle at its start must go on starting.
	newDesk(t).install(b, "")
}

func TestAPlanSaysWhoWillSeeWhichRecords(t *testing.T) {
	const state = `"name": "state", "type": "string"`
	h := newDesk(t, `{ "name": "needed_by"`, `{"name": "score", "type": "int", "hidden": true}, {"name": "needed_by"`)
	for want, b := range map[string]*addon.Bundle{
		"requests no longer has a trash": desk(`"soft_delete": true`, `"soft_delete": false`),
		"every organisation":             desk(`"org_scoped": true`, `"org_scoped": false`),
		"replies is now called answers":  desk(`"replies"`, `"answers"`),
		"column points of requests":      desk(state, `"name": "points", "renamed_from": "score", "type": "int"}, {`+state),
	} {
		if got := must(h.Addons.Plan(h.system(), b, "")).Warnings; len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("the warnings are %q, want one with %q", got, want)
		}
	}
	noTrash := desk(`"soft_delete": true`, `"soft_delete": false`, state, `"name": "seen_at", "type": "timestamp"}, {`+state)
	if step := h.step(noTrash, "drop the column addon_desk__requests.deleted_at"); step.RowsAtRisk != 1 || !strings.Contains(step.Hint, "trash") {
		t.Errorf("%s has the hint %q", step, step.Hint)
	}
}

func TestTheHintOfARenamedTableCanBeFollowed(t *testing.T) {
	for _, isolation := range isolations {
		h := newDesk(t, `"shared"`, isolation)
		renamed := func(more string) *addon.Bundle {
			return desk(`"shared"`, isolation, `"table_name": "requests",`, `"table_name": "wishes", `+more)
		}
		const advice = `"renamed_from": "requests"`
		if hint := h.step(renamed(""), "drop the table").Hint; !strings.Contains(hint, "give wishes "+advice) {
			t.Errorf("the hint is %q", hint)
		}
		h.install(renamed(advice+","), "", "", "acme")
		found := h.owner.Get("/api/requests?q=kettle&include=replies").WantText("items.0.replies.0.text", "kept")
		h.owner.Get("/api/requests/"+found.Text("items.0.id")+"/_history").WantText("items.0.action", "create")
		h.owner.Get("/api/requests?deleted=only").WantText("items.0.title", "Spam")
		h.acme.Get("/api/requests").WantText("pagination.total_count", "0")
	}
}

func TestAFeedIsToldToReloadARenamedTable(t *testing.T) {
	for _, isolation := range isolations {
		const table = `"table_name": "requests",`
		h := newDesk(t, `"shared"`, isolation, table, table+`"live": true,`)
		ctx := h.owner.Context()
		feed := must(h.API.Feed(ctx, crud.FeedOptions{}))
		h.owner.Post("/api/requests", titled("Unread")).Want(201)
		h.install(desk(`"shared"`, isolation, table, `"table_name": "wishes", "renamed_from": "requests", "live": true,`), "")
		h.install(desk(`"shared"`, isolation, table, `"table_name": "asks", "renamed_from": "wishes", "live": true,`), "")
		h.owner.Post("/api/requests", titled("Later")).Want(201)

		feed = must(h.API.Feed(ctx, crud.FeedOptions{After: feed.ID()}))
		var told []string
		for _, event := range must(feed.Read(ctx)) {
			told = append(told, event.Resource+"."+string(event.Type))
		}
		slices.Sort(told)
		if !slices.Equal(told, []string{"requests.create", "requests.reload"}) {
			t.Errorf("the feed told %q", told)
		}
	}
}

func TestTheHintOfARenamedColumnCanBeFollowed(t *testing.T) {
	const text, column = `{ "name": "text", "type": "text", "required": true }`, `{%s "name": "answer", "type": "text"}`
	h := newDesk(t, text, text+`, {"name": "read_at", "type": "timestamp"}`)
	// The only new column of read_at's kind is one that a manifest cannot declare.
	b := desk(text, fmt.Sprintf(column, ""), `"model_key": "replies",`, `"model_key": "replies", "soft_delete": true,`)
	if hint := h.step(b, "drop the column addon_desk__request_replies.read_at").Hint; hint != "" {
		t.Errorf("the hint is %q", hint)
	}
	const advice = `"renamed_from": "text"`
	if hint := h.step(b, "drop the column addon_desk__request_replies.text").Hint; !strings.Contains(hint, "give answer "+advice) {
		t.Errorf("the hint is %q", hint)
	}
	followed := desk(text, fmt.Sprintf(column, advice+","))
	if code := crud.CodeOf(h.try(followed, "")); code != crud.CodePreconditionRequired {
		t.Errorf("dropping read_at gave %s", code)
	}
	_, _, err := h.Addons.Install(h.system(), followed, addon.InstallOptions{AllowDestructive: true})
	check(t, err)
	h.owner.Get("/api/replies").WantText("items.0.answer", "kept")
}
