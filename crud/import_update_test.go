package crud_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
)

// A Reading has the values that a spreadsheet program does not give back as it got them.
type Reading struct {
	crud.Base
	crud.SoftDelete
	Code   string          `json:"code" bun:",unique" crud:"label,sort"`
	Text   *string         `json:"text"`
	Count  *int64          `json:"count"`
	Ratio  *float64        `json:"ratio"`
	Amount decimal.Decimal `json:"amount" bun:"type:decimal(20,2)"`
	At     *time.Time      `json:"at"`
	Secret string          `json:"secret" crud:"writeonly"`
}

// imports imports a text, which must be accepted.
func imports(ctx context.Context, t *testing.T, c *crud.Collection, file string, options crud.ImportOptions) crud.ImportResult {
	t.Helper()
	result, err := c.Import(ctx, strings.NewReader(file), options)
	check(t, err)
	return result
}

// changesIn returns a line for each row of a preview.
func changesIn(result crud.ImportResult) (lines []string) {
	for _, change := range result.Changes {
		line := fmt.Sprintf("%d %s %s", change.Row, change.Outcome, change.Label)
		for _, f := range change.Fields {
			line += fmt.Sprintf(" %s:%s>%s", f.Field, f.Old, f.New) + map[bool]string{true: " kept"}[f.Kept] + map[bool]string{true: " hidden"}[f.Hidden]
		}
		lines = append(lines, line)
	}
	return lines
}

var (
	upsert  = crud.ImportOptions{Upsert: true}
	preview = crud.ImportOptions{Upsert: true, DryRun: true}
)

