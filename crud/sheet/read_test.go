package sheet_test

import (
	"cmp"
	"errors"
	"io"
	"strings"
	"testing"
	_ "time/tzdata"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
)

// kinds has the kind of field that each known column is for. Others are text.
var kinds = map[string]model.Kind{
	"id": model.KindInt, "item": model.KindText, "price": model.KindDecimal, "cost": model.KindDecimal, "ratio": model.KindFloat,
	"due": model.KindDate, "born": model.KindDate, "at": model.KindTime, "paid": model.KindBool, "extra": model.KindJSON, "any": model.KindAny,
	"money": model.KindDecimal,
}

func open(t *testing.T, content string, options sheet.Options) (*sheet.File, error) {
	expect := sheet.Expectations{Known: func(name string) bool { return kinds[name] != "" }, RowBytes: 1 << 20}
	file, err := sheet.Open(t.Context(), io.NewSectionReader(strings.NewReader(content), 0, int64(len(content))), options, expect)
	if err == nil {
		t.Cleanup(file.Close)
	}
	return file, err
}

// fieldsOf returns the fields that a file's columns name. Money has two decimals.
func fieldsOf(file *sheet.File) (fields []*model.Field) {
	for _, name := range file.Header {
		field := &model.Field{Name: name, Kind: cmp.Or(kinds[name], model.KindText)}
		if name == "money" {
			field.Precision, field.Scale = 10, 2
		}
		fields = append(fields, field)
	}
	return fields
}

// values returns a file's rows as values for the fields that its columns name.
func values(t *testing.T, content string, options sheet.Options) (fields []*model.Field, rows [][]model.Value, err error) {
	file, err := open(t, content, options)
	if err != nil {
		return nil, nil, err
	}
	fields = fieldsOf(file)
	columns, err := file.Columns(t.Context(), fields)
	if err != nil {
		return nil, nil, err
	}
	for row, err := range file.Rows(t.Context()) {
		read := make([]model.Value, len(fields))
		for i := 0; err == nil && i < len(fields); i++ {
			var cell sheet.Cell
			if cell, err = columns[i].Read(row.Cells[i]); err == nil && cell.Kind != sheet.Empty && cell.Kind != sheet.Absent {
				read[i], err = fields[i].Parse(cell.Text)
			}
		}
		if rows = append(rows, read); err != nil {
			return nil, nil, err
		}
	}
	return fields, rows, nil
}

// outcome returns a file's values as "a|b / c|d", with ∅ for NULL, or else the error and its option.
func outcome(t *testing.T, content string, settings ...string) string {
	t.Helper()
	var options sheet.Options
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		if err := options.Set(name, value); err != nil {
			return "! " + err.Error()
		}
	}
	fields, rows, err := values(t, content, options)
	if fault, ok := errors.AsType[*sheet.Error](err); ok {
		return "! " + fault.Error() + " [" + fault.Option + "]"
	} else if err != nil {
		return "! " + err.Error()
	}
	var lines []string
	for _, row := range rows {
		var texts []string
		for i, v := range row {
			if texts = append(texts, fields[i].Format(v)); v == nil {
				texts[i] = "∅"
			}
		}
		lines = append(lines, strings.Join(texts, "|"))
	}
	return strings.Join(lines, " / ")
}

// A reading is a file and its outcome. One that starts with "!" is a refusal that mentions the rest.
type reading struct{ content, setting, want string }

func checkReadings(t *testing.T, readings []reading) {
	t.Helper()
	for _, r := range readings {
		got := outcome(t, r.content, strings.Fields(r.setting)...)
		part, refused := strings.CutPrefix(r.want, "! ")
		if got != r.want && (!refused || !strings.HasPrefix(got, "! ") || !strings.Contains(got, part)) {
			t.Errorf("%.200q %s:\n got %.300s\nwant %s", r.content, r.setting, got, r.want)
		}
	}
}

func encoded(charset encoding.Encoding, text string) string {
	content, err := charset.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return content
}

