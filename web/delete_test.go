package web_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
)

// The records of a small help desk, whose keys are UUIDs.
type (
	Petitioner struct {
		crud.Base
		Name string `json:"name" crud:"label,search,sort,filter"`
	}
	Plea struct {
		crud.Base
		crud.Authored
		crud.SoftDelete
		Subject      string      `json:"subject" crud:"label,search,sort"`
		Closed       bool        `json:"closed" crud:"filter"`
		ClosedAt     *time.Time  `json:"closed_at" crud:"readonly"`
		PetitionerID *string     `json:"petitioner_id" crud:"filter"`
		Petitioner   *Petitioner `json:"petitioner,omitempty" bun:"rel:belongs-to,join:petitioner_id=id"`
		Topics       []Topic     `json:"topics,omitempty" bun:"m2m:plea_topics"`
	}
	Topic struct {
		crud.Base
		Name string `json:"name" crud:"label"`
	}
	Reply struct {
		crud.Base
		crud.Authored
		Body   string `json:"body" crud:"label"`
		PleaID string `json:"plea_id" crud:"filter"`
		Plea   *Plea  `json:"plea,omitempty" bun:"rel:belongs-to,join:plea_id=id,on_delete:CASCADE"`
	}
)

func servePleas(t *testing.T) *site {
	t.Helper()
	return serve(t, app.Settings{DB: newDatabase(t, "")}, mountPleas)
}

func mountPleas(a *app.App) error {
	closing := crud.Hooks[Plea]{BeforeUpdate: func(_ context.Context, _, p *Plea) error {
		if !p.Closed {
			p.ClosedAt = nil
		} else if p.ClosedAt == nil {
			p.ClosedAt = new(time.Now())
		}
		return nil
	}}
	a.Mount("/petitioners", crud.NewResource[Petitioner](a.DB))
	a.Mount("/pleas", crud.NewResource[Plea](a.DB, crud.WithHistory(), crud.WithHooks(closing)))
	a.Mount("/topics", crud.NewResource[Topic](a.DB))
	a.Mount("/replies", crud.NewResource[Reply](a.DB))
	return nil
}

// made creates a record as the owner, and returns its key.
func (s *site) made(resource, format string, args ...any) string {
	s.t.Helper()
	return s.owner.Post("/api/"+resource, fmt.Sprintf(format, args...)).Want(201).Text("id")
}

func TestDeletingALinkedRecordIsCountedFirstAndThenInTheHistory(t *testing.T) {
	t.Parallel()
	s := servePleas(t)
	billing, login := s.made("topics", `{"name": "billing"}`), s.made("topics", `{"name": "login"}`)
	s.made("pleas", `{"topics": [%q]}`, billing)
	plea := s.made("pleas", `{"subject": "First", "topics": [%q, %q]}`, billing, login)
	s.owner.Patch("/api/pleas/"+plea, `{"subject": "Second", "topics": ["`+billing+`"]}`).Want(200)

	v := s.admin()
	v.open("/admin/topics/" + billing + "/_delete").says("2 pleas will lose the link").press("Delete").says("was deleted")
	v.open("/admin").says("deleted a record that the plea")
	history := v.open("/admin/pleas/"+plea+"/_history").says("deleted a record that this referred to", "billing (deleted)").lacks(billing)
	history.press("Revert to this").says("reverted in part", "Topics: some of the linked records have been deleted")
	equal(t, "the subject", v.open("/admin/pleas/"+plea).says("login").value("Subject"), "First")
}

func TestAnObstacleInTheTrashIsNamedAndCanBeDeletedForGood(t *testing.T) {
	t.Parallel()
	s := servePleas(t)
	petitioner := s.made("petitioners", `{"name": "Ann"}`)
	plea := s.made("pleas", `{"subject": "Printer", "petitioner_id": %q}`, petitioner)
	s.made("replies", `{"body": "On it", "plea_id": %q}`, plea)
	v := s.admin()
	v.open("/admin/pleas/"+plea+"/_delete").says("Nothing else is deleted", "1 reply stays").press("Delete")

	s.Grant("clerk", "petitioners.*", "pleas.read", "pleas.delete")
	clerk := s.signIn(s.As("clerk"))
	clerk.open("/admin/petitioners/" + petitioner + "/_delete").says("ask someone who may empty the trash").follow("Printer (in the trash)").lacks("_purge")
	clerk.open("/admin/pleas?deleted=only").says("Printer").lacks("_purge")
	clerk.post("/admin/pleas/"+plea+"/_purge", "").want(403)

	question := v.open("/admin/petitioners/"+petitioner+"/_delete").says("cannot be deleted yet", "Delete them for good there")
	equal(t, "the obstacles", question.follow("1 plea (1 in the trash)").column("Subject"), "Printer")
	question.follow("Printer (in the trash)").follow("Delete for good…").says("1 reply will be deleted too").
		press("Delete for good").says("The plea was deleted for good.", "The trash is empty")
	v.open(question.path).press("Delete").says("The petitioner was deleted.")
}