// The cells that are no edits are what LibreOffice and Excel write for the stored values.
func TestAnUpdateTellsEditsFromWhatASpreadsheetProgramDoes(t *testing.T) {
	readings := declare[Reading](t, open(t), crud.WithHistory())
	long := strings.Repeat("x", 32_767)
	for n, c := range []struct {
		field, stored    string
		unedited, edited []string
	}{
		{"text", `"00420"`, []string{"00420", "420"}, []string{`"420"`, "0420", "421", ""}},
		{"text", `"420"`, nil, []string{"00420", "420.0"}},
		{"text", `"1.50"`, []string{"1.5", `1,5`}, []string{"1.500"}},
		{"text", `"1e5"`, []string{"1.00E+05"}, []string{"1.01E+05"}},
		{"text", `"12345678901234567890"`, []string{"1.23456789012346E+019", "1.23457E+19"}, []string{"12345678901234567891"}},
		{"text", `"50%"`, []string{"50.00%"}, []string{"51.00%", "0.5", "$0.50"}},
		{"text", `"true"`, []string{"TRUE"}, []string{"True", "FALSE"}},
		{"text", `"Ann"`, nil, []string{"ann", `"Ann "`}},
		{"text", `"2024-05-01"`, []string{"5/1/2024", "01.05.2024"}, []string{"2024-05-02", "5/2/2024"}},
		{"text", `"10:30"`, []string{"10:30:00 AM"}, []string{"10:30:01 AM"}},
		{"text", `"05/01/2024"`, []string{"05/01/24", "5/1/2024"}, []string{"01/05/2024", "2024-05-01", "05/01/25"}},
		{"text", `"5/1/2024 13:30"`, []string{"05/01/24 01:30 PM"}, []string{"05/01/24 01:30 AM"}},
		{"text", `"2024-5-1T10:00"`, []string{"2024-05-01T10:00:00"}, []string{"2024-05-01"}},
		{"text", `"January 5, 2024"`, []string{"01/05/24"}, []string{"2024-01-05", "5 January 2024"}},
		{"text", `"May 2024"`, []string{"05/01/24"}, []string{"05/02/24"}},
		{"text", `"1:30pm"`, []string{"01:30:00 PM"}, []string{"13:30"}},
		{"text", `"25:30"`, []string{"25:30:00"}, []string{"25:30:01"}},
		{"text", `"50 %"`, []string{"50.00%"}, []string{"50%"}},
		{"text", `"$1,000"`, []string{`"$1,000.00"`}, []string{`"$1,000.01"`}},
		{"text", `"1,50"`, []string{"1,5"}, []string{"1.5", "1.50"}},
		{"text", `"'+49"`, []string{"''+49"}, []string{"+49"}},
		{"text", `"Łódź 😀"`, []string{"?ód? ?", "??d? ??", "Å\u0081Ã³dÅº ðŸ˜€", "Å\uf181Ã³dÅº ðŸ˜€"}, []string{"Lodz 😀", "?ó?? ?", "Łódź 😀?"}},
		{"text", `"1/2"`, []string{"01/02/27"}, []string{"1/3"}},
		{"text", `""`, []string{"", `""`}, []string{`" "`}},
		{"text", `null`, []string{""}, []string{`""`}},
		{"text", `"a\r\nb"`, []string{"\"a\nb\""}, []string{"a b", "ab"}},
		{"text", `"a\u0001b"`, []string{"ab"}, []string{"a b"}},
		{"text", `"` + long + `tail"`, []string{long}, []string{long[:30_000], "y" + long[1:]}},
		{"text", `"` + long[:100] + `"`, nil, []string{long[:99]}},
		{"count", `1234567890123456789`, []string{"1.23456789012346E+018", "1234567890123450000"}, []string{"1234567890123456788", ""}},
		{"count", `100001`, nil, []string{"100000", "1.00E+05"}},
		{"ratio", `0.30000000000000004`, []string{"0.3"}, []string{"0.300000000000001"}},
		{"ratio", `1.2345678901234567e-12`, []string{"0.00000000000123456789", "1.23E-12"}, []string{"0"}},
		{"ratio", `3.14159`, nil, []string{"3.14"}},
		{"amount", `"1234567890123.45"`, nil, []string{"1234567890123.46", "1234567890123.5"}},
		{"amount", `"3.50"`, []string{"3.5"}, []string{"3.51"}},
		{"at", `"2024-05-01T10:00:00.623456Z"`, []string{"2024-05-01 10:00:00", "2024-05-01 10:00:00.623"},
			[]string{"2024-05-01 10:00:01", "2024-05-01 09:59:59", "2024-05-01T10:00:00Z", ""}},
	} {
		code := fmt.Sprint("r", n)
		made := create(t, readings, fmt.Sprintf(`{"code":%q,%q:%s}`, code, c.field, c.stored))
		file := func(cell string) string { return fmt.Sprintf("code;%s\n%s;%s\n", c.field, code, cell) }
		for _, cell := range c.unedited {
			result := imports(t.Context(), t, readings.Collection(), file(cell), upsert)
			equal(t, fmt.Sprintf("unchanged by %.30s for %.30s", cell, c.stored), result.Unchanged, 1)
			equal(t, "the version", call(t, readings, "GET "+made.path(), "").etag(), made.etag())
		}
		for _, cell := range c.edited {
			options := crud.ImportOptions{Upsert: true, DryRun: true, Options: sheet.Options{DecimalMark: '.'}}
			result := imports(t.Context(), t, readings.Collection(), file(cell), options)
			equal(t, fmt.Sprintf("the outcome of %.30s for %.30s", cell, c.stored), result.Changes[0].Outcome, crud.ImportChanged)
		}
	}
}

