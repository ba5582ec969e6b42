package web_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

// ticks names the rows that are ticked.
func (b *tab) ticks() string {
	b.t.Helper()
	return b.text("tbody tr:has(:checked) .row-link")
}

func TestTicksFollowTheirRecordsWhenTheListChanges(t *testing.T) {
	s := serveTasks(t, `{"title": "Bread"}`, `{"title": "Cheese"}`, `{"title": "Dates"}`, `{"title": "Eggs"}`)
	b := s.browse().open("/admin/tasks?sort=title:asc").press("Select Cheese").press("Select Eggs").follow("Bread")
	s.owner.Post("/api/tasks", `{"title": "Apples"}`).Want(201)
	equal(t, "the ticks after going back", b.back().await("tbody", "Apples").ticks(), "Cheese|Eggs")

	s.owner.Delete("/api/tasks/4").Want(204)
	equal(t, "the ticks after a reload", b.reload().await(".selection", "1 selected").ticks(), "Cheese")
	equal(t, "the records to delete", b.follow("Delete…").text(".subjects li"), "Cheese")
	inspect(b).check("bulk-delete")
	equal(t, "the ticks afterwards", b.follow("Delete").notices("Moved 1 task").ticks(), "")
	s.owner.Get("/api/tasks?sort=title:asc").WantText("items.*.title", "Apples,Bread,Dates")
}

func TestWithoutScriptsNoOtherRowIsTickedAfterGoingBack(t *testing.T) {
	s := serveTasks(t, `{"title": "Bread"}`, `{"title": "Cheese"}`)
	b := newTab(t, s.URL).withoutScripts().signIn(s.owner.Caller.Email, s.owner.Password)
	b.open("/admin/tasks?sort=title:asc").press("Select Cheese").follow("Bread")
	// A changed cookie makes the browser load the list again, and not keep it.
	b.sibling().open("/admin").click("[popovertarget=account-menu]").goTo("[value=dark]")
	s.owner.Post("/api/tasks", `{"title": "Apples"}`).Want(201)
	equal(t, "the ticks", b.back().await("tbody", "Apples").ticks(), "")
}

func TestGoingBackShowsEachMembersStoredRole(t *testing.T) {
	s := serveTasks(t)
	email := s.As("editor").Caller.Email
	b := s.browse().open("/admin/_settings/members").fill("Role of "+email, "owner").follow("Roles").back().await("tbody", email)
	equal(t, "the role", evaluate[string](b, `document.querySelector(".role-form select").value`), "editor")
}

// addTasks adds tasks with the titles "Task 001" and so on.
func (s *site) addTasks(count int) *site {
	for i := range count {
		s.owner.Post("/api/tasks", fmt.Sprintf(`{"title": "Task %03d"}`, i+1)).Want(201)
	}
	return s
}

func TestEveryBulkQuestionNamesItsRecords(t *testing.T) {
	t.Parallel()
	s := serveResource[Task](t, "tasks", taskActions...).addTasks(54)
	s.owner.Delete("/api/tasks/3").Want(204)
	v := s.admin()
	for _, do := range []string{"delete", "update", "close"} {
		v.open("/admin/tasks/_bulk?id=2&id=4&do="+do).says("Task 002", "Task 004").lacks("Task 001")
	}
	v.open("/admin/tasks/_bulk?id=3&do=_restore").says("Task 003")
	v.open("/admin/tasks/_bulk?all=true&do=delete&view=sort%3Dtitle:desc").says("53 tasks", "Task 054", "Task 005", "and 3 more").lacks("Task 004")
}

func TestListsWorkWhenAHookSkipsTheirCounts(t *testing.T) {
	t.Parallel()
	skip := crud.WithQuery[Task](func(_ context.Context, q *query.Query) error { q.SkipCount = true; return nil })
	presenter := crud.WithPresenter(func(_ context.Context, task *Task) struct{ Title string } { return struct{ Title string }{task.Title} })
	for name, options := range map[string][]crud.Option{"plain": {skip}, "presented": {skip, presenter}} {
		t.Run(name, func(t *testing.T) {
			v := serveResource[Task](t, "tasks", options...).addTasks(52).admin()
			v.open("/admin/tasks?page=9").want(200).says("Task 0")
			if name == "plain" {
				v.open("/admin/tasks?group=status&page=9").want(200).says("Open")
			}
			v.open("/admin/tasks?page=2").says("51–52 of 52")
			equal(t, "the count", v.open("/admin/tasks/_count").source, "many")
			equal(t, "the count of a few", v.open("/admin/tasks/_count?q=001").source, "1")
			v.open("/admin/tasks/_bulk?do=update&all=true").says("Edit 52 tasks")
			v.open("/admin/tasks/_bulk?do=delete&id=1").press("Delete").says("Moved 1 task")
			v.open("/admin/tasks/_bulk?do=delete&all=true").press("Delete").says("Moved 51 tasks")
			v.open("/admin/tasks?page=2").want(200).says("No tasks yet")
		})
	}
}
