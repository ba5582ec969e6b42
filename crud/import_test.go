package crud_test

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/testwait"
)

type Grower struct {
	ID       int64   `json:"id" bun:"id,pk,autoincrement"`
	Name     string  `json:"name" validate:"required"`
	MentorID *int64  `json:"mentor_id"`
	Mentor   *Grower `json:"mentor,omitempty" bun:"rel:belongs-to,join:mentor_id=id"`
}

type Tea struct {
	crud.Base
	Code      string          `json:"code" bun:",unique" validate:"required,max=8" crud:"sort,filter,search"`
	UnitPrice decimal.Decimal `json:"unit_price" bun:"type:decimal(8,2)"`
	Kind      string          `json:"kind" validate:"oneof=green black" crud:"default=black"`
	Picked    *crud.Date      `json:"picked"`
	Remark    *string         `json:"remark"`
	GrowerID  *int64          `json:"grower_id"`
	Grower    *Grower         `json:"grower,omitempty" bun:"rel:belongs-to,join:grower_id=id"`
}

func teaShop(t *testing.T, db *crud.DB, opts ...crud.Option) (teas *crud.Resource[Tea], growers *crud.Resource[Grower]) {
	growers = crud.NewResource[Grower](db)
	teas = declare[Tea](t, db, append(opts, crud.WithExpandable[Tea]("grower"))...)
	call(t, growers, "POST /_import", "name\nAda\nBo\nbo\nCy\nCy\n1\n1984\n").is(200).has(`{"created":7}`)
	return teas, growers
}

func teaRows(t *testing.T, teas *crud.Resource[Tea], fields string) string {
	t.Helper()
	_, rows, _ := strings.Cut(call(t, teas, "GET /_export?sort=code&select="+fields, "").is(200).body, "\n")
	return rows
}

func TestImportMatchesColumnsAndValuesAsPeopleWriteThem(t *testing.T) {
	teas, _ := teaShop(t, open(t))
	const file = "Stock list\nCODE;Unit price ;Kind;Picked;Grower;Notiz;Colour;ID\n" +
		"a;3,50;Green;25/03/2025;ADA;;red;9\nb;1.200;;04/03/2025;bo;\"\";;\nc;;;;4;x;;\nd;;;;1984;;;\n"
	const request = "POST /_import?map=Notiz=remark&skip=Colour"

	call(t, teas, request+"&dry_run=true", file).is(200).has(`{"created":4,"dry_run":true}`)
	equal(t, "rows after a dry run", teaRows(t, teas, "code"), "")

	got := call(t, teas, request, file).is(200).has(`{"created":4,"updated":0,"rows":4}`)
	mentions(t, got.body, `{"name":"Unit price","field":"unit_price",`, "row 2 was taken for the header", `\"ID\" cannot be set`)
	equal(t, "rows", teaRows(t, teas, "code,unit_price,kind,picked,remark,grower_id"),
		"a,3.50,green,2025-03-25,,1\nb,1200.00,black,2025-03-04,\"\",3\nc,0.00,black,,x,4\nd,0.00,black,,,7\n")
	sameList(t, "a search", list(t, teas, "q=b").column("code"), "b")
}

