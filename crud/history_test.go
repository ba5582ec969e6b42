package crud_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/testwait"
)

type Ledger struct {
	crud.Base
	crud.SoftDelete
	Title  string   `json:"title" validate:"required"`
	Count  int64    `json:"count"`
	Salary int64    `json:"salary" crud:"read=salary"`
	PIN    string   `json:"pin" crud:"writeonly"`
	Marks  []Marker `json:"marks,omitempty" bun:"m2m:ledger_marks"`
}

type Marker struct {
	ID int64 `json:"id" bun:",pk"`
}

func ledgers(t *testing.T, opts ...crud.Option) (*crud.DB, *crud.Resource[Ledger]) {
	db := open(t)
	markers := crud.NewResource[Marker](db)
	resource := declare[Ledger](t, db, append(opts, crud.WithHistory())...)
	seed(t, markers, Marker{1}, Marker{2})
	return db, resource
}

var historian = crud.Caller{UserID: "u1", Email: "ann@example.com", OrganizationID: "acme"}

func TestHistorySaysWhoChangedWhat(t *testing.T) {
	db, resource := ledgers(t, crud.WithAction("double", func(_ context.Context, l *Ledger) error { l.Count *= 2; return nil }))
	h := as(historian, resource)
	path := create(t, h, `{"title":"a","pin":"1234"}`).path()
	call(t, h, "PATCH "+path, `{"title":"b","count":4503599627370497,"pin":"5678","marks":[2,1]}`).is(200)
	call(t, h, "PATCH "+path, `{"title":"b"}`).is(200)
	call(t, h, "POST "+path+"/double", "").is(200)
	call(t, h, "DELETE "+path, "").is(204)
	call(t, h, "POST "+path+"/_restore", "").is(200)

	got := call(t, h, "GET "+path+"/_history", "")
	sameList(t, "actions", got.column("action"), "restore", "delete", "double", "update", "create")
	mentions(t, got.body, `"email":"ann@example.com"`, `{"field":"count","old":4503599627370497,"new":9007199254740994}`,
		`{"field":"title","old":"a","new":"b"}`, `{"field":"marks","old":[],"new":["1","2"]}`)
	omits(t, selectTexts(t, db, "SELECT changes FROM satchel_history"), "1234", "5678")
	sameList(t, "a later page", call(t, h, "GET "+path+"/_history?limit=2&page=2", "").column("action"), "double", "update")

	stranger := as(crud.Caller{UserID: "u2", OrganizationID: "globex"}, resource)
	omits(t, call(t, stranger, "GET "+path+"/_history", "").is(200).body, "ann@example.com", `"u1"`)
}

func TestAnUndoneWriteLeavesNoRevision(t *testing.T) {
	db, resource := ledgers(t, crud.WithHooks(crud.Hooks[Ledger]{
		AfterUpdate: func(context.Context, *Ledger, *Ledger) error { return crud.Errorf(crud.CodeConflict, "no") },
	}))
	call(t, resource, "PATCH "+create(t, resource, `{"title":"a"}`).path(), `{"title":"b"}`).is(409)
	sameList(t, "revisions", selectTexts(t, db, "SELECT action FROM satchel_history"), "create")
}

func TestRevertingUndoesTheLaterRevisionsThatTheCallerCould(t *testing.T) {
	db, resource := ledgers(t, crud.WithExpandable[Ledger]("marks"))
	first := create(t, resource, `{"title":"a","count":1,"salary":10,"marks":[1]}`)
	call(t, resource, "PATCH "+first.path(), `{"title":"b","salary":20}`).is(200)
	call(t, resource, "PATCH "+first.path(), `{"title":"c","count":3,"marks":[2]}`).is(200)
	revert := "POST " + first.path() + "/_revert?revision=" + call(t, resource, "GET "+first.path()+"/_history", "").column("id")[2]

	db.SetAuthorizer(func(_ context.Context, _ crud.Caller, c crud.Capability) (bool, error) {
		return c.Verb != "salary", nil
	})
	h := as(historian, resource)
	omits(t, call(t, h, "GET "+first.path()+"/_history", "").is(200).body, "salary")
	call(t, h, revert, "", "If-Match: "+first.etag()).is(412)
	call(t, h, "POST "+first.path()+"/_revert?revision=99", "").is(404)
	call(t, h, revert, "").is(200)

	call(t, h, "GET "+first.path()+"?include=marks", "").has(`{"title":"a","count":1,"marks":[{"id":1}]}`)
	sameList(t, "salary", selectTexts(t, db, "SELECT CAST(salary AS TEXT) FROM ledgers"), "20")
	equal(t, "last action", call(t, h, "GET "+first.path()+"/_history", "").column("action")[0], "revert")
}

