package crud_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/satchel/satchel/crud"
)

const storedValue = "SELECT typeof(v) || ' ' || hex(v) FROM t"

func TestValueSentBackByAnyClientStaysAsStoredAndAnEditIsTaken(t *testing.T) {
	for _, test := range []struct{ declared, stored, sentBack, edit string }{
		{"TEXT", "CAST(x'61fffe' AS TEXT)", `"a\ufffd\uFFFD"`, `"a\ufffd"`},
		{"TEXT", "'a' || char(0) || '<'", `"a\u0000\u003c"`, `"a<"`},
		{"TEXT", "x'fbff'", `"+\/8="`, `"+/8"`},
		{"BLOB", "'é'", `"\u00e9"`, `"w6k="`},
		{"", "2.0", `2`, `"2"`},
		{"", "2", `2.0`, `2.5`},
		{"INT", "1.5", `15e-1`, `1`},
		{"INT", "9007199254740993", `9007199254740993`, `9007199254740992`},
		{"REAL", "9e999", `"\u002bInf"`, `1e308`},
		{"DECIMAL(5,2)", "0.1 + 0.2", `3.0000000000000004e-1`, `0.3`},
		{"BOOLEAN", "2", `2.0`, `true`},
		{"DATETIME", "'2024-05-01 12:00:00.123456789+02:00'", `"2024-05-01T10:00:00.123456Z"`, `"2024-05-01T10:00:00.123Z"`},
		{"JSON", `'{ "b": 1.0, "a": [1e2] }'`, `{"a":[100],"b":1}`, `{"a":[100],"b":"1"}`},
		{"JSON", `'[0.12345678901234567890]'`, `[0.12345678901234568]`, `[0.12345678901234567891]`},
		{"JSON", `'[1.00000000000000000001]'`, `[1.00000000000000000001]`, `[1]`},
		{"JSON", `'{"a":1,"a":"\ud800"}'`, `{"a":"\ud800"}`, `{"a":1}`},
		{"JSON", `CAST('[1, 2]' AS BLOB)`, `[1,2]`, `[2,1]`},
		{"JSON", `'null'`, `null`, `"null"`},
	} {
		db, c := table(t, fmt.Sprintf(`CREATE TABLE t (id INTEGER PRIMARY KEY, v %s); INSERT INTO t VALUES (1, %s)`, test.declared, test.stored))
		before := selectTexts(t, db, storedValue)[0]
		for _, request := range []string{"PUT /1", "PATCH /1"} {
			call(t, misfitting(c), request, `{"v":`+test.sentBack+`}`).is(200)
			equal(t, test.stored+" after "+request, selectTexts(t, db, storedValue)[0], before)
		}
		call(t, misfitting(c), "PATCH /1", `{"v":`+test.edit+`}`).is(200)
		if selectTexts(t, db, storedValue)[0] == before {
			t.Errorf("%s was not changed to %s", test.stored, test.edit)
		}
	}
}

func TestNoBodyBringsInANUL(t *testing.T) {
	db := openAt(t, sqliteFile(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, v TEXT, doc JSON); INSERT INTO t VALUES (1, char(0), NULL);
		CREATE TABLE notes (id INTEGER PRIMARY KEY, t_id INT REFERENCES t); INSERT INTO notes VALUES (1, 1)`))
	c, notes := existing(t, db)["t"], existing(t, db)["notes"]
	for _, request := range []string{"POST /", "PUT /1", "PATCH /1", "PATCH /?filter=id:eq:1"} {
		for _, body := range []string{`{"v":"a\u0000"}`, `{"doc":["\u0000"]}`, `{"doc":[{"a":1,"a":2}]}`, `{"v":"\u0000","v":"\u0000"}`} {
			call(t, c, request, body).fails(400, "invalid_request")
		}
	}
	call(t, notes, "PUT /1", call(t, notes, "GET /1?include=t", "").body).is(200)
}

func TestWriteModelKeepsTextThatIsNotUTF8(t *testing.T) {
	type Memo struct {
		ID   int64  `json:"id" bun:"id,pk"`
		Body string `json:"body"`
	}
	type change struct {
		Body string `json:"body"`
	}
	build := func(_ context.Context, in change) (*Memo, error) { return &Memo{Body: in.Body}, nil }
	db := openAt(t, sqliteFile(t, `CREATE TABLE memos (id INTEGER PRIMARY KEY, body TEXT); INSERT INTO memos VALUES (1, CAST(x'61ff' AS TEXT))`))
	memos := declare[Memo](t, db, crud.WithCreate(build))
	for _, request := range []string{"PUT /1", "PATCH /1"} {
		call(t, memos, request, call(t, memos, "GET /1", "").body).is(200)
		sameList(t, "the text after "+request, selectTexts(t, db, "SELECT hex(body) FROM memos"), "61FF")
	}
}

func TestRevertBringsBackTheStoredBytes(t *testing.T) {
	for _, test := range []struct{ declared, stored, edit string }{
		{"TEXT", "CAST(x'61ff' AS TEXT)", `"b"`},
		{"TEXT", "char(0)", `"b"`},
		{"TEXT", "x'61'", `"b"`},
		{"INT", "'many'", `1`},
		{"", "2.0", `3`},
		{"DATETIME", "'2024-05-01 12:00:00.123456789+02:00'", `"2025-01-01T00:00:00Z"`},
		{"JSON", `'{ "a": 1 }'`, `{}`},
		{"JSON", `'null'`, `{}`},
	} {
		db := openAt(t, sqliteFile(t, fmt.Sprintf(`CREATE TABLE t (id INTEGER PRIMARY KEY, v %s, n INT); INSERT INTO t VALUES (1, %s, 0)`,
			test.declared, test.stored)))
		served, err := db.Existing(t.Context(), crud.ExistingOptions{Options: map[string][]crud.Option{"*": {crud.WithHistory()}}})
		check(t, err)
		h, before := misfitting(served[0]), selectTexts(t, db, storedValue)
		call(t, h, "PATCH /1", `{"n":1}`).is(200)
		call(t, h, "PATCH /1", `{"v":`+test.edit+`}`).is(200)
		call(t, h, "POST /1/_revert?revision="+call(t, h, "GET /1/_history", "").column("id")[1], "").is(200)
		sameList(t, test.stored, selectTexts(t, db, storedValue), before...)
	}
}

func TestPostgresKeepsLongDecimalsThatAClientHasRounded(t *testing.T) {
	address := postgres(t, `CREATE TABLE t (id int PRIMARY KEY, v numeric); INSERT INTO t VALUES (1, 1.000000000000000000001)`)
	c := existing(t, openAt(t, address))["t"]
	call(t, c, "PUT /1", throughAClient(t, call(t, c, "GET /1", "").body, nil)).has(`{"v":1.000000000000000000001}`)
	call(t, c, "PUT /1", `{"id":1,"v":"1"}`).has(`{"v":1}`)
}
