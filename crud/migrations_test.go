package crud_test

import (
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/schema"
	"github.com/satchel/satchel/internal/testwait"
)

// A Memo, and the types after it, are some releases' ideas of one table.
type (
	Memo struct {
		ID   int64  `json:"id" bun:",pk"`
		Text string `json:"text" crud:"search,sort"`
	}
	bodyMemo struct {
		bun.BaseModel `bun:"table:memos"`
		ID            int64  `json:"id" bun:",pk"`
		Body          string `json:"body" crud:"search,sort"`
	}
	renamedMemo struct {
		bun.BaseModel `bun:"table:memos"`
		ID            int64  `json:"id" bun:",pk"`
		Body          string `json:"body" crud:"search,sort,renamed_from=text"`
	}
	Jotting struct {
		ID   int64  `json:"id" bun:",pk"`
		Body string `json:"body" crud:"search,sort,renamed_from=text"`
	}
)

// withMemos returns the address of a database in which a first release has stored memos.
func withMemos(t *testing.T, texts ...string) string {
	t.Helper()
	address := newDatabase(t)
	memos := declare[Memo](t, openAt(t, address), crud.WithHistory())
	for _, text := range texts {
		seed(t, memos, Memo{Text: text})
	}
	return address
}

// release opens a database with one resource and some migrations, and tries to start.
func release[T any](t *testing.T, address string, migrations ...schema.Migration) (*crud.DB, error) {
	t.Helper()
	db := openAt(t, address)
	crud.NewResource[T](db)
	db.AddMigrations(migrations...)
	return db, db.Migrate(t.Context())
}

func TestADeclaredRenameKeepsValuesSearchAndHistory(t *testing.T) {
	db := openAt(t, withMemos(t, "Walnuts"))
	jottings := declare[Jotting](t, db, crud.RenamedFrom("memos"), crud.WithHistory())
	create(t, jottings, `{"body":"A walnut"}`)
	sameList(t, "a search", list(t, jottings, "q=walnut", "sort=body").column("body"), "A walnut", "Walnuts")
	mentions(t, call(t, jottings, "GET /1/_history", "").body, `"field":"body"`, "Walnuts")
	equal(t, "steps left", len(planFor(t, db, crud.Target{}).Steps), 0)
}

func TestAnUndeclaredRenameDropsNothingAndCanBeDeclaredLate(t *testing.T) {
	address := withMemos(t, "Walnuts")
	db := openAt(t, address)
	create(t, declare[bodyMemo](t, db), `{"body":"A walnut"}`)
	mentions(t, planFor(t, db, crud.Target{}), "drop the column memos.text (destructive, rows at risk: 1)", "give body renamed_from=text")
	equal(t, "without consent", crud.CodeOf(refusal(t, db, crud.Target{}, crud.ApplyOptions{})), crud.CodePreconditionRequired)

	db = openAt(t, address)
	memos := declare[renamedMemo](t, db, crud.WithHistory())
	sameList(t, "a search", list(t, memos, "q=walnut", "sort=body").column("body"), "A walnut", "Walnuts")
	mentions(t, call(t, memos, "GET /1/_history", "").body, `"field":"body"`)
	equal(t, "steps left", len(planFor(t, db, crud.Target{}).Steps), 0)
}

func TestALateRenameIsRefusedWhereItWouldHaveToChoose(t *testing.T) {
	address := withMemos(t, "Walnuts")
	call(t, declare[bodyMemo](t, openAt(t, address)), "PATCH /1", `{"body":"Cedars"}`).is(200)
	_, err := release[renamedMemo](t, address)
	mentions(t, err, "different values")

	type drafted struct {
		bun.BaseModel `bun:"table:memos"`
		ID            int64  `bun:",pk"`
		Text          string `crud:"default=draft"`
	}
	address = newDatabase(t)
	create(t, declare[drafted](t, openAt(t, address)), `{}`)
	declare[bodyMemo](t, openAt(t, address))
	_, err = release[renamedMemo](t, address)
	mentions(t, err, "different values")
}