func TestAPreviewShowsOldAndNewAndWhatIsKept(t *testing.T) {
	teas, _ := teaShop(t, open(t), crud.WithHooks(crud.Hooks[Tea]{BeforeUpdate: func(_ context.Context, old, tea *Tea) error {
		tea.Code = strings.ToLower(tea.Code)
		if tea.Kind != old.Kind {
			tea.Picked = nil
		}
		return nil
	}}))
	a := create(t, teas, `{"code":"a","unit_price":1,"grower_id":1,"picked":"2025-03-04"}`).field("id")
	b := create(t, teas, `{"code":"b","remark":"007","grower_id":4}`).field("id")
	c := create(t, teas, `{"code":"c"}`).field("id")
	file := fmt.Sprintf("id,code,unit_price,kind,remark,grower\n%s,a,1.01,green,,Bo\n%s,b,0,black,7,Cy\n%s,C,0,black,,\n%s,d,2,,,Ada\n",
		a, b, c, "01890000-0000-7000-8000-000000000000")
	result := imports(t.Context(), t, teas.Collection(), file, preview)
	sameList(t, "changes", changesIn(result),
		"2 changed a unit_price:1.00>1.01 kind:black>green grower:Ada>Bo picked:2025-03-04>",
		"3 unchanged b remark:007>7 kept", "4 unchanged c", "5 created d code:>d unit_price:>2.00 grower:>Ada")
	equal(t, "the key", result.Changes[0].ID, a)
	equal(t, "counts", fmt.Sprint(result.Created, result.Updated, result.Unchanged, result.Unlisted), "1 3 2 0")
	equal(t, "changed cells", fmt.Sprint(result.Columns[1].Changed, result.Columns[2].Changed), "0 1")
	sameList(t, "matched by", result.Match, "id")
	mentions(t, result.Columns[5].Reading, "growers by their name")
	mentions(t, result.Notes, "1 cell differs", `in 1 row, the column "id" names a record that is deleted`)
}

func TestAPreviewListsALateChangeAmongManyUnchangedRows(t *testing.T) {
	readings := declare[Reading](t, open(t))
	var file strings.Builder
	file.WriteString("code,text\n")
	for n := range 400 {
		fmt.Fprintf(&file, "r%d,%sold\n", n, strings.Repeat("é", 500))
	}
	imports(t.Context(), t, readings.Collection(), file.String(), crud.ImportOptions{})
	result := imports(t.Context(), t, readings.Collection(), strings.TrimSuffix(file.String(), "old\n")+"new\n", preview)
	lines, lead := changesIn(result), "…"+strings.Repeat("é", 20)
	equal(t, "the last change", lines[len(lines)-1], "401 changed r399 text:"+lead+"old>"+lead+"new")
	equal(t, "the rows that are listed or not", len(lines)+int(result.Unlisted), 400)
	equal(t, "the list is cut", result.Unlisted > 0, true)
}

func TestAnImportConfirmsNoGuessOfWhatItsCallerCannotRead(t *testing.T) {
	db := open(t)
	readings := declare[Reading](t, db)
	create(t, readings, `{"code":"a","text":"right","secret":"right"}`)
	db.SetAuthorizer(func(_ context.Context, caller crud.Caller, c crud.Capability) (bool, error) {
		return caller.Role == "reader" || c.Verb != "read", nil
	})
	masked := declare[Reading](t, open(t), crud.WithPresenter(func(_ context.Context, r *Reading) map[string]string {
		return map[string]string{"code": r.Code, "text": (*r.Text)[:1] + "****"}
	}))
	create(t, masked, `{"code":"a","text":"right"}`)
	for name, try := range map[string]func(guess string) answer{
		"without read": func(guess string) answer {
			return call(t, as(crud.Caller{UserID: "u"}, readings), "POST /_import?upsert=true&dry_run=true", "code,text\na,"+guess+"\n")
		},
		"write-only": func(guess string) answer {
			return call(t, as(crud.Caller{UserID: "u", Role: "reader"}, readings), "POST /_import?upsert=true&dry_run=true", "code,secret\na,"+guess+"\n")
		},
		"presented": func(guess string) answer {
			return call(t, masked, "POST /_import?upsert=true&dry_run=true", "code,text\na,"+guess+"\n")
		},
	} {
		wrong := try("rough").is(200).body
		omits(t, wrong, "right")
		equal(t, name, strings.ReplaceAll(try("right").body, "right", "rough"), wrong)
	}
	call(t, masked, "POST /_import?upsert=true", call(t, masked, "GET /_export", "").body).is(200).has(`{"unchanged":1}`)
}