func TestImportRefusesTheWholeFileAndNamesEachFault(t *testing.T) {
	db := open(t, crud.WithLimits(crud.Limits{ImportBytes: 20_000}))
	committed := 0
	teas, _ := teaShop(t, db, crud.WithHooks(crud.Hooks[Tea]{
		BeforeCreate: func(_ context.Context, tea *Tea) error {
			if tea.Code == "coffee" {
				return crud.FieldError("code", "is not a tea")
			}
			return nil
		},
		AfterCommit: func(context.Context, crud.Change[Tea]) { committed++ },
	}))
	var many strings.Builder
	for n := range 600 {
		fmt.Fprintf(&many, "t%d\n", n)
	}
	for _, c := range []struct {
		query, file, code string
		says              []string
	}{
		{"", "code,unit_price,kind\nok,1,\ntoo long a code,cheap,\nb,1,blue\n", "validation_failed", []string{
			`{"row":3,"column":"unit_price","value":"cheap","message":"must be a`, `{"row":4,"column":"kind","value":"blue"`,
		}},
		{"", "code,picked\na,04/03/2025\nb,05/03/2025\n", "validation_failed", []string{`row 2, column \"picked\": \"04/03/2025\" may be 4 March or 3 April`, `(date_order)"`}},
		{"", "code,remarks,x\na,b,c\n", "invalid_request", []string{`did you mean \"remark\"?`, `"column":"x"`}},
		{"", "code,Code\na,b\n", "invalid_request", []string{"the same field"}},
		{"", "code,,kind\na,stray,\n", "validation_failed", []string{`"column":"#2","value":"stray"`}},
		{"?skip=absent", "code\na\n", "invalid_request", []string{"is not in the file"}},
		{"", "kind\ngreen\nblack\n", "validation_failed", []string{`imported: the file has no column for code, which is required"`}},
		{"", "code,grower\na,Cy\nb,Di\nc,1\n", "validation_failed", []string{"of several records", "neither the name nor the ID", "the ID of one record in growers, and the name of another"}},
		{"", "code,grower_id\na,1\nb,99\n", "validation_failed", []string{`{"row":3,"column":"grower_id","value":"99"`}},
		{"", "code\n" + many.String() + "t7\ncoffee\n", "conflict", []string{`{"row":602,"column":"code","value":"t7"`, `{"row":603,"column":"code","value":"coffee","message":"is not a tea"}`}},
		{"", "code\n" + strings.Repeat("far too long\n", 500), "validation_failed", []string{"at least 99 more"}},
		{"", strings.Repeat("code\n", 5000), "too_large", []string{"20000 bytes"}},
		{"", "code,unit_price,kind\n,cheap,blue\n", "validation_failed", []string{`"column":"unit_price"`, `{"row":2,"column":"code"`, `"column":"kind"`, "and 2 more"}},
		{"?upsert=true", "code,remark\na,first\nb,\na,second\n", "validation_failed", []string{`row 4, column \"code\": \"a\" is in row 2 too`}},
		{"?upsert=true", "kind\ngreen\n", "invalid_request", []string{"id; code"}},
		{"?upsert=true&match=kind", "code,kind\na,green\n", "invalid_request", []string{"id; code"}},
		{"?dryrun=true", "code\na\n", "invalid_query", []string{"dry_run"}},
		{"?date_order=uk", "code\na\n", "invalid_query", []string{"dmy, mdy, ymd"}},
	} {
		mentions(t, call(t, teas, "POST /_import"+c.query, c.file).fails(crud.Code(c.code).Status(), c.code).body, c.says...)
	}
	equal(t, "rows", teaRows(t, teas, "code"), "")
	equal(t, "after-commit hooks", committed, 0)

	call(t, teas, "POST /_import", "code\n"+many.String()).is(200)
	equal(t, "after-commit hooks", committed, 600)
}

func TestUpsertChangesOnlyTheFilesColumns(t *testing.T) {
	teas, _ := teaShop(t, open(t), crud.WithOptimisticConcurrency[Tea](), crud.WithHistory())
	first := create(t, teas, `{"code":"a","unit_price":1,"kind":"green","remark":"old","grower_id":1}`)

	const file = "code,unit_price,remark,kind\na,2,,\nb,4,newer,\n"
	call(t, teas, "POST /_import?upsert=true", file).fails(428, "precondition_required")
	for range 2 {
		call(t, teas, "POST /_import?upsert=true&skip=kind", file, "If-Match: *", "Idempotency-Key: k").is(200).has(`{"created":1,"updated":1}`)
	}
	equal(t, "rows", teaRows(t, teas, "code,unit_price,kind,remark,grower_id"), "a,2.00,green,,1\nb,4.00,black,newer,\n")

	edited := strings.Replace(call(t, teas, "GET /_export?include=grower&select=*,_etag", "").is(200).body, ",a,", ",z,", 1)
	call(t, teas, "POST /_import?upsert=true", edited, "If-Match: *").is(200).has(`{"created":0,"updated":2}`)
	call(t, teas, "GET "+first.path(), "").is(200).has(`{"code":"z","grower_id":1}`)
	sameList(t, "history", call(t, teas, "GET "+first.path()+"/_history", "").column("action"), "update", "update", "create")
}

