package crud_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

var inParts = crud.ImportOptions{InParts: true}

// endPart takes so long that a part, or a dry run's first try, ends with the row whose hook calls it.
func endPart() { time.Sleep(550 * time.Millisecond) }

// onTitles returns a hook that calls a function with the title of each new note.
func onTitles(fn func(title string) error) crud.Option {
	return crud.WithHooks(crud.Hooks[Note]{BeforeCreate: func(_ context.Context, n *Note) error { return fn(n.Title) }})
}

func refuseBad(title string) error {
	if title == "bad" {
		return crud.FieldError("title", "is not wanted")
	}
	return nil
}

func TestAnImportInPartsIsCheckedWholeBeforeItWrites(t *testing.T) {
	hooks := 0
	teas, growers := teaShop(t, open(t), crud.WithHooks(crud.Hooks[Tea]{BeforeCreate: func(context.Context, *Tea) error { hooks++; return nil }}))
	call(t, teas, "POST /_import", "code\nstored\n").is(200)
	for last, fault := range map[string]string{
		"much too long,": `{"row":4,"column":"code"`,
		"a,":             `{"row":4,"column":"code","value":"a","message":"is in row 2 too`,
		"stored,":        `{"row":4,"column":"code","value":"stored"`,
		"c,99":           `{"row":4,"column":"grower_id","value":"99"`,
	} {
		mentions(t, call(t, teas, "POST /_import?parts=true", "code,grower_id\na,1\nb,\n"+last+"\n").body, "nothing was imported", fault)
	}
	equal(t, "the hooks that have run", hooks, 1)
	system := within(crud.AsSystem(t.Context()), t)
	for file, fault := range map[string]string{
		"name,mentor\nM,\nN,O\nO,\n":          "names the record of row 4",
		"id,name,mentor_id\n20,M,21\n21,N,\n": "names the record of row 3",
		"name,mentor\nM,\nN,M\nM,\n":          "of several records",
		"name,mentor\nM,\nN,Nobody\n":         "is neither",
		"id,name\n20,M\n1,N\n":                `{"row":3,"column":"id"`,
	} {
		mentions(t, call(system, growers, "POST /_import?parts=true", file).body, "nothing was imported", fault)
	}
	equal(t, "growers", len(list(t, growers).column("name")), 7)
	call(system, growers, "POST /_import?parts=true", "id,name,mentor_id\n20,M,20\n21,N,20\n").is(200).has(`{"created":2}`)
	call(t, growers, "POST /_import?parts=true", "name,mentor\nP,M\nQ,P\n").is(200).has(`{"created":2}`)

	// A value that an earlier row gives up is free.
	id := list(t, teas).column("id")[0]
	call(t, teas, "POST /_import?parts=true&upsert=true", "id,code\n"+id+",moved\n,stored\n").is(200).has(`{"created":1,"updated":1}`)
}

func TestAnImportInPartsGoesOnWhereAHookHasStoppedIt(t *testing.T) {
	db := open(t)
	notes := declare[Note](t, db, onTitles(refuseBad))
	const file, mended = "title,done\na,yes\nb,no\nbad,\nd,\n", "title;done\n\"a\";TRUE\nb;FALSE\nc;\nd;\n"
	result, err := notes.Collection().Import(t.Context(), strings.NewReader(file), inParts)
	mentions(t, err, "the first 2 of 4 rows in", `"bad" is not wanted`, "go on at row 4")
	equal(t, "the rows that are in", result.Imported, 2)
	sameList(t, "titles", titles(t, db), "a", "b")

	mentions(t, call(t, notes, "POST /_import", mended).fails(409, "conflict").body, `"option":"parts"`)
	mentions(t, call(t, notes, "POST /_import?parts=true", "title,done\na,yes\nb,yes\nc,\n").fails(409, "conflict").body, `"option":"restart"`)
	mentions(t, call(t, notes, "POST /_import?parts=true", "title,done\na,yes\nb,no\nc,maybe\n").is(400).body, "the first 2 of 3 rows in")
	call(t, as(crud.Caller{UserID: "other"}, notes), "POST /_import?parts=true&dry_run=true", mended).is(200).has(`{"created":4,"resumed":0}`)
	call(t, notes, "POST /_import?parts=true&dry_run=true", mended).is(200).has(`{"created":2,"resumed":2}`)
	call(t, notes, "POST /_import?parts=true", mended, "Idempotency-Key: k").is(200).has(`{"created":2,"resumed":2}`)
	again := call(t, notes, "POST /_import?parts=true", mended).is(200).has(`{"created":0,"resumed":4}`)
	mentions(t, again.body, "has been imported in parts before")
	call(t, notes, "POST /_import?parts=true", file).fails(409, "conflict")
	call(t, notes, "POST /_import?parts=true", mended+"e;\n").is(200).has(`{"created":1,"resumed":4}`)
	sameList(t, "titles", titles(t, db), "a", "b", "c", "d", "e")
	call(t, notes, "POST /_import?parts=true&restart=true", mended+"e;\n").is(200).has(`{"created":5,"resumed":0}`)
}