func TestALateRenameOfATableDoesNotHideItsRows(t *testing.T) {
	address := withMemos(t, "Walnuts")
	declare[Jotting](t, openAt(t, address))
	db := openAt(t, address)
	jottings := crud.NewResource[Jotting](db, crud.RenamedFrom("memos"))
	mentions(t, db.Migrate(t.Context()), "memos cannot be renamed to jottings")
	db.AddMigrations(schema.Migration{ID: "1", SQL: "INSERT INTO jottings (body) SELECT text FROM memos; DROP TABLE memos"})
	check(t, db.Migrate(t.Context()))
	sameList(t, "a search", list(t, jottings, "q=walnut").column("body"), "Walnuts")
}

func TestAnOldNameCanBeUsedAgainWhileItsRenameIsStillDeclared(t *testing.T) {
	type reused struct {
		bun.BaseModel `bun:"table:memos"`
		ID            int64 `bun:",pk"`
		Text          string
		Body          string `crud:"search,renamed_from=text"`
	}
	db, err := release[reused](t, withMemos(t, "Walnuts"))
	check(t, err)
	sameList(t, "values", selectTexts(t, db, "SELECT text || '|' || body FROM memos"), "|Walnuts")
	omits(t, planFor(t, db, crud.Target{}), "search index", "column")
}

func TestAStartTakesNoStepIfOneIsDestructive(t *testing.T) {
	type counted struct {
		bun.BaseModel `bun:"table:memos"`
		ID            int64 `bun:",pk"`
		Text, Extra   int
	}
	db, err := release[counted](t, withMemos(t, "12"))
	unsafe, ok := errors.AsType[*crud.UnsafeError](err)
	if !ok || len(unsafe.Steps) != 1 {
		t.Fatalf("got %v, want one unsafe step", err)
	}
	mentions(t, planFor(t, db, crud.Target{}), "add the column memos.extra (safe)", "change the column memos.text")
	reach(t, db, crud.Target{}, crud.ApplyOptions{})
	check(t, db.Migrate(t.Context()))
	sameList(t, "the value", selectTexts(t, db, "SELECT text + 1 FROM memos"), "13")
}

func TestWhatIsNoLongerDeclaredRefusesNoWrite(t *testing.T) {
	type strict struct {
		bun.BaseModel `bun:"table:memos"`
		crud.Tenant
		ID       int64   `bun:",pk"`
		Text     string  `bun:",unique"`
		AuthorID string  `json:"author_id"`
		Author   *Author `bun:"rel:belongs-to,join:author_id=id"`
	}
	address := newDatabase(t)
	old := openAt(t, address)
	crud.NewResource[Author](old)
	declare[strict](t, old)

	db := openAt(t, address)
	seed(t, declare[Memo](t, db), Memo{Text: "a"}, Memo{Text: "a"})
	reach(t, db, crud.Target{}, consent)
	sameList(t, "the table that no one declares", selectTexts(t, db, "SELECT count(*) FROM authors"), "0")
}

func appending(id string) schema.Migration {
	return schema.Migration{ID: id, SQL: "UPDATE memos SET text = text || ' " + id + "'"}
}

func TestMigrationsRunOnceAndInOrder(t *testing.T) {
	address := withMemos(t, "ran")
	for range 2 {
		db := openAt(t, address)
		memos := crud.NewResource[Memo](db)
		db.AddMigrations(appending("10_c"), appending("1_a"), schema.Migration{ID: "02_b", Go: func(ctx context.Context) error {
			_, err := db.Bun(ctx).ExecContext(ctx, "UPDATE memos SET text = text || ' walnuts'")
			return err
		}})
		check(t, db.Migrate(t.Context()))
		sameList(t, "a search", list(t, memos, "q=walnut").column("text"), "ran 1_a walnuts 10_c")
	}
}

