package web_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

const nullNickname = "Not set when Nickname is empty"

func TestCreateStoresEachKind(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	p := s.admin().open("/admin/tasks").says("No tasks yet").follow("New task")
	for label, kind := range map[string]string{"Title": "text", "Done": "checkbox", "Due at": "datetime-local", "Day": "date", "Scan": "file", "Pin": "password"} {
		equal(t, "the input for "+label, attr(p.input(label), "type"), kind)
	}
	p.fill("Title", "Milk").fill("Body", "one\ntwo").tick("Done", true).tick("Public", false).fill("Approved", "false")
	p.fill("Serial", " 9007199254740993 ").fill("Price", "1.5").fill("Due at", "2026-04-30T17:00").fill("Day", "2026-04-30")
	p = p.fill("Extra", `{"a": [1]}`).upload("Scan", "abc").fill("Pin", "4321").press("Create").want(200).says("The task was created.")

	equal(t, "the page", p.path, "/admin/tasks/1")
	task := s.owner.Get("/api/tasks/1")
	for field, want := range map[string]string{
		"body": "one\ntwo", "nickname": "null", "status": "open", "done": "true", "public": "false", "approved": "false",
		"serial": "9007199254740993", "price": "1.50", "due_at": "2026-04-30T17:00:00Z", "day": "2026-04-30", "extra.a.0": "1", "scan": "YWJj",
	} {
		task.WantText(field, want)
	}
	equal(t, "the pin", s.sql(`SELECT pin FROM tasks`), "4321")
}

func TestCreateLeavesDefaultsToTheDatabase(t *testing.T) {
	t.Parallel()
	logs := newDatabase(t, "", `CREATE TABLE logs (id INTEGER PRIMARY KEY, seen BOOLEAN NOT NULL, kept TEXT DEFAULT 'a', cleared TEXT DEFAULT 'b')`)
	s := serve(t, app.Settings{DB: runIn(t, logs, `ALTER TABLE logs ADD COLUMN sum INTEGER DEFAULT (1 + 2)`)}, nil)
	s.admin().open("/admin/logs/_new").fill("Cleared", "").press("Create").want(200)
	equal(t, "the row", s.sql(`SELECT json_array(id, seen, sum, kept, cleared) FROM logs`), `[1,0,3,"a",null]`)
}

func TestFaultsStandBesideTheirFieldsAndInputIsKept(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, `{"title": "Milk"}`)
	v := s.admin()
	for path, button := range map[string]string{"/admin/tasks/_new": "Create", "/admin/tasks/1": "Save"} {
		p := v.open(path).fill("Title", "").fill("Serial", "many").fill("Extra", "{").fill("Body", "\nkeep me").tick("Done", true)
		p = p.tick(nullNickname, false).upload("Scan", "abc").press(button).want(400)
		equal(t, "the fault", p.notes("Title"), "Title is required.")
		equal(t, "the fault", p.notes("Serial"), "Serial must be a whole number.")
		equal(t, "the fault", p.notes("Extra"), "Extra must be valid JSON.")
		equal(t, "what was typed", p.value("Serial"), "many")

		p = p.fill("Title", "Mended").fill("Serial", "3").fill("Extra", "{}").press(button).want(200)
		s.owner.Get(strings.Replace(p.path, "admin", "api", 1)).
			WantText("body", "\nkeep me").WantText("done", "true").WantText("nickname", "").WantText("scan", "YWJj")
	}
	v.header.Set("Accept-Language", "de")
	equal(t, "the fault in German", v.open("/admin/tasks/_new").press("Create").notes("Title"), "Title ist erforderlich.")
}

func TestUntouchedFieldsAreNotRewritten(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, awkwardTask)
	before := string(s.owner.Get("/api/tasks/1").Body)
	s.admin().open("/admin/tasks/1").fill("Title", "Edited").press("Save").want(200)
	equal(t, "the record", string(s.owner.Get("/api/tasks/1").Body), strings.Replace(before, "Awkward", "Edited", 1))
	equal(t, "the unseen fields", s.sql(`SELECT pin || internal FROM tasks`), "1234classified")
}