func TestAnImportInPartsGoesOnInAnotherProcessAfterAHangUp(t *testing.T) {
	address := newDatabase(t)
	ctx, hangUp := context.WithCancel(t.Context())
	first := declare[Note](t, openAt(t, address), onTitles(func(title string) error {
		switch title {
		case "a":
			endPart()
		case "c":
			hangUp()
		}
		return nil
	}))
	const file = "title\na\nb\nc\nd\n"
	result, err := first.Collection().Import(ctx, strings.NewReader(file), inParts)
	equal(t, "the code", crud.CodeOf(err), crud.CodeUnavailable)
	db := openAt(t, address)
	equal(t, "the rows that are in", result.Imported, int64(len(titles(t, db))))
	mentions(t, err, fmt.Sprintf("the first %d of 4 rows in", result.Imported))
	equal(t, "resumed", imports(t.Context(), t, declare[Note](t, db).Collection(), file, inParts).Resumed, result.Imported)
	sameList(t, "titles", titles(t, db), "a", "b", "c", "d")
}

// An after-commit hook runs between two parts, so what it does would wait for ever behind one transaction.
func TestOthersWriteBetweenThePartsAndASecondRunTakesOver(t *testing.T) {
	db := open(t)
	const file = "title\na\nb\nc\n"
	var notes *crud.Resource[Note]
	notes = declare[Note](t, db, crud.WithHooks(crud.Hooks[Note]{
		AfterCreate: func(_ context.Context, n *Note) error {
			if n.Title == "a" {
				endPart()
			}
			return nil
		},
		AfterCommit: func(_ context.Context, change crud.Change[Note]) {
			if change.New.Title == "a" {
				sameList(t, "titles after one part", titles(t, db), "a")
				create(t, notes, `{"title":"between"}`)
				call(t, notes, "POST /_import?parts=true", file).is(200).has(`{"created":2,"resumed":1}`)
			}
		},
	}))
	mentions(t, call(t, notes, "POST /_import?parts=true", file).fails(409, "conflict").body, "has been sent again")
	sameList(t, "titles", titles(t, db), "a", "b", "between", "c")
}

func TestConcurrentImportsInPartsOfOneFileDoubleNoRow(t *testing.T) {
	db := open(t)
	notes := declare[Note](t, db)
	file := "title\n" + strings.Repeat("alike\n", 1500)
	outcomes := make(chan error)
	for range 3 {
		go func() {
			_, err := notes.Collection().Import(t.Context(), strings.NewReader(file), inParts)
			outcomes <- err
		}()
	}
	for range 3 {
		if err := testwait.Receive(t, "an import to end", outcomes); err != nil {
			equal(t, "the code", crud.CodeOf(err), crud.CodeConflict)
		}
	}
	equal(t, "the notes", len(titles(t, db)), 1500)
}

