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
	path := filepath.Join(b.t.TempDir(), "tasks.csv")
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
	i.choose("column-0", "title").click("[value=preview]").await(".failure", "4 March")
	i.check("import-faults")
	i.choose("date_order", "dmy").click("[value=preview]").await(".success", "2 tasks")
	i.check("import-preview")
}

func TestStaffImportAnUntidyFile(t *testing.T) {
	slow := make(chan struct{})
	s := serveResource[Task](t, "tasks", crud.WithHooks(crud.Hooks[Task]{AfterCommit: func(context.Context, crud.Change[Task]) { <-slow }}))
	release := sync.OnceFunc(func() { close(slow) })
	defer release()
	b := s.browse().open("/admin/tasks").follow("Import").chooseFile(untidyTasks).await(".matching", "<b>Paint</b>")
	b.choose("column-0", "title").click("[value=preview]").await(".failure", "may be 4 March or 3 April")
	b.choose("date_order", "dmy").click("[value=preview]").await("tbody", "2025-03-04").await(".success", "2 tasks will be created")
	equal(t, "the tasks after a preview", s.sql("SELECT count(*) FROM tasks"), "0")

	b.click("[value=match]").await(".matching", "Aufgabe").click("[value=preview]").await(".success", "2 tasks will be created")
	b.click("[value=import]").await(".working", "Importing row 2 of 2")
	release()
	b.await("[data-imported]", "2 tasks created")
	equal(t, "the tasks", s.sql("SELECT group_concat(title || ' ' || price || ' ' || day || ' ' || done, ', ' ORDER BY id) FROM tasks"),
		"<b>Paint</b> 3.5 2025-03-04 1, Sweep 1200 2025-03-05 0")
}

func TestImportWorksWithoutScripts(t *testing.T) {
	s := serveTasks(t, `{"title": "Old"}`)
	v := s.admin()
	post := func(content string, fields ...string) *page {
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		for _, field := range fields {
			name, value, _ := strings.Cut(field, "=")
			must(t, form.WriteField(name, value))
		}
		if content != "" {
			file, err := form.CreateFormFile("file", "tasks.csv")
			must(t, err)
			_, err = io.WriteString(file, content)
			must(t, err)
		}
		must(t, form.Close())
		return v.send("POST", "/admin/tasks/_import", form.FormDataContentType(), &body)
	}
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