func TestTheTrashIsEmptiedBySelectionBySearchOrWhole(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, `{"title": "Milk"}`, `{"title": "Eggs"}`, `{"title": "Tea"}`, `{"title": "Jam"}`, `{"title": "Kept"}`)
	s.owner.Delete("/api/tasks?filter=id:lt:5").Want(200)
	v := s.admin()
	v.open("/admin/tasks").lacks("_purge")
	v.open("/admin/tasks/_bulk?do=_purge&id=5").want(400)
	v.open("/admin/tasks?deleted=only").tick("Select Milk", true).press("Delete for good…").says("Delete 1 task for good?", "Milk").
		press("Delete for good").says("Deleted 1 task for good.")
	v.open("/admin/tasks?deleted=only&q=eggs").follow("Delete all matches for good…").says("1 task").press("Delete for good").want(200)

	question := v.open("/admin/tasks?deleted=only").follow("Empty the trash…").says("Delete 2 tasks for good?")
	s.owner.Post("/api/tasks/3/_restore", "").Want(200)
	question.press("Delete for good").want(409).says("Delete 1 task for good?").press("Delete for good").says("The trash is empty")
	equal(t, "what is left", s.sql("SELECT group_concat(title, ' ' ORDER BY id) FROM tasks"), "Tea Kept")
}

func TestATrashBeyondTheLimitOfABulkWriteIsEmptiedInParts(t *testing.T) {
	t.Parallel()
	config := app.Config{Name: "test", Limits: crud.Limits{BulkRows: 3, MaxPageSize: 2}}
	s := start(t, config, app.Settings{DB: newDatabase(t, "")}, mountPleas)
	for range 6 {
		s.owner.Delete("/api/pleas/" + s.made("pleas", `{}`)).Want(204)
	}
	kept := s.made("pleas", `{}`)
	question := s.admin().open("/admin/pleas?deleted=only").follow("Empty the trash…").says("Delete 6 pleas", "Only 3 pleas")
	s.owner.Delete("/api/pleas/" + s.made("pleas", `{}`)).Want(204)
	question.press("Delete for good").want(409).says("Delete 7 pleas").
		press("Delete for good").says("Deleted 3 pleas for good.", "Delete 4 pleas", "Only 3 pleas").
		press("Delete for good").says("Delete 1 plea").lacks("Only 3 pleas").
		press("Delete for good").says("The trash is empty")
	equal(t, "what is left", s.sql("SELECT id FROM pleas"), kept)
}

func TestAnAuthorizerOfTheAppsOwnOpensNoTrashToPurging(t *testing.T) {
	t.Parallel()
	s := servePleas(t)
	s.DB.SetAuthorizer(func(context.Context, crud.Caller, crud.Capability) (bool, error) { return true, nil })
	plea := s.made("pleas", `{"subject": "Printer"}`)
	s.owner.Delete("/api/pleas/" + plea).Want(204)
	s.owner.Unchecked().Delete("/api/pleas/" + plea + "/_purge").Want(405)
	s.admin().open("/admin/pleas?deleted=only").says("Printer").lacks("_purge")
	s.admin().post("/admin/pleas/"+plea+"/_purge", "").want(405)
}

func TestTheFirstEditOfARecordOlderThanItsHistoryCanBeReverted(t *testing.T) {
	t.Parallel()
	config := app.Config{Name: "test", Existing: true, TableOptions: map[string][]crud.Option{"*": {crud.WithHistory()}}}
	db := newDatabase(t, "", `CREATE TABLE teams (id INTEGER PRIMARY KEY, name TEXT)`, `INSERT INTO teams VALUES (1, 'Red')`)
	s := start(t, config, app.Settings{DB: db}, nil)
	s.owner.Patch("/api/teams/1", `{"name": "Blue"}`).Want(200)
	s.admin().open("/admin/teams/1/_history").says("older than its history").press("Revert to this").says("The team was reverted.")
	equal(t, "the name", s.sql("SELECT name FROM teams"), "Red")
}