func TestAnImportInPartsIsRefusedWithinATransaction(t *testing.T) {
	db := open(t)
	notes := declare[Note](t, db)
	mentions(t, db.InTx(t.Context(), func(ctx context.Context) error {
		_, err := notes.Collection().Import(ctx, strings.NewReader("title\na\n"), inParts)
		return err
	}), "cannot be within a transaction")
}

type Branch struct {
	ID       int64   `json:"id" bun:"id,pk,autoincrement"`
	Name     string  `json:"name" bun:",unique"`
	ParentID *int64  `json:"parent_id"`
	Parent   *Branch `json:"parent,omitempty" bun:"rel:belongs-to,join:parent_id=id"`
}

func TestALongDryRunGivesUpItsTurnAndStillFindsWhatSpansItsParts(t *testing.T) {
	db := open(t)
	var seen []string
	branches := declare[Branch](t, db, crud.WithHooks(crud.Hooks[Branch]{BeforeCreate: func(ctx context.Context, b *Branch) error {
		switch b.Name {
		case "slow":
			endPart()
		case "look":
			return db.Bun(ctx).NewRaw("SELECT name FROM branches").Scan(ctx, &seen)
		case "bad":
			return crud.FieldError("name", "is not wanted")
		}
		return nil
	}}))
	const request, start = "POST /_import?dry_run=true", "name,parent\na,z\nslow,\nlook,\n"
	mentions(t, call(t, branches, request, start+"z,slow\n").is(200).has(`{"created":4}`).body, "2 rows need other rows")
	sameList(t, "what a later part sees of an earlier one", seen)
	mentions(t, call(t, branches, request, start+"z,\nslow,\n").fails(409, "conflict").body, `"row":6`, "is in row 3 too")
	mentions(t, call(t, branches, request, start+"z,\nbad,\n").fails(400, "validation_failed").body, `"row":6`, "is not wanted")
	mentions(t, call(t, branches, request, start).fails(400, "validation_failed").body, `"row":2`, "is neither")
}

func TestALongImportSaysSoBeforehand(t *testing.T) {
	testwait.SkipIfShort(t, "takes two seconds")
	db := open(t)
	notes := declare[Note](t, db, onTitles(func(string) error { endPart(); return nil }))
	result := imports(t.Context(), t, notes.Collection(), "title\na\nb\nc\nd\n", crud.ImportOptions{DryRun: true})
	equal(t, "the wait is at least that of the hooks", result.WaitSeconds >= 2, true)
	mentions(t, result.Notes, "an import in parts")

	ctx, cancel := context.WithCancel(t.Context())
	warning := ""
	_, err := notes.Collection().Import(ctx, strings.NewReader("title\n"+strings.Repeat("a\n", 20_000)), crud.ImportOptions{Warn: func(note string) {
		warning = note
		cancel()
	}})
	equal(t, "the code", crud.CodeOf(err), crud.CodeUnavailable)
	mentions(t, warning, "other writes may have to wait")
}

func TestUnchangedRowsTakeNoTurnAndAStaleLookLosesNothing(t *testing.T) {
	db := open(t)
	var notes *crud.Resource[Note]
	var second string
	notes = declare[Note](t, db, crud.WithHooks(crud.Hooks[Note]{AfterUpdate: func(ctx context.Context, _, n *Note) error {
		if n.Title != "first, edited" {
			return nil
		}
		_, err := notes.Collection().Update(ctx, second, crud.JSONInput([]byte(`{"body":"since the check"}`)), "")
		return err
	}}))
	first := create(t, notes, `{"title":"first"}`).field("id")
	second = create(t, notes, `{"title":"second","body":"old"}`).field("id")
	exported := call(t, notes, "GET /_export", "").body
	check(t, db.InTx(t.Context(), func(context.Context) error {
		equal(t, "unchanged while another has the turn", imports(t.Context(), t, notes.Collection(), exported, upsert).Unchanged, 2)
		return nil
	}))
	imports(t.Context(), t, notes.Collection(), fmt.Sprintf("id;title;body\n%s;first, edited;\n%s;renamed;old\n", first, second), upsert)
	call(t, notes, "GET /"+second, "").has(`{"title":"renamed","body":"since the check"}`)
}