func TestImportedRowsMayReferToLaterOnes(t *testing.T) {
	db := open(t)
	_, growers := teaShop(t, db)
	call(within(crud.AsSystem(t.Context()), t), growers, "POST /_import", "id,name,mentor_id\n10,J,11\n11,K,12\n12,L,1\n").is(200).has(`{"created":3}`)
	call(t, growers, "POST /_import", "name,mentor\nM,N\nN,O\nO,J\n").is(200).has(`{"created":3}`)
	sameList(t, "mentors", selectTexts(t, db, "SELECT g.name || m.name FROM growers g JOIN growers m ON m.id = g.mentor_id ORDER BY g.name"),
		"JK", "KL", "LAda", "MN", "NO", "OJ")
}

func TestImportedRowsMayReferToEachOther(t *testing.T) {
	db := open(t)
	_, growers := teaShop(t, db)
	call(within(crud.AsSystem(t.Context()), t), growers, "POST /_import", "id,name,mentor_id\n10,J,11\n11,K,10\n").is(200).has(`{"created":2,"updated":0}`)
	call(t, growers, "POST /_import", "name,mentor\nP,Q\nQ,P\nR,R\n").is(200).has(`{"created":3,"updated":0}`)
	sameList(t, "mentors", selectTexts(t, db, "SELECT g.name || m.name FROM growers g JOIN growers m ON m.id = g.mentor_id ORDER BY g.name"),
		"JK", "KJ", "PQ", "QP", "RR")

	uneditable := declare[Grower](t, open(t), crud.Except(crud.ActionUpdate))
	mentions(t, call(t, uneditable, "POST /_import", "name,mentor\nP,Q\nQ,P\n").fails(400, "validation_failed").body, `"row":2`, `"row":3`)
}

func TestImportNeverGuessesWhichOfItsRowsIsMeant(t *testing.T) {
	growers := declare[Grower](t, open(t))
	for file, fault := range map[string]string{
		"name,mentor\nSales,\nKid,Sales\nSales,\n": `row 3, column \"mentor\": \"Sales\" is the name of several records`,
		"name,mentor_id\nA,3\nB,\nC,\nD,\n":        `row 2, column \"mentor_id\": \"3\"`,
		"name,mentor\nA,B\nB,Nobody\n":             `row 3, column \"mentor\": \"Nobody\" is neither`,
	} {
		got := call(t, growers, "POST /_import", file).fails(400, "validation_failed").body
		mentions(t, got, fault)
		omits(t, got, " more")
	}
	sameList(t, "growers", list(t, growers).column("name"))
}

func TestImportFindsAllLabelsInOneScan(t *testing.T) {
	file, scans := "name,mentor\ng0,\n", 0
	growers := declare[Grower](t, open(t), crud.WithQuery[Grower](func(context.Context, *query.Query) error { scans++; return nil }))
	for n := 1; n < 600; n++ {
		file += fmt.Sprintf("g%d,G%d\n", n, n/2)
	}
	call(t, growers, "POST /_import", file).is(200).has(`{"created":600}`)
	equal(t, "the scans", scans, 1)
	call(t, growers, "GET /600", "").has(`{"name":"g599","mentor_id":300}`)
}

func TestADryRunUsesUpNoKeysThatItsFileHas(t *testing.T) {
	growers, system := declare[Grower](t, open(t)), within(crud.AsSystem(t.Context()), t)
	call(system, growers, "POST /_import?dry_run=true", "id,name\n9223372036854775807,Last\n").is(200).has(`{"created":1}`)
	create(t, growers, `{"name":"First"}`).has(`{"id":1}`)
	call(system, growers, "POST /_import?dry_run=true", "id,name\n2,Chosen\n,Assigned\n").is(200).has(`{"created":2}`)
}