func TestAMigrationThatHasRunIsLocked(t *testing.T) {
	address, first := withMemos(t), schema.Migration{ID: "1", SQL: "DELETE FROM\nmemos"}
	_, err := release[Memo](t, address, first)
	check(t, err)
	_, err = release[Memo](t, address, schema.Migration{ID: "1", SQL: "DELETE FROM\r\nmemos\r\n"})
	check(t, err)
	for _, changed := range []schema.Migration{appending("1"), {ID: "1", SQL: first.SQL, Revision: "2"}} {
		_, err = release[Memo](t, address, changed)
		mentions(t, err, "the migration 1 has changed")
	}
	_, err = release[Memo](t, address, first, first)
	mentions(t, err, "two migrations have the ID")
}

func TestAnUpgradeOnlyMigrationIsSkippedForGoodInANewDatabase(t *testing.T) {
	moving := schema.Migration{ID: "1", SQL: "UPDATE memos SET body = upper(text)", UpgradeOnly: true}
	fresh := newDatabase(t)
	for range 2 {
		_, err := release[bodyMemo](t, fresh, moving)
		check(t, err)
	}
	db, err := release[bodyMemo](t, withMemos(t, "tea"), moving)
	check(t, err)
	sameList(t, "an upgrade", selectTexts(t, db, "SELECT body FROM memos"), "TEA")
}

func TestAFailedMigrationUndoesTheWholeStart(t *testing.T) {
	for reason, failing := range map[string]schema.Migration{
		"nonsense": {SQL: "DELETE FROM memos; SELECT nonsense FROM memos"},
		"declined": {Go: func(context.Context) error { return errors.New("declined") }},
		"panicked": {Go: func(context.Context) error { panic("panicked") }},
	} {
		failing.ID = "2"
		db, err := release[bodyMemo](t, withMemos(t, "tea"), appending("1"), failing)
		mentions(t, err, reason)
		sameList(t, reason, selectTexts(t, db, "SELECT text FROM memos"), "tea")
		mentions(t, planFor(t, db, crud.Target{}), "add the column memos.body", "run the migration 1")
	}
}

func TestAMigrationThatLeavesOrphansIsUndone(t *testing.T) {
	db := planted(t, sqliteFile(t, ""))
	db.AddMigrations(schema.Migration{ID: "1", SQL: "DELETE FROM trees WHERE id = 1"})
	mentions(t, db.Migrate(t.Context()), "2 rows of fruits would refer to nothing")
	sameList(t, "trees", selectTexts(t, db, "SELECT count(*) FROM trees"), "3")
}

func TestAMigrationCanChangeAKey(t *testing.T) {
	type keyedByText struct {
		bun.BaseModel `bun:"table:memos"`
		Text          string `bun:",pk"`
	}
	address := withMemos(t, "tea")
	_, err := release[keyedByText](t, address, appending("1"))
	mentions(t, err, "change it in a migration")
	db, err := release[keyedByText](t, address, schema.Migration{ID: "1", SQL: `CREATE TABLE next (text TEXT NOT NULL PRIMARY KEY);
		INSERT INTO next SELECT text FROM memos; DROP TABLE memos; ALTER TABLE next RENAME TO memos`})
	check(t, err)
	sameList(t, "rows", selectTexts(t, db, "SELECT text FROM memos"), "tea")
}

func TestConcurrentStartsRunAMigrationOnce(t *testing.T) {
	address := withMemos(t, "ran")
	var starting sync.WaitGroup
	for range 4 {
		db := openAt(t, address)
		crud.NewResource[renamedMemo](db)
		db.AddMigrations(schema.Migration{ID: "1", SQL: "UPDATE memos SET body = body || ' once'"})
		starting.Go(func() { equal(t, "a start", db.Migrate(t.Context()), nil) })
	}
	testwait.Call(t, "the starts", starting.Wait)
	sameList(t, "values", selectTexts(t, openAt(t, address), "SELECT body FROM memos"), "ran once")
}
