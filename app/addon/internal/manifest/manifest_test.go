package manifest_test

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/satchel/satchel/app/addon/internal/manifest"
	"github.com/satchel/satchel/crud"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func read(text string) (*manifest.Manifest, error) { return manifest.Read([]byte(text), "0.2.0") }

func desk() string {
	return string(must(os.ReadFile("../../../../testdata/addons/desk/manifest.json")))
}

// top returns a manifest with more keys, and columns one with a model that has these.
func top(members string) string { return `{"key": "k", "version": "1.0.0", ` + members + `}` }

func oneModel(members string) string {
	return top(`"model_definitions": [{"table_name": "things", ` + members + `}]`)
}

func columns(list string) string { return oneModel(`"columns": [` + list + `]`) }

func TestAManifestReadsTheSameHoweverItWasSaved(t *testing.T) {
	want := string(must(json.Marshal(must(read(desk())))))
	for name, e := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with a mark": unicode.UTF8BOM,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"unmarked UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "unmarked UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		m, err := read(must(e.NewEncoder().String(strings.ReplaceAll(desk(), "\n", "\r\n"))))
		if got := string(must(json.Marshal(m))); err != nil || got != want {
			t.Errorf("%s: got %s and the error %v", name, got, err)
		}
	}
	if again := string(must(json.Marshal(must(read(want))))); again != want {
		t.Errorf("a stored manifest reads as %s, want %s", again, want)
	}
}

func TestAFaultIsReportedWithItsPathAndFix(t *testing.T) {
	const a = `"columns": [{"name": "a", "type": "int"}], `
	for _, c := range [][2]string{
		{"", "the file is empty"},
		{"[]", "the manifest: must be an object, not a list"},
		{"null", "key: is missing"},
		{"{\n  \"key\": \"k\",\n}", "line 3, column 1: JSON allows no comma before }"},
		{"{\n  // the key\n}", "line 2, column 3: JSON has no comments"},
		{"{“key”: 1}", `JSON has no “ quotes`},
		{"{\"name\": \"Caf\xe9\"}", "line 1, column 14: the byte 0xe9 is not UTF-8; save the file as UTF-8"},
		{top(`"key": "j"`), `has the key "key" twice`},
		{top(`"Name": "x"`), `unknown key "Name"; use one of`},
		{top(`"name": "a\u0000"`), `name: has the character \u0000`},
		{top(`"kernel": ">=9"`), "kernel: the addon needs >=9, and this kernel is 0.2.0"},
		{top(`"kernel": "new"`), `kernel: "new" is not a range`},
		{top(`"tenant_isolation": "database-per-tenant"`), "not supported; use schema-per-tenant"},
		{top(`"capabilities": [{"kind": "db:drop", "target": "*"}]`), `capabilities[0].kind: unknown kind "db:drop"`},
		{top(`"capabilities": [{"kind": "http:fetch", "target": "example.*"}]`), "capabilities[0].target"},
		{`{"key": "a__b", "version": "1"}`, "key: \"a__b\" cannot be a name; use lower-case letters, digits and single underscores, as in \"tickets\"\nversion: "},
		{`{"key": "a_0123abcd", "version": "1.0.0"}`, "ends like the name of one organisation's tables"},
		{columns(""), "model_definitions[0].columns: is missing"},
		{columns(`{"name": "a\" TEXT); --", "type": "int"}`), "columns[0].name: "},
		{columns(`{"name": "id", "type": "uuid"}`), `has "id" without asking`},
		{columns(`{"name": "a", "type": "int"}, {"name": "a", "type": "int"}`), "columns[1].name: another column"},
		{columns(`{"name": "a", "type": "varchar"}`), `columns[0].type: unknown type "varchar"; use one of bigint, `},
		{columns(`{"name": "a", "type": "string", "size": "9"}`), `columns[0].size: must be a whole number, not "9"`},
		{columns(`{"name": "a", "type": "int", "scale": 2}`), "scale: is for decimals"},
		{columns(`{"name": "a", "type": "decimal", "size": 2, "scale": 3}`), "scale: must be between 0 and the size, 2"},
		{columns(`{"name": "a", "type": "timestamp", "default": "now()"}`), `default: "now()" is an SQL expression`},
		{columns(`{"name": "a", "type": "text", "default": "'x'); DROP TABLE t; --"}`), "is an SQL expression"},
		{columns(`{"name": "a", "type": "int", "default": "'many'"}`), `default: "'many'" must be`},
		{columns(`{"name": "a", "type": "string", "size": 2.0, "default": "'abc'"}`), "longer than the column's size"},
		{columns(`{"name": "a", "type": "int", "hidden": true, "required": true}`), "give it a default"},
		{columns(`{"name": "a", "type": "int", "renamed_from": "a"}`), "the model still has"},
		{`{"key": "a", "version": "1.0.0", "model_definitions": [{"table_name": "b", "renamed_from": "b"}]}`, "the addon still has"},
		{columns(`{"name": "a", "type": "uuid", "references": "thing"}`), `no model "thing"; use one of things`},
		{columns(`{"name": "a", "type": "int", "references": "things"}`), `make it "uuid"`},
		{columns(`{"name": "a", "type": "uuid", "references": "things", "required": true, "on_delete": "set_null"}`), "cannot be set to null"},
		{oneModel(a + `"table": {"searchColumns": ["a"]}`), "table.searchColumns[0]: only text can be searched, and a has the type int"},
		{oneModel(a + `"modal": {"fields": [{"key": "b"}]}`), `modal.fields[0].key: things has no column "b"`},
		{oneModel(a + `"modal": {"fields": [{"key": "a", "options": [{"value": "x"}]}]}`), "options[0].value"},
		{oneModel(a + `"actions": [{"key": "delete"}]`), "already has the action"},
		{oneModel(a + `"actions": [{"key": "x", "set": {"a": "y"}}]`), "actions[0].set.a: "},
	} {
		if _, err := read(c[0]); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%s: got the error %v, want one with %q", c[0], err, c[1])
		}
	}
}