func TestImportLinksRecordsByLabelOrKey(t *testing.T) {
	db := openAt(t, madeBy(t, `CREATE TABLE dish (id INTEGER PRIMARY KEY, name TEXT UNIQUE);
		CREATE TABLE spice (id INTEGER PRIMARY KEY, name TEXT);
		CREATE TABLE uses (dish_id INTEGER NOT NULL REFERENCES dish, spice_id INTEGER NOT NULL REFERENCES spice, PRIMARY KEY (dish_id, spice_id));
		INSERT INTO spice VALUES (1, 'Salt'), (2, 'Pepper, black'), (3, 'Mace')`))
	dishes := existing(t, db)["dish"]
	call(t, dishes, "POST /_import", "name|spice\na|salt; Pepper, black\nb|Pepper, black\nc|3, Salt\nd|[3]\ne|Salt\n").is(200)
	call(t, dishes, "POST /_import?upsert=true", "name,spice\ne,\n").is(200).has(`{"updated":1}`)
	sameList(t, "links", selectTexts(t, db, "SELECT name || spice_id FROM uses JOIN dish ON id = dish_id ORDER BY 1"), "a1", "a2", "b2", "c1", "c3", "d3")
	call(t, dishes, "POST /_import?upsert=true", call(t, dishes, "GET /_export?include=spice", "").body).is(200).has(`{"updated":5}`)
	sameList(t, "links afterwards", selectTexts(t, db, "SELECT count(*) FROM uses"), "6")
}

func TestImportGoesThroughTheWriteModel(t *testing.T) {
	type order struct {
		Words string `json:"words" validate:"min=2"`
	}
	db := open(t)
	notes := declare[Note](t, db, crud.WithCreate(func(_ context.Context, in order) (*Note, error) { return &Note{Title: strings.ToUpper(in.Words)}, nil }))
	mentions(t, call(t, notes, "POST /_import", "words\ntea\nx\n").fails(400, "validation_failed").body, `{"row":3,"column":"words","value":"x"`)
	call(t, notes, "POST /_import", "words,title\ntea,planted\n").is(200)
	sameList(t, "titles", titles(t, db), "TEA")
}

func TestPublicCreationDoesNotOpenImports(t *testing.T) {
	db := open(t)
	notes := declare[Note](t, db, crud.Public(crud.ActionCreate))
	db.SetAuthorizer(func(_ context.Context, caller crud.Caller, _ crud.Capability) (bool, error) {
		return caller.Role == "staff", nil
	})
	create(t, notes, `{"title":"one"}`)
	call(t, notes, "POST /_import", "title\nx\n").fails(401, "unauthenticated")
	call(t, as(crud.Caller{UserID: "a"}, notes), "POST /_import", "title\nx\n").fails(403, "forbidden")
	call(t, as(crud.Caller{UserID: "b", Role: "staff"}, notes), "POST /_import", "title\nx\n").is(200)
}

func TestConcurrentWritersWaitForAnImportAndNotForItsUpload(t *testing.T) {
	db := open(t)
	writing, finished := make(chan struct{}), make(chan error)
	notes := declare[Note](t, db)
	upload, sender := io.Pipe()
	go func() {
		_, err := notes.Collection().Import(t.Context(), upload, crud.ImportOptions{Progress: func(int64, int64) {
			close(writing)
			time.Sleep(50 * time.Millisecond) // only to make the overlap likely
		}})
		finished <- err
	}()
	_, err := io.WriteString(sender, "title\nimported\n")
	check(t, err)
	create(t, notes, `{"title":"during the upload"}`)
	check(t, sender.Close())
	testwait.Receive(t, "the import to write", writing)
	create(t, notes, `{"title":"during the writing"}`)
	check(t, testwait.Receive(t, "the import to end", finished))
	sameList(t, "titles", titles(t, db), "during the upload", "during the writing", "imported")
}

func TestImportThatIsCancelledLeavesNothing(t *testing.T) {
	db := open(t)
	notes := declare[Note](t, db)
	ctx, cancel := context.WithCancel(t.Context())
	_, err := notes.Collection().Import(ctx, strings.NewReader("title\n"+strings.Repeat("x\n", 600)), crud.ImportOptions{Progress: func(int64, int64) { cancel() }})
	equal(t, "the code", crud.CodeOf(err), crud.CodeUnavailable)
	create(t, notes, `{"title":"after"}`)
	sameList(t, "titles", titles(t, db), "after")
}