func TestStoredValuesThatDoNotFitAreNotRefusedUnlessEdited(t *testing.T) {
	db := openAt(t, sqliteFile(t, `CREATE TABLE item (id INTEGER PRIMARY KEY, name TEXT, day DATE, n INTEGER, price DECIMAL(8,2));
		INSERT INTO item VALUES (1, CAST(x'61ff62' AS TEXT), 'n/a', '', 23.7881)`))
	items := existing(t, db)["item"]
	const dump = "SELECT hex(name) || quote(day) || quote(n) || quote(price) FROM item"
	for _, row := range []string{"1,a\ufffdb,n/a,\"\",23.7881", "1,a\ufffdb,n/a,,23.79"} {
		call(t, items, "POST /_import?upsert=true", "id,name,day,n,price\n"+row+"\n").is(200).has(`{"unchanged":1}`)
	}
	call(t, items, "POST /_import?upsert=true", "id,name,day,n,price\n1,a\ufffdb,n/a,5,23.7881\n").is(200).has(`{"unchanged":0}`)
	sameList(t, "the row", selectTexts(t, db, dump), "61FF62'n/a'523.7881")
	call(t, items, "POST /_import?upsert=true", "id,day\n1,n/b\n").fails(400, "validation_failed")
}

func TestUneditedReferencesAndListsChangeNothing(t *testing.T) {
	db := openAt(t, madeBy(t, `CREATE TABLE cook (id INTEGER PRIMARY KEY, name TEXT);
		CREATE TABLE dish (id INTEGER PRIMARY KEY, name TEXT, cook_id INTEGER REFERENCES cook);
		CREATE TABLE spice (id INTEGER PRIMARY KEY, name TEXT);
		CREATE TABLE uses (dish_id INTEGER NOT NULL REFERENCES dish, spice_id INTEGER NOT NULL REFERENCES spice, PRIMARY KEY (dish_id, spice_id));
		INSERT INTO cook VALUES (1, 'Ann'), (2, 'Ann'), (3, '007');
		INSERT INTO spice VALUES (1, 'Salt'), (2, 'Salt'), (3, 'Mace; ground'), (4, 'Dill'), (5, 'Bay' || char(13, 10) || 'leaf');
		INSERT INTO dish VALUES (1, 'a', 2), (2, 'b', 3); INSERT INTO uses VALUES (1, 2), (1, 3), (2, 4), (2, 5)`))
	dishes := existing(t, db)["dish"]
	for _, row := range []string{`1|Ann|"""Mace; ground""; Salt"`, "1|Ann (#2)|Salt (#2); 3", "1|2|[3,2]", "2|7|\"Dill; Bay\nleaf\""} {
		call(t, dishes, "POST /_import?upsert=true", "id|cook|spice\n"+row+"\n").is(200).has(`{"unchanged":1}`)
	}
	sameList(t, "changes", changesIn(imports(t.Context(), t, dishes, "id|cook|spice\n1|Ann (#1)|Salt; Dill\n", preview)),
		`2 changed a cook:Ann (#2)>Ann (#1) spice:"Mace; ground"; Salt>Dill; Salt`)
	for file, fault := range map[string]string{
		"id,cook\n2,Ann\n":           "of several records",
		"id,cook\n1,Bea (#2)\n":      "mend the key",
		"id,cook_id,cook\n1,2,007\n": `names another record than \"cook_id\"`,
	} {
		mentions(t, call(t, dishes, "POST /_import?upsert=true", file).fails(400, "validation_failed").body, fault)
	}
}

type Annotation struct {
	ID        int64    `json:"id" bun:"id,pk,autoincrement"`
	Name      string   `json:"name"`
	ReadingID string   `json:"reading_id"`
	Reading   *Reading `json:"reading,omitempty" bun:"rel:belongs-to,join:reading_id=id"`
}

func TestAParentInTheTrashIsStillNamedByItsLabel(t *testing.T) {
	db := open(t)
	readings := crud.NewResource[Reading](db)
	annotations := declare[Annotation](t, db)
	parent := create(t, readings, `{"code":"first"}`)
	create(t, annotations, `{"name":"s","reading_id":"`+parent.field("id")+`"}`)
	call(t, readings, "DELETE "+parent.path(), "").is(204)
	create(t, readings, `{"code":"first"}`)
	call(t, annotations, "POST /_import?upsert=true", "id,name,reading\n1,t,first\n").is(200)
	call(t, annotations, "GET /1", "").has(`{"name":"t","reading_id":"` + parent.field("id") + `"}`)
}

