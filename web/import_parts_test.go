package web_test

import (
	"context"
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
	v.importing("tasks", file, "step=preview").want(409).with(file).press("Import it in parts").says("Import 1 row")
	p.with(file).press("Import the rest").want(200).says("1 task created, and 2 rows had been imported before")
	equal(t, "the tasks", s.sql(titles), "abc")

	p = v.importing("tasks", file, "step=preview", "parts=true").says("Should all its rows be imported once more?")
	p.with(file).press("Start again from the first row").with(file).press("Import 3 rows").want(200)
	equal(t, "the tasks after a new start", s.sql(titles), "abcabc")
}

func TestAPreviewOfALongImportOffersItInParts(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a slow hook")
	var slow atomic.Bool
	stored := make(chan struct{})
	release := sync.OnceFunc(func() { close(stored) })
	defer release()
	s := serveResource[Task](t, "tasks", crud.WithHooks(crud.Hooks[Task]{
		BeforeCreate: func(context.Context, *Task) error {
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
	b.press("Import in parts").click("[value=import]").await(".working", "the rows so far stay")
	release()
	b.await("[data-imported]", "4 tasks created")
}