// misfits makes a row whose values are not of their columns' kinds.
var misfits = []string{
	`CREATE TABLE old (id INTEGER PRIMARY KEY, name TEXT, n INTEGER, flag BOOLEAN NOT NULL, at DATETIME, day DATE, raw TEXT, loose, required TEXT NOT NULL)`,
	`INSERT INTO old VALUES (1, 'Old', '', 2, 'last week', '0000-01-01', CAST(x'61ff0062' AS TEXT), 7, '')`,
}

const misfitsAsStored = `SELECT concat_ws(' ', quote(n), quote(flag), quote(at), quote(day), hex(raw), quote(loose), quote(required)) FROM old`

func TestValuesThatDoNotFitTheirColumnsSurvive(t *testing.T) {
	t.Parallel()
	s := serve(t, app.Settings{DB: sqliteFile(t, misfits...)}, nil)
	before := s.sql(misfitsAsStored)
	p := s.admin().open("/admin/old/1")
	equal(t, "the time", p.value("At"), "last week")
	p.fill("Name", "New").press("Save").want(200)
	equal(t, "the row", s.sql(misfitsAsStored), before)
	equal(t, "the name", s.sql(`SELECT name FROM old`), "New")
}

func TestClearingAndUnticking(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, awkwardTask)
	v := s.admin()
	for _, step := range []struct {
		edit        func(*page)
		field, want string
	}{
		{func(p *page) { p.tick("Done", false) }, "done", "false"},
		{func(p *page) { p.tick(nullNickname, true) }, "nickname", "null"},
		{func(p *page) { p.fill("Nickname", "NULL") }, "nickname", "NULL"},
		{func(p *page) { p.fill("Nickname", "") }, "nickname", "null"},
		{func(p *page) { p.tick(nullNickname, false) }, "nickname", ""},
		{func(p *page) { p.fill("Body", "") }, "body", ""},
		{func(p *page) { p.fill("Due at", "") }, "due_at", "null"},
		{func(p *page) { p.fill("Approved", "true") }, "approved", "true"},
		{func(p *page) { p.fill("Approved", "") }, "approved", "null"},
		{func(p *page) { p.tick("Remove", true) }, "scan", "null"},
	} {
		p := v.open("/admin/tasks/1")
		step.edit(p)
		p.press("Save").want(200)
		s.owner.Get("/api/tasks/1").WantText(step.field, step.want)
	}
	v.post("/admin/tasks/1", "").want(200)
	s.owner.Get("/api/tasks/1").WantText("public", "true").WantText("title", "Awkward")
}

func TestEditsToDifferentFieldsMerge(t *testing.T) {
	t.Parallel()
	s := serveResource[Task](t, "tasks", crud.WithOptimisticConcurrency[Task]())
	s.owner.Post("/api/tasks", awkwardTask).Want(201)
	v := s.admin()
	first, second := v.open("/admin/tasks/1"), v.open("/admin/tasks/1")
	first.fill("Title", "First").tick("Done", false).fill("Status", "closed").press("Save").want(200)
	second.fill("Body", "Second").fill("Status", "closed").press("Save").want(200)
	s.owner.Get("/api/tasks/1").WantText("title", "First").WantText("done", "false").WantText("body", "Second")
}

func TestEditsToOneFieldConflictAndLoseNothing(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, awkwardTask)
	v := s.admin()
	first, second := v.open("/admin/tasks/1"), v.open("/admin/tasks/1")
	first.fill("Title", "Theirs").fill("Serial", "7").press("Save").want(200)

	p := second.fill("Title", "Mine").fill("Body", "Also mine").press("Save").want(409).says("Someone else changed this record")
	equal(t, "my value", p.value("Title"), "Mine")
	equal(t, "their value", p.notes("Title"), "Their value Theirs")
	equal(t, "their other change", p.value("Serial"), "7")
	s.owner.Get("/api/tasks/1").WantText("title", "Theirs").WantText("body", "\none\r\ntwo\rthree ")

	s.owner.Patch("/api/tasks/1", `{"title": "A third"}`).Want(200)
	p = p.press("Save").want(409).says("A third")
	p.press("Save").want(200)
	s.owner.Get("/api/tasks/1").WantText("title", "Mine").WantText("body", "Also mine").WantText("serial", "7")
}