func TestFilesAsPeopleSaveThemGiveTheCleanFilesRows(t *testing.T) {
	const clean = "\"id\",item,price\n1,Crème brûlée – 5 €,3.5\n2,\"tea, \"\"green\"\"\",1200\n"
	const want = `1|Crème brûlée – 5 €|3.5 / 2|tea, "green"|1200`
	tabbed := "id\titem\tprice\r\n1\tCrème brûlée – 5 €\t3.5\r\n2\ttea, \"green\"\t1200\r\n"
	semicolons := "id;item;price\n1;Crème brûlée – 5 €;3,50\n2;\"tea, \"\"green\"\"\";1.200,00\n"
	objects := []string{`{"id":1,"item":"Crème brûlée – 5 €","price":3.5}`, `{"price":"1200","id":2,"item":"tea, \"green\""}`}
	var readings []reading
	for _, content := range []string{
		clean, tabbed, semicolons, "\ufeff" + clean, "\ufeff\ufeff" + clean, "sep=;\r\n" + semicolons, "\"sep=,\"\n" + clean,
		encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), tabbed), encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean), encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean), encoded(charmap.Windows1252, semicolons),
		strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), strings.ReplaceAll(clean, "\n", "\r\r\n"),
		strings.TrimSpace(clean), clean + "\x1a", strings.ReplaceAll(clean, "\n", ",,\n"),
		"Prices, March 2025\n\n" + clean, "Prices;;\nExported:;today;\n" + semicolons, "\n" + strings.ReplaceAll(clean, "\n", "\n,,\n \n\"\",\"\",\"\"\n"),
		"[" + strings.Join(objects, ",") + "]", "\ufeff" + strings.Join(objects, "\r\n\r\n"),
		strings.Replace(clean, "\n2,", "\n\"id\",item,price\n2,", 1), `{"data": [` + strings.Join(objects, ",") + `], "meta": {}}`,
		`{"items": [` + strings.Join(objects, ",") + `], "pagination": {"page": 1}}`,
	} {
		readings = append(readings, reading{content, "", want})
	}
	checkReadings(t, readings)
}