func TestHistoryIsClosedToVisitorsAndBehindAPresenter(t *testing.T) {
	db, resource := ledgers(t, crud.Public(crud.ActionGet))
	presented := declare[Ledger](t, db, crud.Named("shown"), crud.WithHistory(), crud.WithPresenter(func(_ context.Context, l *Ledger) string { return l.Title }))
	path := create(t, resource, `{"title":"a"}`).path()
	call(t, presented, "GET "+path+"/_history", "").is(404)

	db.SetAuthorizer(func(context.Context, crud.Caller, crud.Capability) (bool, error) { return false, nil })
	call(t, resource, "GET "+path, "").is(200)
	call(t, resource, "GET "+path+"/_history", "").is(401)
	call(t, as(historian, resource), "GET "+path+"/_history", "").is(403)
}

func TestARecordDoesNotInheritTheHistoryOfItsKey(t *testing.T) {
	type Slot struct {
		Code string `json:"code" bun:",pk"`
		Note string `json:"note"`
	}
	slots := declare[Slot](t, open(t), crud.WithHistory())
	create(t, slots, `{"code":"a","note":"first"}`)
	call(t, slots, "DELETE /a", "").is(204)
	create(t, slots, `{"code":"a","note":"second"}`)
	got := call(t, slots, "GET /a/_history", "")
	sameList(t, "actions", got.column("action"), "create")
	omits(t, got.body, "first")
}

func TestRevisionsPastTheirTimeAreHiddenAndThenRemoved(t *testing.T) {
	address, keep := newDatabase(t), crud.WithHistoryRetention(time.Hour)
	db := openAt(t, address)
	notes := declare[Note](t, db, keep)
	path := create(t, notes, `{"title":"a"}`).path()
	_, err := db.Bun(t.Context()).ExecContext(t.Context(), "UPDATE satchel_history SET at = ?", time.Now().Add(-2*time.Hour).UnixMicro())
	check(t, err)
	sameList(t, "shown", call(t, notes, "GET "+path+"/_history", "").column("action"))

	// A program that has written nothing may be a command with another retention than the server's.
	later := openAt(t, address)
	notes = declare[Note](t, later, keep)
	check(t, crud.Expire(t.Context(), later))
	sameList(t, "stored before any write", selectTexts(t, db, "SELECT action FROM satchel_history"), "create")

	call(t, notes, "PATCH "+path, `{"title":"b"}`).is(200)
	testwait.Until(t, "the pruning", func() bool { return len(selectTexts(t, db, "SELECT action FROM satchel_history")) < 2 })
	sameList(t, "stored", selectTexts(t, db, "SELECT action FROM satchel_history"), "update")
}

func TestRecentChangesAreOfRecordsInReach(t *testing.T) {
	db := open(t)
	notes := declare[Note](t, db, crud.WithHistory(), crud.WithScope[Note](func(context.Context) []query.Condition {
		return []query.Condition{query.Field("done").Eq(false)}
	}))
	stored, api := seed(t, notes, Note{Title: "one"}, Note{Title: "out of scope", Done: true}, Note{Title: "gone"}, Note{Title: "two"}), crud.NewAPI(db)
	check(t, errors.Join(api.Mount("/notes", notes), notes.Delete(t.Context(), stored[2].ID)))

	changes, err := api.RecentChanges(t.Context(), 10)
	check(t, err)
	var got []string
	for _, change := range changes {
		got = append(got, fmt.Sprint(change.Action, " ", change.Record.Label()))
	}
	sameList(t, "changes", got, "create two", "create one")
}

func TestTheSystemInAnOrganisationKeepsAuthorsToTheirOwn(t *testing.T) {
	notes := declare[Note](t, open(t), crud.WithHistory())
	ann := crud.WithCaller(t.Context(), historian)
	bob := crud.WithCaller(t.Context(), crud.Caller{UserID: "u2", OrganizationID: "globex"})
	note, err := notes.Create(crud.AsSystemIn(ann, "globex"), &Note{Title: "a"})
	check(t, err)

	read := func(ctx context.Context) string {
		return call(within(ctx, t), notes, "GET /"+note.ID+"/_history", "").is(200).body
	}
	omits(t, read(bob), historian.Email)
	omits(t, read(crud.AsSystemIn(t.Context(), "globex")), historian.Email)
	mentions(t, read(ann), historian.Email)
	mentions(t, read(crud.AsSystem(t.Context())), historian.Email)
}