func TestADamagedKeyNeitherFindsTheWrongRecordNorMakesACopy(t *testing.T) {
	db := open(t)
	readings := crud.NewResource[Reading](db)
	growers := declare[Grower](t, db)
	system := within(crud.AsSystem(t.Context()), t)
	call(t, readings, "POST /_import", "code,text\n00420,a\n0077,b\n77,c\n").is(200)
	call(system, growers, "POST /_import", "id,name\n1234567890123456789,Ada\n1234567890123450000,Bo\n").is(200)

	call(t, readings, "POST /_import?upsert=true", "code,text\n420,a\n77,b\n77,c\n").is(200).has(`{"created":0,"unchanged":3}`)
	call(t, growers, "POST /_import?upsert=true", "id,name\n1.23456789012346E+018,Ada\n").is(200).has(`{"created":0,"unchanged":1}`)
	for _, file := range []string{"code,text\n420,new\n", "code,text\n77,new\n"} {
		mentions(t, call(t, readings, "POST /_import?upsert=true", file).fails(400, "validation_failed").body, "dropping zeros")
	}
	mentions(t, call(t, growers, "POST /_import?upsert=true", "id,name\n1234567890123450000,Adah\n").is(400).body, "dropping zeros")
	call(t, readings, "POST /_import?upsert=true", "code,text\n\"420\",d\n0077,e\n77,f\n").is(200).has(`{"created":1,"updated":2}`)
	sameList(t, "readings", selectTexts(t, db, "SELECT code || text FROM readings ORDER BY text"), "00420a", "420d", "0077e", "77f")
}

func TestAnUpdateOfARecordInTheTrashNeedsAChoice(t *testing.T) {
	db := open(t)
	readings := declare[Reading](t, db)
	gone := create(t, readings, `{"code":"a","text":"old"}`)
	call(t, readings, "DELETE "+gone.path(), "").is(204)
	db.SetAuthorizer(func(_ context.Context, caller crud.Caller, c crud.Capability) (bool, error) {
		return caller.Role == "owner" || c.Verb != "delete", nil
	})
	owner, clerk := as(crud.Caller{UserID: "o", Role: "owner"}, readings), as(crud.Caller{UserID: "c"}, readings)
	file, request := "id,code,text\n"+gone.field("id")+",a,new\n", "POST /_import?upsert=true"
	rows := func() []string { return selectTexts(t, db, "SELECT text FROM readings WHERE deleted_at IS NULL") }

	mentions(t, call(t, owner, request, file).fails(400, "validation_failed").body, "in the trash", `"option":"trashed"`)
	call(t, owner, request+"&trashed=skip", file).is(200).has(`{"created":0,"updated":0,"skipped":1}`)
	mentions(t, call(t, owner, request+"&trashed=create&dry_run=true", file).is(200).has(`{"created":1}`).body, "which stays there")
	call(t, owner, request+"&trashed=burn", file).fails(400, "invalid_query")
	for _, choice := range []string{"skip", "restore"} {
		call(t, clerk, request+"&trashed="+choice, file).fails(403, "forbidden")
	}
	mentions(t, call(t, clerk, request+"&dry_run=true", file).is(200).has(`{"created":1}`).body, "a new record with another key")
	sameList(t, "records", rows())
	call(t, owner, request+"&trashed=restore", file).is(200).has(`{"created":0,"updated":1,"restored":1}`)
	call(t, owner, "GET "+gone.path(), "").is(200).has(`{"text":"new"}`)
	sameList(t, "records", rows(), "new")
}

