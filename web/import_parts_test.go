package web_test

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestAStoppedImportInPartsSaysHowFarItCameAndGoesOn(t *testing.T) {
	var refuses atomic.Bool
	s := serveResource[Task](t, "tasks", crud.WithHooks(crud.Hooks[Task]{BeforeCreate: func(_ context.Context, task *Task) error {
		if task.Title == "c" && refuses.Load() {
			return crud.FieldError("title", "is not wanted")
		}
		return nil
	}}))
	const file, titles = "title\na\nb\nc\n", "SELECT group_concat(title, '' ORDER BY id) FROM tasks"
	v := s.admin()
	p := v.importing("tasks", file, "step=preview", "parts=true").says("It will be imported in parts")
	refuses.Store(true)
	p = p.with(file).press("Import 3 rows").want(400).says("the first 2 of 3 rows", "is not wanted").lacks("Nothing was imported")
	v.importing("tasks", file, "step=preview", "parts=true").want(400).says("the first 2 of 3 rows in").lacks("Nothing was imported")
	equal(t, "the tasks so far", s.sql(titles), "ab")

	refuses.Store(false)
	v.importing("tasks", file, "step=preview").want(409).with(file).press("Go on in parts").says("Import 1 row")
	p.with(file).press("Import the rest").want(200).says("1 task created, and 2 rows had been imported before")
	equal(t, "the tasks", s.sql(titles), "abc")

	p = v.importing("tasks", file, "step=preview", "parts=true").says("Should all its rows be imported once more?")
	p.with(file).press("Start again from the first row").with(file).press("Import 3 rows").want(200)
	equal(t, "the tasks after a new start", s.sql(titles), "abcabc")
}

func TestAStoppedImportInPartsCanStartAgain(t *testing.T) {
	s := serveResource[Task](t, "tasks", refusingTitle("c"))
	v := s.admin()
	p := v.importing("tasks", "title\na\nb\nc\n", "step=import", "parts=true").says("2 rows have been imported")
	for id := range strings.SplitSeq(s.sql("SELECT group_concat(id) FROM tasks"), ",") {
		s.owner.Delete("/api/tasks/" + id).Want(204)
	}

	const mended = "title\na\nb\nd\n"
	p = p.with(mended).press("Back").with(mended).press("Preview").says("Import 1 row")
	p.with(mended).press("Start again from the first row").with(mended).press("Import 3 rows").says("3 tasks created")
}

// refusingTitle has a hook refuse a task, which only writing it can tell.
func refusingTitle(title string) crud.Option {
	return crud.WithHooks(crud.Hooks[Task]{BeforeCreate: func(_ context.Context, task *Task) error {
		if task.Title == title {
			return crud.FieldError("title", "is not wanted")
		}
		return nil
	}})
}

func TestAPreviewOfALongImportOffersItInParts(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a slow hook")
	var slow, refuses atomic.Bool
	stored := make(chan struct{})
	release := sync.OnceFunc(func() { close(stored) })
	defer release()
	s := serveResource[Task](t, "tasks", crud.WithHooks(crud.Hooks[Task]{
		BeforeCreate: func(_ context.Context, task *Task) error {
			if task.Title == "d" && refuses.Load() {
				return crud.FieldError("title", "is not wanted")
			}
			if slow.Load() {
				time.Sleep(600 * time.Millisecond)
			}
			return nil
		},
		AfterCommit: func(context.Context, crud.Change[Task]) { <-stored },
	}))
	slow.Store(true)
	b := s.browse().open("/admin/tasks/_import").chooseFile("title\na\nb\nc\nd\n").await(".matching", "title")
	b.click("[value=preview]").await(".long", "will have to wait for about")
	slow.Store(false)
	inspect(b).check("import-long")
	refuses.Store(true)
	b.press("Import in parts").click("[value=import]").await(".working", "the rows so far stay")
	release()
	b.await(".stopped", "3 rows have been imported")
	inspect(b).check("import-stopped")
	refuses.Store(false)
	b.click("[value=import]").await("[data-imported]", "1 task created, and 3 rows had been imported before")
}