func TestARevertNamesTheFieldThatAHookHasSetAnew(t *testing.T) {
	t.Parallel()
	s := servePleas(t)
	plea := s.made("pleas", `{}`)
	s.owner.Patch("/api/pleas/"+plea, `{"closed": true}`).Want(200)
	s.owner.Patch("/api/pleas/"+plea, `{"closed": false}`).Want(200)
	s.admin().open("/admin/pleas/"+plea+"/_history").press("Revert to this").says("reverted in part", "Closed at: the app sets it")
	equal(t, "the closed pleas", s.sql("SELECT count(*) FROM pleas WHERE closed"), "1")
}

func TestAuthorsTrashedParentsAndRefusedRowsHaveNames(t *testing.T) {
	t.Parallel()
	s := servePleas(t)
	petitioner := s.made("petitioners", `{"name": "Ann"}`)
	plea := s.made("pleas", `{"subject": "Printer", "petitioner_id": %q}`, petitioner)
	reply := s.made("replies", `{"body": "On it", "plea_id": %q}`, plea)
	s.Grant("reader", "*.read")
	v, reader, author := s.admin(), s.signIn(s.As("reader")), s.owner.Caller

	equal(t, "the authors", v.open("/admin/replies?column=body&column=created_by_id").column("Created by"), author.Email)
	reader.open("/admin/pleas/" + plea).says(author.Email).lacks(author.UserID)
	reader.open("/admin/replies/"+reply).says("Someone else").lacks(author.UserID, author.Email)

	s.owner.Delete("/api/pleas/" + plea).Want(204)
	equal(t, "the parents", v.open("/admin/replies").column("Plea"), "Printer (in the trash)")
	v.open("/admin/replies/" + reply).says("Printer (in the trash)")
	equal(t, "the parents without the trash", reader.open("/admin/replies").lacks("Printer").column("Plea"), "Not available")

	v.open("/admin/petitioners/_bulk?do=delete&id=" + petitioner).press("Try anyway").want(409).says("“Ann”: other records still refer to this one")
}

func TestDeletingReturnsToTheListAsItWas(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, `{"title": "Milk one"}`, `{"title": "Milk two"}`, `{"title": "Eggs"}`)
	const list = "/admin/tasks?filter=status:eq:open&q=milk&sort=title:desc"
	v := s.admin()
	v.header.Set("Referer", s.URL+list)
	record := v.open("/admin/tasks/1")
	v.header.Del("Referer")
	equal(t, "the page after deleting", record.follow("Delete…").press("Delete").says("moved to the trash").path, list)
	equal(t, "the page after a faulty view", v.open("/admin/tasks/2/_delete?view=sort").press("Delete").want(200).path[:12], "/admin/tasks")
}

func TestDeletingInABrowser(t *testing.T) {
	s := servePleas(t)
	petitioner, topic := s.made("petitioners", `{"name": "Ann"}`), s.made("topics", `{"name": "billing"}`)
	s.made("pleas", `{"subject": "Scanner", "petitioner_id": %q}`, petitioner)
	plea := s.made("pleas", `{"subject": "Toner", "petitioner_id": %q, "topics": [%q]}`, petitioner, topic)
	s.made("replies", `{"body": "On it", "plea_id": %q}`, plea)
	s.owner.Patch("/api/pleas/"+plea, `{"subject": "Printer"}`).Want(200)
	s.owner.Delete("/api/topics/" + topic).Want(204)

	const list = "/admin/pleas?filter=closed:eq:false&sort=subject:desc"
	b := s.browse().open(list).follow("Printer").follow("History").follow("Revert to this").await(".alert", "Topics")
	inspect(b).check("reverted-in-part")
	b.follow("Delete…")
	inspect(b).check("to-trash")
	equal(t, "the page after deleting", b.follow("Delete").notices("moved to the trash").path(), list)

	inspect(b.open("/admin/petitioners/" + petitioner + "/_delete")).check("obstacles")
	inspect(b.open("/admin/pleas?deleted=only")).check("trash")
	inspect(b.follow("Empty the trash…")).check("empty-trash")
}
