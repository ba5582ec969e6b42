package web_test

import (
	"bytes"
	"context"
	"io"
	"mime/multipart"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/satchel/satchel/crud"
)

const untidyTasks = "Tasks for March\nAufgabe;Price;Day;Done\n<b>Paint</b>;3,50;04/03/2025;ja\nSweep;1.200,00;05/03/2025;nein\n"

// chooseFile gives the page's input a file, as its dialogue would.
func (b *tab) chooseFile(content string) *tab {
	b.t.Helper()
	return b.saveAndChoose(filepath.Join(b.t.TempDir(), "tasks.csv"), content)
}

func (b *tab) saveAndChoose(path, content string) *tab {
	b.t.Helper()
	// A click on the input empties it, and would open the dialogue.
	evaluate[string](b, `document.getElementById("file").value = ""`)
	must(b.t, os.WriteFile(path, []byte(content), 0o600))
	return b.do(chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{path}))
}

func (b *tab) choose(id, value string) *tab {
	b.t.Helper()
	evaluate[string](b, `document.getElementById("`+id+`").value = "`+value+`"`)
	return b
}

func walkImport(i inspector) {
	i.open("/admin/tasks").click("[popovertarget=export]")
	i.check("export")
	i.open("/admin/tasks/_import").chooseFile(untidyTasks).await(".matching", "No match")
	i.check("import-match")
	i.choose("column-0", "title").click("[value=preview]").await("[role=alert]", "4 March")
	i.check("import-faults")
	i.click(`[value="date_order=dmy"]`).await(".success", "2 tasks")
	i.check("import-preview")
	i.chooseFile("id,title,price\n1,Short,2\n,New,3\n").await(".suggestion", "IDs of records that exist").click("#upsert")
	i.check("import-update")
	i.click("[value=preview]").await(".changed", "Short")
	i.check("import-changes")
	i.click("[value=import]").await("[data-imported]", "1 task created")
	i.check("import-done")
}

func TestStaffImportAnUntidyFile(t *testing.T) {
	slow := make(chan struct{})
	s := serveResource[Task](t, "tasks", crud.WithHooks(crud.Hooks[Task]{AfterCommit: func(context.Context, crud.Change[Task]) { <-slow }}))
	release := sync.OnceFunc(func() { close(slow) })
	defer release()
	b := s.browse().open("/admin/tasks").follow("Import").chooseFile(untidyTasks).await(".matching", "<b>Paint</b>")
	b.choose("column-0", "title").click("[value=preview]").await("[role=alert]", "may be 4 March or 3 April")
	b.choose("date_order", "dmy").click("[value=preview]").await("tbody", "2025-03-04").await(".success", "2 tasks will be created")
	equal(t, "the tasks after a preview", s.sql("SELECT count(*) FROM tasks"), "0")

	b.click("[value=match]").await(".matching", "Aufgabe").click("[value=preview]").await(".success", "2 tasks will be created")
	b.click("[value=import]").await(".working", "Importing row 2 of 2")
	release()
	b.await("[data-imported]", "2 tasks created")
	equal(t, "the tasks", s.sql("SELECT group_concat(title || ' ' || price || ' ' || day || ' ' || done, ', ' ORDER BY id) FROM tasks"),
		"<b>Paint</b> 3.5 2025-03-04 1, Sweep 1200 2025-03-05 0")
}

// importing sends one step of an import. Each field is as "name=value".
func (v *visitor) importing(resource, content string, fields ...string) *page {
	v.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for _, field := range fields {
		name, value, _ := strings.Cut(field, "=")
		must(v.t, form.WriteField(name, value))
	}
	if content != "" {
		file, err := form.CreateFormFile("file", "file")
		must(v.t, err)
		_, err = io.WriteString(file, content)
		must(v.t, err)
	}
	must(v.t, form.Close())
	return v.send("POST", "/admin/"+resource+"/_import", form.FormDataContentType(), &body)
}

func TestImportWorksWithoutScripts(t *testing.T) {
	s := serveTasks(t, `{"title": "Old"}`)
	v := s.admin()
	post := func(content string, fields ...string) *page { return v.importing("tasks", content, fields...) }
	post("", "step=read").want(400).says("Choose a file")
	post("\"open", "step=read").want(400).says("never closed")
	post("title\nx\n", "step=import", "time_zone=Mars").want(400).says("Mars")
	corrected := post("Aufgabe\nPaint\n", "step=read", "column=Aufgabe", "field=title", "column=Gone", "field=price").want(200)
	equal(t, "the match that is kept", valueOf(corrected.byID("column-0")), "title")
	v.inZone("America/New_York")
	post("title,due_at\nx,2025-03-25 14:30\n", "step=preview").says("taken as UTC", "America/New_York")
	post("title,due_at\nx,2025-03-25 14:30\n", "step=preview", "time_zone=America/New_York").says("18:30").lacks("taken as UTC")
	post("id,Name\n1,Renamed\n,New\n", "step=import", "upsert=true", "column=Name", "field=title").want(200).says("1 task created, and 1 task updated")
	equal(t, "the titles", s.sql("SELECT group_concat(title ORDER BY id) FROM tasks"), "Renamed,New")
}