func TestAFileOfStoredRecordsIsToldThatItCouldBeAnUpdate(t *testing.T) {
	readings := declare[Reading](t, open(t))
	create(t, readings, `{"code":"a"}`)
	layout, err := readings.Collection().InspectImport(t.Context(), strings.NewReader(call(t, readings, "GET /_export", "").body), crud.ImportOptions{})
	check(t, err)
	equal(t, "the keys", fmt.Sprint(layout.Keys), "[[id] [code]]")
	equal(t, "the column", layout.Columns[0].Key+"/"+layout.Columns[0].Field, "id/")
	equal(t, "the first target", layout.Targets[0].Value, any("id"))
	equal(t, "it has stored records", layout.HasExisting, true)
	mentions(t, layout.Notes, "has keys of records that exist")
}

func TestAWorkbookThatHasCutATimeOrANumberChangesNothing(t *testing.T) {
	readings := declare[Reading](t, open(t))
	create(t, readings, `{"code":"a","text":"00420","at":"2024-05-01T10:00:00.123456Z","ratio":0.1234567890123456}`)
	fields := []*model.Field{{Name: "code"}, {Name: "text"}, {Name: "at"}, {Name: "ratio"}}
	for millisecond, want := range map[int]int64{123: 1, 124: 0} {
		var file strings.Builder
		w, err := sheet.NewWriter(&file, sheet.XLSX, "Saved", fields)
		check(t, err)
		check(t, w.Write([]model.Value{"a", int64(420), time.Date(2024, 5, 1, 10, 0, 0, millisecond*1e6, time.UTC), 0.123456789012346}))
		check(t, w.Close())
		equal(t, "unchanged", imports(t.Context(), t, readings.Collection(), file.String(), preview).Unchanged, want)
	}
}

// Such a workbook has the apostrophes that keep CSV from running as formulas, and dates in place of some texts.
func TestACSVExportThatIsSavedAsAWorkbookChangesNothing(t *testing.T) {
	readings := declare[Reading](t, open(t))
	call(t, readings, "POST /_import", "code,text\n+4930,- item\nb,05/01/2024\nc,tis\n").is(200)
	var file strings.Builder
	w, err := sheet.NewWriter(&file, sheet.XLSX, "Saved", []*model.Field{{Name: "code"}, {Name: "text"}})
	check(t, err)
	for _, row := range [][]model.Value{{"'+4930", "'- item"}, {"b", time.Date(2024, 5, 1, 0, 0, 0, 0, time.UTC)}, {"c", "'tis"}} {
		check(t, w.Write(row))
	}
	check(t, w.Close())
	result := imports(t.Context(), t, readings.Collection(), file.String(), preview)
	equal(t, "created, unchanged and changed", fmt.Sprint(result.Created, result.Unchanged, result.Columns[1].Changed), "0 2 1")
}

func TestAnUpdateGivesAWriteModelTheUneditedFieldsAsTheyAreStored(t *testing.T) {
	type change struct {
		Text  *string  `json:"text" validate:"required"`
		Count *int64   `json:"count"`
		Ratio *float64 `json:"ratio" validate:"required"`
	}
	readings := declare[Reading](t, open(t), crud.WithUpdate(func(_ context.Context, in change, r *Reading) error {
		r.Text, r.Count, r.Ratio = in.Text, in.Count, in.Ratio
		return nil
	}))
	made := create(t, readings, `{"code":"a","text":"007","count":1,"ratio":1.234}`)
	const request, header = "POST /_import?upsert=true&decimal_mark=comma", "code;text;count;ratio\n"
	call(t, readings, request, header+"a;7;1;1,234\n").is(200).has(`{"unchanged":1}`)
	call(t, readings, request, header+"a;7;2;1,234\n").is(200).has(`{"unchanged":0}`)
	call(t, readings, "GET "+made.path(), "").has(`{"text":"007","count":2,"ratio":1.234}`)
	call(t, readings, request, header+"a;new;2;1,234\n").is(200)
	call(t, readings, "GET "+made.path(), "").has(`{"text":"new","count":2,"ratio":1.234}`)
}