func TestARowIsNotWrittenToARecordThatHasLostItsMatchSinceTheCheck(t *testing.T) {
	db := open(t)
	readings := declare[Reading](t, db, crud.WithHooks(crud.Hooks[Reading]{AfterUpdate: func(ctx context.Context, _, _ *Reading) error {
		_, err := db.Bun(ctx).NewRaw("UPDATE readings SET code = 'another' WHERE code = 'b'").Exec(ctx)
		return err
	}}))
	call(t, readings, "POST /_import", "code,text\na,old\nb,old\n").is(200)
	refused := call(t, readings, "POST /_import?upsert=true", "code,text\na,new\nb,new\n").fails(409, "conflict")
	mentions(t, refused.body, `"row":3`, "since the file was checked")
	sameList(t, "readings", selectTexts(t, db, "SELECT code || text FROM readings ORDER BY code"), "aold", "bold")
}

func TestAFinishedUpdateInPartsRunsAgainUnlessThatWouldMakeCopies(t *testing.T) {
	db := open(t)
	readings := declare[Reading](t, db)
	const request = "POST /_import?parts=true&upsert=true"
	for _, text := range []string{"first", "second", "first", "first"} {
		call(t, readings, request, "code,text\na,"+text+"\n").is(200).has(`{"resumed":0}`)
		sameList(t, "texts", selectTexts(t, db, "SELECT text FROM readings"), text)
	}
	notes := declare[Note](t, open(t))
	for _, file := range []string{"id,title\n,keyless\n", "id,title\n01890000-0000-7000-8000-000000000000,rekeyed\n"} {
		call(t, notes, request, file).is(200).has(`{"created":1}`)
		call(t, notes, request, file).is(200).has(`{"created":0,"resumed":1}`)
	}
}

func TestAStoppedFileIsKnownThoughAllItsRowsHaveBeenAltered(t *testing.T) {
	db := open(t)
	notes := declare[Note](t, db, onTitles(refuseBad))
	const request = "POST /_import?parts=true"
	call(t, notes, request, "title,body\nfirst,10:00:15\nsecond,11:00:15\nbad,\n").is(400)
	for _, file := range []string{"title,body\nfirst,10:00\nsecond,11:00\ngood,\n", "done,title\nyes,first\nyes,second\nyes,good\n"} {
		mentions(t, call(t, notes, request, file).fails(409, "conflict").body, `"option":"restart"`)
	}
	call(t, notes, request, "title,body\nfirst,12:00:15\nthird,11:00:15\ngood,\n").is(200).has(`{"created":3}`)
}

func TestAnImportInPartsSeesAheadThatARecordCannotLeaveTheTrash(t *testing.T) {
	readings := declare[Reading](t, open(t))
	gone := create(t, readings, `{"code":"a"}`)
	call(t, readings, "DELETE "+gone.path(), "").is(204)
	create(t, readings, `{"code":"a"}`)
	file := "id,code\n,b\n" + gone.field("id") + ",a\n"
	refused := call(t, readings, "POST /_import?parts=true&upsert=true&trashed=restore", file).fails(409, "conflict")
	mentions(t, refused.body, "nothing was imported", `"row":3`)
}

func TestAFileThatHasFinishedInPartsIsKnownWhenItIsSentWhole(t *testing.T) {
	notes := declare[Note](t, open(t)).Collection()
	imports(t.Context(), t, notes, "title\na\nb\n", inParts)
	again := imports(t.Context(), t, notes, "title\na\nb\n", crud.ImportOptions{DryRun: true})
	equal(t, "the new records", again.Created, 2)
	mentions(t, strings.Join(again.Notes, "\n"), "has already brought in the file's first 2 rows")
	sameList(t, "another file's notes", imports(t.Context(), t, notes, "title\nc\n", crud.ImportOptions{DryRun: true}).Notes)
}