func TestDefaultsBecomeValues(t *testing.T) {
	for _, c := range [][3]string{
		{"text", `"'it''s'"`, "string it's"},
		{"text", `"open"`, "string open"},
		{"text", `"''"`, "string "},
		{"text", `"NULL"`, "<nil> <nil>"},
		{"bigint", `9007199254740993`, "int64 9007199254740993"},
		{"int", `"0"`, "int64 0"},
		{"bool", `"false"`, "bool false"},
		{"decimal", `0.10`, "decimal.Decimal 0.1"},
		{"date", `"'2026-04-30'"`, "model.Date 2026-04-30"},
	} {
		f := must(read(columns(`{"name": "a", "type": "` + c[0] + `", "default": ` + c[1] + `}`))).Build("n")[0].Field("a")
		if got := fmt.Sprintf("%T %[1]v", f.Default); got != c[2] || f.SQLDefault != "" {
			t.Errorf("%s %s: got %s, want %s", c[0], c[1], got, c[2])
		}
	}
}

func TestRelationsAreNamedAsForExistingTables(t *testing.T) {
	var got []string
	for _, r := range must(read(columns(`{"name": "parent_id", "type": "uuid", "references": "things"},
		{"name": "twin", "type": "uuid", "references": "things", "unique": true}`))).Build("n")[0].Relations {
		got = append(got, r.Name+" "+string(r.Kind))
	}
	want := []string{"parent belongs_to", "twin_ref belongs_to", "things_by_parent_id has_many", "things_by_twin has_one"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTableAndFormHintsAreMerged(t *testing.T) {
	want := crud.Hints{
		Title: "Requests", Singular: "Request", Columns: []string{"title", "state", "needed_by"}, Form: []string{"title", "state", "details"},
		Fields: map[string]crud.FieldHints{
			"title": {Label: "What", Widget: "text"}, "details": {Label: "Details", Widget: "textarea"}, "needed_by": {Label: "Needed"},
			"state": {Label: "State", Widget: "badge", Options: []crud.Choice{{Value: "new", Label: "New"}, {Value: "done", Label: "Done", Color: "green"}}},
		},
		Actions: map[crud.Action]crud.ActionHints{"finish": {Label: "Finish", Icon: "circle-check"}},
	}
	got := must(read(desk())).Model("requests").Hints()
	got.Extra = nil // the dialect that reads it tests it
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func FuzzWhatIsReadCanBeBuilt(f *testing.F) {
	f.Add(desk())
	f.Fuzz(func(_ *testing.T, text string) {
		if m, err := read(text); err == nil {
			m.Build("n")
			for _, d := range m.Models {
				d.Hints()
			}
		}
	})
}