func TestLayoutsThatAreUnclearOrBrokenAreRefusedWithTheirCause(t *testing.T) {
	checkReadings(t, []reading{
		{encoded(charmap.Windows1251, "item\nПривет\n"), "", "! line 2 is neither UTF-8 nor Western"},
		{encoded(charmap.Windows1251, "item\nПривет\n"), "encoding=windows-1251", "Привет"},
		{encoded(charmap.Windows1250, "item\nŁódź\n"), "", "! [encoding]"},
		{encoded(charmap.Windows1250, "item\nŁódź\n"), "encoding=cp1250", "Łódź"},
		{encoded(japanese.ShiftJIS, "item\n東京都\n"), "", "! [encoding]"},
		{encoded(japanese.ShiftJIS, "item\n東京都\n"), "encoding=shift_jis", "東京都"},
		{"item\nCrème\nCr\xe8me\n", "", "! line 3 is not UTF-8"},
		{"item\nx\n", "encoding=klingon", "! \"klingon\" is not"},
		{"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + strings.Repeat("\xf3\x81", 99), "", "! is not text"},
		{"id,item,price\n1,tea,3\n2,coff", "", "! row 3: it has only 2 of the 3 cells"},
		{"item,price\ntea,3\ncoffee,4\nTotal:,7\n", "", "! row 4: it looks like a total"},
		{"item,price\nTotal,7\ntea,3\n", "", "Total|7 / tea|3"},
		{"item,price\ntea,€3\ncoffee,$4\n", "", "! is among amounts in €"},
		{"item,id\ntea,1.000\n", "", "! may be 1.000 or 1000"},
		{"item,id\ntea,1.0\n", "", "tea|1"},
		{"item,price\ntea,3,50\n", "", `! row 2: "50" is in column C`},
		{"item,price\n\"tea,3\nrum,4\n", "", "! row 2: the quote that opens column A is never closed"},
		{"item,price\n\"12\" pipe\",3\n", "", "! row 2: text follows the closing quote"},
		{"item\n\"" + strings.Repeat("x", 1<<20+1), "", "! larger than the limit of 1048576"},
		{strings.Repeat("c,", 2001), "delimiter=comma", "! limit of 2000"},
		{"", "", "! empty"},
		{"\xd0\xcf\x11\xe0\xa1\xb1", "", "! .xls"},
		{"a\nb", "format=xlsx", "! not an XLSX workbook"},
		{"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "", "! not text"},
		{"Artikel;Preis\ntea;3,50\n", "", "tea|3,50"},
		{"Ware,Zustand,Menge\nitem,new,3\n", "", "item|new|3"},
		{"a,b\nitem,price\ntea,3\n", "header_row=1", "item|price / tea|3"},
		{"item:price\ntea:3\n", "delimiter=:", "tea|3"},
		{`[{"id": 1}, {"id": 2, "id": 3}]`, "", `! row 2: the record has the key "id" twice`},
		{`[{"id": 1}, {"id": 2}`, "", "! ends too early"},
		{"```json\n[{\"id\": 1}]\n```\n", "", "! the JSON has a comment or a Markdown fence before it"},
		{`[{"id": 1}] x`, "", "! not valid JSON"},
		{`[{"id": 1}, 7]`, "", "! row 2: the record must be a JSON object"},
	})
}

func TestTextStaysAsItIs(t *testing.T) {
	checkReadings(t, []reading{
		{"item,id\n00420,010\n1E5,1E5\n", "", "00420|10 / 1E5|100000"},
		{"item,id\n,1\n\"\",\"\"\n\" a\r\nb \",3\nNULL,NULL\n12\" pipe,5", "", "∅|1 /  a\r\nb |3 / NULL|∅ / 12\" pipe|5"},
		{"\"item\",\"id\"\n\"\",\"1\"\n", "", "∅|1"},
		{"\"item\",\"id\"\n\"\",1\n,2\n", "", "|1 / ∅|2"},
		{"id, item\n1, tea\n2, \" rum, dark\"\n3, \n", "", "1|tea / 2| rum, dark / 3|∅"},
		{"item\n'=2*3\n''=a\n'tis\n=\"00420\"\n", "", "=2*3 / '=a / 'tis / 00420"},
		{`{"extra": "5", "item": 1.50}` + "\n" + `{"extra": {"a": [1]}, "item": true}`, "", `"5"|1.50 / {"a":[1]}|true`},
		{"paid\nYes\nn\nWAHR\nfalsch\nSí\nnão\n1\n0\nx\n", "", "true / false / true / false / true / false / true / false / true"},
		{"paid\nmaybe\n", "", "! true or false"},
	})
}

func TestNumbersAreReadOneWayOrNotAtAll(t *testing.T) {
	checkReadings(t, []reading{
		{"item;price\ntea;3,50\n", "", "tea|3.5"},
		{"price;item\n1 234,5\n1\u00a0234\n€ 3,5\n(7,5)\n7,5-\n−2\n1.234\n,5\n", "", "1234.5|∅ / 1234|∅ / 3.5|∅ / -7.5|∅ / -7.5|∅ / -2|∅ / 1234|∅ / 0.5|∅"},
		{"price\n\"$1,234.50\"\n\"1,234\"\n1'234.5\n\"12,34,567\"\n-$3\n+4\n", "", "1234.5 / 1234 / 1234.5 / 1234567 / -3 / 4"},
		{"price\n1.234\n１２．５\n", "", "1.234 / 12.5"},
		{"price\n\"1,234\"\n", "", "! may be 1234 or 1.234; set the decimal mark to point or comma [decimal_mark]"},
		{"price;item\n1.234;a\n", "", "! may be 1.234 or 1234"},
		{"price;item\n1.234;a\n", "decimal_mark=comma", "1234|a"},
		{"price;cost\n1.234;0,5\n", "", "1234|0.5"},
		{"price;item\n0,125;a\n", "", "0.125|a"},
		{"price;item\n3,5;a\n4.5;b\n", "", "! [decimal_mark]"},
		{"price\n3.5\n", "decimal_mark=comma", "! [decimal_mark]"},
		{"id\n\"1,234\"\n", "", "1234"},
		{"id;item\n1.000;a\n", "", "! may be 1.000 or 1000"},
		{"id\n1.234\n", "", "! may be 1.234 or 1234"},
		{"id\n9007199254740993\n", "", "9007199254740993"},
		{"id\n9.0072E+15\n", "", "! shortened"},
		{"price\n15%\n", "", "! number"},
		{"price\n1 2\n", "", "! number"},
		{"ratio\n0x10\n", "", "! number"},
	})
}

func TestDatesAreReadOneWayOrNotAtAll(t *testing.T) {
	readings := []reading{
		{"due\n04/03/2025\n25/03/2025\n", "", "2025-03-04 / 2025-03-25"},
		{"due\n04/03/2025\n03/25/2025\n", "", "2025-04-03 / 2025-03-25"},
		{"due\n04/03/2025\n", "", "! may be 4 March or 3 April; say whether the day or the month comes first [date_order]"},
		{"due\n04/03/2025\n25 March 2025\n", "", "! may be 4 March"},
		{"due\n04/03/2025\n", "date_order=mdy", "2025-04-03"},
		{"due,born\n04/03/2025,31.12.1980\n", "", "2025-03-04|1980-12-31"},
		{"due\n25/03/2025\n03/25/2025\n", "", "! [date_order]"},
		{"due\n25/03/2025\n", "date_order=mdy", "! is no date with the month first"},
		{"due\n25/03/24\n", "", "! has no century"},
		{"due\n25/03/24\n1-Jan-30\n", "date_order=dmy", "2024-03-25 / 1930-01-01"},
		{"due\n30/02/2025\n", "", "! not a day of the calendar"},
		{"due\n2025-03-04 10:00\n", "", "! has a time of day"},
		{"due\n2025\n", "", "! date"},
		{"at\n25/03/2025 2:30 PM\n2025-03-25 12:05:01.25 am\n45741.75\n", "", "2025-03-25T14:30:00Z / 2025-03-25T00:05:01.25Z / 2025-03-25T18:00:00Z"},
		{"at\n2025-07-01 12:00\n2025-07-01T12:00:00-04:00\n", "time_zone=Europe/Berlin", "2025-07-01T10:00:00Z / 2025-07-01T16:00:00Z"},
		{"at\n2025-11-02 01:30\n", "time_zone=America/New_York", "! when the clocks changed"},
		{"at\n2025-03-04 24:30\n", "", "! time"},
	}
	for _, spelling := range []string{
		"2025-03-04", "2025/3/4", "20250304", "45720", "4 March 2025", `"March 4th, 2025"`, "04-Mar-2025", "4. März 2025",
		"4 de marzo de 2025", `"Tue, 4 Mar 2025"`, "2025年3月4日", "2025-03-04 00:00:00", "2025-03-04T00:00:00.000Z",
	} {
		readings = append(readings, reading{"due\n" + spelling, "", "2025-03-04"})
	}
	checkReadings(t, readings)
}

func TestARecordIsNotTakenForTheHeader(t *testing.T) {
	content := strings.NewReader("name,Bemerkung\nfoo,bar\nname,note\nx,y\n")
	known := sheet.Expectations{Known: func(name string) bool { return name == "name" || name == "note" }}
	file, err := sheet.Open(t.Context(), io.NewSectionReader(content, 0, content.Size()), sheet.Options{}, known)
	if err != nil {
		t.Fatal(err)
	}
	if file.Close(); file.Header[1] != "Bemerkung" || file.Len != 3 {
		t.Errorf("the header is %q, above %d rows", file.Header, file.Len)
	}
}