func TestARowThatEditsItsOwnRecordIsNotTakenForAnotherWithADamagedKey(t *testing.T) {
	db := open(t)
	readings := declare[Reading](t, db)
	call(t, readings, "POST /_import", "code,text\n0077,yes\n77,no\n").is(200)
	for _, rows := range []string{"77,yes\n", "77,yes\n77,yes\n"} {
		mentions(t, call(t, readings, "POST /_import?upsert=true", "code,text\n"+rows).fails(400, "validation_failed").body, "dropping zeros")
	}
	call(t, readings, "POST /_import?upsert=true", "code,text\n77,yes\n\"77\",yes\n").is(200).has(`{"updated":2,"unchanged":1}`)
	call(t, readings, "POST /_import?upsert=true", "code,text\n77,yes\n77,yes\n").is(200).has(`{"unchanged":2}`)
}

func TestAKeyThatACodePageHasDamagedMakesNoCopy(t *testing.T) {
	readings := declare[Reading](t, open(t))
	call(t, readings, "POST /_import", "code,text\nStanisław,a\nRené,b\n").is(200)
	call(t, readings, "POST /_import?upsert=true", "code,text\nStanis?aw,a\nRenÃ©,b\nRenè,c\n").is(200).has(`{"created":1,"unchanged":2}`)
	call(t, readings, "POST /_import?upsert=true", "code,text\nStanis?aw,new\n").fails(400, "validation_failed")
}

func TestARowDoesNotOverwriteTheRecordThatAnEarlierRowHasCreated(t *testing.T) {
	db := open(t)
	branches := declare[Branch](t, db)
	system := within(crud.AsSystem(t.Context()), t)
	const file = "id,name\n,first\n1,second\n"
	mentions(t, call(system, branches, "POST /_import?upsert=true&parts=true", file).is(400).body, "nothing was imported", "row 2 gets")
	// PostgreSQL gives the first row another key when it is tried again.
	if got := call(system, branches, "POST /_import?upsert=true", file); !strings.Contains(got.body, `"created":2`) {
		mentions(t, got.fails(409, "conflict").body, "that row 2 creates")
		sameList(t, "branches", selectTexts(t, db, "SELECT name FROM branches"))
	}

	type input struct {
		Name string `json:"name"`
	}
	rekeyed := declare[Branch](t, open(t), crud.WithCreate(func(_ context.Context, in input) (*Branch, error) {
		return &Branch{Name: in.Name}, nil
	}))
	call(t, rekeyed, "POST /_import?upsert=true", "id,name\n2,first\n1,second\n").is(200).has(`{"created":2}`)
}

// Django defers all its foreign keys, so only the commit would find the fault.
func TestAnImportNamesTheRowThatBreaksADeferredForeignKey(t *testing.T) {
	db := openAt(t, madeBy(t, `CREATE TABLE cook (id INTEGER PRIMARY KEY);
		CREATE TABLE dish (id INTEGER PRIMARY KEY, cook_id INTEGER REFERENCES cook DEFERRABLE INITIALLY DEFERRED,
			side_id INTEGER REFERENCES dish DEFERRABLE INITIALLY DEFERRED);
		INSERT INTO cook VALUES (1)`))
	dishes := existing(t, db)["dish"]
	const start = "id,cook_id,side_id\n1,1,2\n"
	for _, request := range []string{"POST /_import?dry_run=true", "POST /_import"} {
		mentions(t, call(t, dishes, request, start+"2,99,\n").fails(400, "validation_failed").body, `{"row":3,"column":"cook_id"`)
		mentions(t, call(t, dishes, request, start+"2,1,3\n").fails(400, "validation_failed").body, `{"row":3,"column":"side_id"`)
		call(t, dishes, request, start+"2,1,1\n").is(200).has(`{"created":2}`)
	}
}

func TestADryRunLetsARowReferToAKeyThatTheDatabaseAssigns(t *testing.T) {
	_, nodes := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT, boss_id INT REFERENCES t)`)
	call(t, nodes, "POST /_import?dry_run=true", "name,boss_id\na,\nb,1\n").is(200).has(`{"created":2}`)
}
