package sheet_test

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
)

// checkAnyFile holds any content to being read, or refused in words meant for its sender.
func checkAnyFile(t *testing.T, content string) {
	_, _, err := values(t, content, sheet.Options{})
	_, refused := errors.AsType[*sheet.Error](err)
	if _, unfit := errors.AsType[model.Problem](err); err != nil && !refused && !unfit {
		t.Errorf("the error is %T: %v", err, err)
	}
}

func FuzzText(f *testing.F) {
	for _, seed := range []string{
		"sep=;\nid;price;due\n1;1.234,5;25/03/2025\n", "\xff\xfei\x00d\x00\n\x001\x00", "Title\r\rat\tpaid\r\"4 Mar 2025 2:30 PM\"\tja",
		`[{"id": 1, "extra": {"a": []}}, {"any": 1e3}]`, `{"items": [{"ratio": "(1,5)"}], "x": 1}`, "item\nCr\xe8me\n=\"1\"",
		"item,id,money\na,1,2.345\nb,2,3\nb total,3,5\n,,9\n\nPage 1\nitem,id,money\nStand:,x\n\nid,item,money\n",
	} {
		f.Add(seed)
	}
	f.Fuzz(checkAnyFile)
}

func FuzzWorkbook(f *testing.F) {
	f.Add(column("at", `<c r="A2" s="2"><v>45720.5</v></c>`, `<c t="s"><v>0</v></c>`), "<si><r><t>_x0041__xD83D__xDE00__xD83D_</t></r></si>")
	f.Add(column("price", `<c s="3"><f>A1</f><v>1E+3</v></c><c t="inlineStr"><is><t/></is></c>`), "")
	f.Fuzz(func(t *testing.T, rows, shared string) {
		checkAnyFile(t, book{shared: shared, sheets: []string{rows}}.String())
	})
}

func FuzzMergedCells(f *testing.F) {
	f.Add(grid("item|id|price", "a|1|2", "|2|3", "Total||=SUM(C2:C3)=5", "", "Source: us"), "A2:A3 A6:C6")
	f.Add(grid("item|Sum", "|id|price", "a|1|2", "b"), "A1:A2 B1:C1 $C$9:b3 A4:XFD1048576 A0:A")
	f.Fuzz(func(t *testing.T, rows, ranges string) { checkAnyFile(t, merged(rows, strings.Fields(ranges)...)) })
}

func FuzzNumberFormats(f *testing.F) {
	f.Add(`[$-411]ggge"年"m\月;[<=-1][hh]:mm;_(* 0%;@`, "-1.5")
	f.Add(`[>1]mm:ss.00;"`, "-P1DT12H")
	f.Fuzz(func(t *testing.T, code, value string) {
		checkAnyFile(t, formatted(code, "", value))
		checkAnyFile(t, book{styles: stylesOf(code), sheets: []string{column("at", `<c t="d"><v>`+value+"</v></c>")}}.String())
	})
}

func FuzzWhatIsWrittenComesBackTheSame(f *testing.F) {
	for i, text := range []string{
		"=2*3", "+44 20", "'=a", "@x", " =1", "\t", "", "a;=1,\"b\"\r\nc", `="1"`, "_x0041_", "_x000D\x01", "\ufeff<&>\uffff", "12", "\x1a", "item",
	} {
		f.Add(text, int64(9007199254740993)>>(4*i), -7.5*float64(i), int64(1762065015500001)*int64(i-3))
	}
	f.Fuzz(func(t *testing.T, text string, n int64, x float64, micros int64) {
		at := time.UnixMicro(micros).UTC()
		if !utf8.ValidString(text) || strings.Contains(text, "\x00") || math.IsNaN(x) || math.IsInf(x, 0) || at.Year() < 1 || at.Year() > 9999 {
			return
		}
		quoted, _ := json.Marshal(text) // any text has JSON
		row := []model.Value{text, text, n, x, decimal.New(n, -3), at, model.DateOf(at), n%2 == 0, json.RawMessage(quoted), nil}
		var fields []*model.Field
		for name := range strings.FieldsSeq("item any id ratio price at due paid extra cost") {
			fields = append(fields, &model.Field{Name: name, Kind: kinds[name]})
		}
		for _, format := range []sheet.Format{sheet.CSV, sheet.XLSX} {
			_, rows, err := values(t, written(t, format, fields, row), sheet.Options{})
			if err != nil || len(rows) != 1 {
				t.Fatalf("%s: got %v and %v", format, rows, err)
			}
			for i, field := range fields {
				if got := rows[0][i]; field.Format(got) != field.Format(row[i]) || (got == nil) != (row[i] == nil) {
					t.Errorf("%s, %s: got %#v, want %#v", format, field.Name, got, row[i])
				}
			}
		}
	})
}

func written(t *testing.T, format sheet.Format, fields []*model.Field, row []model.Value) string {
	t.Helper()
	var file strings.Builder
	w, err := sheet.NewWriter(&file, format, "a/b: a title that is longer than a sheet's name", fields)
	if err == nil {
		err = errors.Join(w.Write(row), w.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestWorkbookCellsHaveTypes(t *testing.T) {
	row := []model.Value{"=2*3", int64(7), int64(9007199254740993), decimal.New(-75, -1), true, model.NewDate(2025, 3, 4), model.NewDate(1850, 1, 1)}
	want := []sheet.Kind{sheet.Text, sheet.Number, sheet.Text, sheet.Number, sheet.Bool, sheet.Time, sheet.Text}
	var fields []*model.Field
	for _, name := range "abcdefg" {
		fields = append(fields, &model.Field{Name: string(name)})
	}
	file, err := open(t, written(t, sheet.XLSX, fields, row), sheet.Options{})
	if err != nil || file.Len != 1 {
		t.Fatalf("got %+v and %v", file, err)
	}
	for got, err := range file.Rows(t.Context()) {
		if err != nil {
			t.Fatal(err)
		}
		for i, cell := range got.Cells {
			if cell.Kind != want[i] {
				t.Errorf("%v is in a cell of kind %d, want %d", row[i], cell.Kind, want[i])
			}
		}
	}
}