// with chooses a file again, as each step needs without scripts.
func (p *page) with(content string) *page { return p.upload("File", content) }

func TestAnExportThatIsEditedUpdatesByItsIDs(t *testing.T) {
	s, file := serveReaders(t)
	p := s.admin().open("/admin/readers/_import").with(file).press("Match columns").says("The file has the IDs of records that exist")
	equal(t, "the keys on offer", textOf(p.input("Match rows to records by")), "ID Email")
	p = p.tick("Update the records that exist already", true).with(file).press("Preview").want(200)
	p.says("matched to records by ID", "1 reader will be updated, and 1 reader will be left as it is", "ann@example.com became anne@example.com")
	p = p.with(file).press("Back").fill("Match rows to records by", "email").with(file).press("Preview")
	p.says("matched to records by Email", "1 reader will be created")
	p = p.with(file).press("Back").fill("Match rows to records by", "id").with(file).press("Preview")
	p.with(file).press("Import 2 rows").want(200)
	equal(t, "the addresses", s.sql("SELECT group_concat(email ORDER BY name) FROM readers"), "anne@example.com,bo@example.com")
}

// A Reader has an id that only the server sets, and another way to be found.
type Reader struct {
	crud.Base
	Name  string `json:"name" crud:"label"`
	Email string `json:"email" bun:",unique"`
}

func TestAPreviewOfCopiesAsksWhetherToUpdate(t *testing.T) {
	s := serveResource[Oddment](t, "oddments")
	s.owner.Post("/api/oddments", `{"text": "old"}`).Want(201)
	v := s.admin()
	file := strings.Replace(v.exported("/admin/oddments", "CSV"), ",old,", ",new,", 1)
	p := v.open("/admin/oddments/_import").with(file).press("Match columns").with(file).press("Preview").says("would add copies")
	p.with(file).press("Update them").lacks("copies").with(file).press("Import 1 row").says("1 oddment updated")
	equal(t, "the texts", s.sql("SELECT group_concat(text) FROM oddments"), "new")
}

func TestWhatAFileLeavesOpenIsAskedWithItsAnswers(t *testing.T) {
	s := serveTasks(t, `{"title": "Binned"}`, `{"title": "Kept"}`)
	s.owner.Delete("/api/tasks/1").Want(204)
	const file = "id;title;day;serial;price\n1;Back;04/03/2025;1,000;23.7881\n2;Kept;;2;1\n"
	p := s.admin().importing("tasks", file, "step=preview", "upsert=true").want(400)
	for _, answer := range []string{"Restore and update them", "Month first: 04/03/25 is 3 April", "A point: 1,200.50", "Round them"} {
		p = p.says("The file leaves something open").with(file).press(answer)
	}
	p.want(200).says("Comes back from the trash").with(file).press("Import 2 rows").says("1 task restored from the trash")
	equal(t, "the task", s.sql("SELECT concat_ws(' ', title, day, serial, price, deleted_at) FROM tasks WHERE id = 1"), "Back 2025-04-03 1000 23.79")
}

func TestAFaultLeadsToTheOptionThatItNames(t *testing.T) {
	p := serveTasks(t).admin().importing("tasks", "title,day\nx,25/03/2025\n", "step=preview", "date_order=mdy").want(400)
	equal(t, "the link", attr(p.named("a", "Go to “Date order”"), "href"), "#"+attr(p.input("Date order"), "id"))
}

func TestChoicesOutlastAFileThatCannotBeRead(t *testing.T) {
	const file = "id,Aufgabe,body\n1,Paint,x\n"
	p := serveTasks(t).admin().importing("tasks", file, "step=read")
	p = p.fill("Aufgabe", "title").fill("body", "").fill("Time zone", "Asia/Tokyo").tick("Update the records that exist already", true)
	p = p.with(`"open`).press("Read the file again").want(400).with(file).press("Read the file again").want(200)
	equal(t, "the choices", p.value("Aufgabe")+"|"+p.value("body")+"|"+p.value("Time zone"), "title||Asia/Tokyo")
	equal(t, "the box is ticked", has(p.input("Update the records that exist already"), "checked"), true)
}

func serveReaders(t *testing.T) (s *site, edited string) {
	t.Helper()
	s = serveResource[Reader](t, "readers")
	s.owner.Post("/api/readers", `{"name": "Ann", "email": "ann@example.com"}`).Want(201)
	s.owner.Post("/api/readers", `{"name": "Bo", "email": "bo@example.com"}`).Want(201)
	return s, strings.Replace(s.admin().exported("/admin/readers", "CSV"), "ann@", "anne@", 1)
}

func TestAnUpdateIsMatchedByIDWhateverCameBeforeIt(t *testing.T) {
	s, file := serveReaders(t)
	v := s.admin()
	refused := v.importing("readers", file, "step=read").with(file).press("Preview").says("already taken")
	withoutIDs := v.importing("readers", "name,email\nCy,cy@example.com\n", "step=read", "upsert=true")
	for _, p := range []*page{withoutIDs, refused} {
		p = p.with(file).press("Read the file again").tick("Update the records that exist already", true)
		p.with(file).press("Preview").want(200).says("matched to records by ID", "1 reader will be updated")
	}
}