func TestConcurrentSavesOfOneFieldHaveOneWinner(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, `{"title": "Milk"}`)
	v := s.admin()
	tabs := make([]*page, 6)
	for i := range tabs {
		tabs[i] = v.open("/admin/tasks/1").fill("Title", fmt.Sprint("Tab ", i))
	}
	var saving sync.WaitGroup
	for i := range tabs {
		saving.Go(func() { tabs[i] = tabs[i].press("Save") })
	}
	testwait.Call(t, "the saves", saving.Wait)
	var winners []string
	for i, p := range tabs {
		if p.status != 409 {
			winners = append(winners, fmt.Sprint("Tab ", i))
		}
	}
	s.owner.Get("/api/tasks/1").WantText("title", strings.Join(winners, " and "))
}

func TestEditOfADeletedRecordIsHandedBack(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, awkwardTask)
	p := s.admin().open("/admin/tasks/1")
	s.owner.Delete("/api/tasks/1").Want(204)
	p = p.fill("Body", "An hour's work").press("Save").want(404).says("no longer there", "An hour's work")

	s.owner.Post("/api/tasks/1/_restore", nil).Want(200)
	p.press("Try again").want(200)
	s.owner.Get("/api/tasks/1").WantText("body", "An hour's work").WantText("done", "true")
}

func TestInternalFailureKeepsInputAndItsCauseToItself(t *testing.T) {
	t.Parallel()
	s := serveResource[Task](t, "tasks", crud.WithHooks(crud.Hooks[Task]{
		BeforeCreate: func(context.Context, *Task) error { return errors.New("the secret cause") },
	}))
	p := s.admin().open("/admin/tasks/_new").fill("Title", "Milk").press("Create").want(500).lacks("secret cause")
	p.says(p.header.Get("X-Request-Id"))
	equal(t, "what was typed", p.value("Title"), "Milk")
}

func TestOversizedAndMalformedFormsAreRefused(t *testing.T) {
	t.Parallel()
	config := app.Config{Limits: crud.Limits{BodyBytes: 4 << 10}}
	a := apptest.Start(t, config, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.Mount("/tasks", crud.NewResource[Task](a.DB))
		return nil
	})
	s := &site{App: a, t: t, owner: a.As("owner")}
	v := s.admin()
	v.open("/admin/tasks/_new").fill("Title", "Big").upload("Scan", strings.Repeat("x", 13<<10)).press("Create").want(413).says("12.0 KiB")
	v.post("/admin/tasks/_new", "value-title=%zz").want(400)
	v.send("POST", "/admin/tasks/_new", "multipart/form-data; boundary=b", strings.NewReader("--b\r\n\r\ncut short")).want(400)
	s.owner.Get("/api/tasks").WantText("pagination.total_count", "0")
}

func TestLinkToOneOfManyStaysOnASmallPage(t *testing.T) {
	t.Parallel()
	s := serveTables(t, `CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT)`,
		`CREATE TABLE invoices (id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customers)`,
		`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20000) INSERT INTO customers SELECT i, i FROM n`,
		`INSERT INTO invoices VALUES (1, 20000)`)
	p := s.admin().open("/admin/invoices/1")
	if size := len(p.source); size > 20<<10 {
		t.Errorf("the page has %d bytes", size)
	}
	p = p.press("Save").want(200).fill("Customer", "20001").press("Save").want(400)
	equal(t, "the link is faulty", attr(p.input("Customer"), "aria-invalid"), "true")
	s.owner.Get("/api/invoices/1").WantText("customer_id", "20000")
}

func TestEmptyUploadIsNotNull(t *testing.T) {
	t.Parallel()
	s := serveTables(t, `CREATE TABLE people (id INTEGER PRIMARY KEY, photo BLOB)`, `INSERT INTO people VALUES (1, NULL)`)
	s.admin().open("/admin/people/1").upload("Photo", "").press("Save").want(200).says("0 bytes")
	equal(t, "the photo", s.sql(`SELECT quote(photo) FROM people`), "X''")
}
