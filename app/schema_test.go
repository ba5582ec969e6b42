package app_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/schema"
	"github.com/satchel/satchel/internal/testwait"
)

func wantParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from: %s", part, text)
		}
	}
}

// reshapedShop returns an export of the shop with a column renamed and a table dropped.
func reshapedShop(exported string) string {
	s := must(schema.Parse([]byte(exported)))
	name := s.Table("Customer").Column("Name")
	name.Name, name.RenamedFrom = "FullName", "Name"
	s.Tables = []*schema.Table{s.Table("Customer")}
	return string(must(json.Marshal(s)))
}

func planID(text string) string {
	var plan schema.Plan
	return must(&plan, json.Unmarshal([]byte(text), &plan)).ID
}

func TestAStartThatWouldChangeATypeNamesTheCommand(t *testing.T) {
	type numbered struct {
		bun.BaseModel `bun:"table:notes"`
		crud.Base
		Title int `json:"title"`
	}
	p := notesProgram(t)
	p.run("schema", "apply")
	p.setup = func(a *app.App) error {
		a.Mount("/notes", crud.NewResource[numbered](a.DB))
		return nil
	}
	_, err := p.try("serve", "--addr", "127.0.0.1:0")
	wantError(t, err, "change the column notes.title", "notes schema plan", "notes schema apply")
	_, err = p.try("schema", "apply")
	wantError(t, err, "drop the column notes.body", "--allow-destructive")
	p.run("schema", "apply", "--keep")
	p.serve()
	wantParts(t, p.run("schema", "diff"), "drop the column notes.body")
}

func TestAServerFollowsTheSchemaCommands(t *testing.T) {
	p := stockProgram(t, shopFile(t))
	key, s := p.ownerKey(), p.serve()
	file := filepath.Join(t.TempDir(), "schema.json")
	check(t, os.WriteFile(file, []byte(reshapedShop(p.run("schema", "export"))), 0o600))

	wantParts(t, p.run("schema", "validate", file), "valid")
	wantParts(t, p.run("schema", "plan", file), `RENAME COLUMN "Name" TO "FullName";`, "drop the table Secret (destructive, rows at risk: 0)")
	_, err := p.try("schema", "apply", file, "--allow-destructive", "--plan", "0123")
	wantError(t, err, "plan again")
	p.run("schema", "apply", file, "--allow-destructive", "--plan", planID(p.run("schema", "plan", file, "--json")))
	wantParts(t, p.run("schema", "plan", file), "Nothing to change.")
	wantParts(t, p.run("schema", "history"), "before-schema-change", "rename the column Customer.Name to FullName")

	testwait.Until(t, "the server to drop the table", func() bool {
		status, _ := s.call(key, "GET", "/api/Secret", "")
		return status == 404
	})
	s.want(key, "GET", "/api/Customer/2", "", 200, `"FullName":"Ann"`)
	s.want(key, "GET", "/api/openapi.json", "", 200, "FullName")
}

func TestTheSchemaRoutesChangeWhatIsServedAtOnce(t *testing.T) {
	p := stockProgram(t, shopFile(t))
	key, s := p.ownerKey(), p.serve()
	post := func(route, body string, status int, parts ...string) string {
		t.Helper()
		return s.want(key, "POST", "/api/_schema/"+route, body, status, parts...)
	}
	target := reshapedShop(s.want(key, "GET", "/api/_schema/export", "", 200))
	post("validate", "\uFEFF"+target, 200, `"valid":true`)
	post("validate", `{"tables": [{"name": "t"}]}`, 400, "has no columns")
	post("validate", "{\n,}", 400, "line 2")
	post("diff", target, 200, "drop the table Secret")
	post("apply", `{"schema": null}`, 400)
	post("apply", `{"force": true}`, 400, "force")
	post("apply", target, 428, "precondition_required")
	post("apply", `{"plan": "0123", "allow_destructive": true, "schema": `+target+`}`, 412)
	post("apply", `{"plan": "`+planID(post("plan", target, 200, `"sql"`))+`", "allow_destructive": true, "schema": `+target+`}`, 200, `"backup"`)

	s.want(key, "GET", "/api/Customer/2", "", 200, `"FullName":"Ann"`)
	s.want(key, "GET", "/api/Secret", "", 404)
	s.want(key, "GET", "/api/_schema/history", "", 200, `"email":"owner@example.com"`)
}

func TestRenamingAHiddenColumnDoesNotShowIt(t *testing.T) {
	p := stockProgram(t, shopFile(t))
	key, s := p.ownerKey(), p.serve("--hide", "Customer.Name")
	s.want(key, "GET", "/api/_schema/export", "", 403)
	file := filepath.Join(t.TempDir(), "schema.json")
	check(t, os.WriteFile(file, []byte(reshapedShop(p.run("schema", "export"))), 0o600))
	p.run("schema", "apply", file, "--keep")
	testwait.Until(t, "the server to withdraw the table", func() bool {
		status, answer := s.call(key, "GET", "/api/Customer/2", "")
		if status != 404 && strings.Contains(answer, "Ann") {
			t.Fatalf("the hidden value is in %s", answer)
		}
		return status == 404
	})
}

func TestTheSchemaPageShowsRelationsAndHistoryToOwners(t *testing.T) {
	type Remark struct {
		crud.Base
		NoteID string `json:"note_id"`
		Note   *Note  `json:"note" bun:"rel:belongs-to,join:note_id=id,on_delete:CASCADE"`
	}
	a := apptest.New(t, func(a *app.App) error {
		a.Mount("/remarks", crud.NewResource[Remark](a.DB))
		return notes(a)
	})
	const page = "/admin/_pages/schema"
	wantParts(t, string(a.As(auth.Owner).Get(page).Want(200).Body), `href="#table-notes"`, `href="#table-remarks"`, "cascade", "create the table notes")
	a.AsIn("acme", auth.Owner).Get(page).Want(403)
}
