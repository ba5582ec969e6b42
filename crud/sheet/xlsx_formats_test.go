package sheet_test

import (
	"html"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// stylesOf returns styles whose only one has a format: its code, or # and the number of one that is built in.
func stylesOf(code string) string {
	if id, err := strconv.Atoi(strings.TrimPrefix(code, "#")); err == nil && code[0] == '#' {
		return `<cellXfs><xf numFmtId="` + strconv.Itoa(id) + `"/></cellXfs>`
	}
	return `<numFmts><numFmt numFmtId="170" formatCode="` + html.EscapeString(code) + `"/></numFmts><cellXfs><xf numFmtId="170"/></cellXfs>`
}

// formatted returns a workbook with one number in a format, in a column of text.
func formatted(code, properties, number string) string {
	return book{properties: properties, styles: stylesOf(code), sheets: []string{column("item", `<c s="0"><v>`+number+"</v></c>")}}.String()
}

func TestANumbersFormatTellsWhatItIs(t *testing.T) {
	const from1904 = `<workbookPr date1904="true"/>`
	for _, c := range []struct{ code, properties, number, want string }{
		{"[h]:mm", "", "1.5", "36:00:00"},
		{"[h]:mm", from1904, "1.5", "36:00:00"},
		{"[h]:mm", from1904, "-0.0625", "-01:30:00"},
		{"#46", "", "1", "24:00:00"},
		{"[HH]:MM:SS", "", "5000.25", "120006:00:00"},
		{"[mm]:ss", "", "0.0625", "01:30:00"},
		{"[ss].00", "", "1.7361111111111111E-5", "00:00:01.5"},
		{`[h]" h"`, "", "2", "48:00:00"},
		{`[h]:mm;[Red]\-[h]:mm;""`, "", "0", "00:00:00"},
		{`[h]:mm;[Red]\-[h]:mm;""`, "", "-1.25", "-30:00:00"},
		{"h:mm", "", "1.5", "36:00:00"},
		{"h:mm", "", "45720.5", "2025-03-04T12:00:00"},
		{"[$-F400]h:mm:ss AM/PM", from1904, "0.75", "18:00:00"},
		{"#47", "", "0.0006944444444444445", "00:01:00"},
		{"#34", "", "0.5", "12:00:00"},
		{"#31", "", "45720", "2025-03-04"},
		{"#57", "", "45720", "2025-03-04"},
		{"#81", "", "45720", "2025-03-04"},
		{`[$-ja-JP-x-gannen]ggge"年"`, "", "45720", "2025-03-04"},
		{`[DBNum1][$-804]yyyy"年"m"月"d"日";@`, "", "45720", "2025-03-04"},
		{`[$-x-sysdate]dddd\,\ mmmm\ dd\,\ yyyy`, from1904, "44258", "2025-03-04"},
		{"yyyy-mm-dd", from1904, "0", "1904-01-01"},
		{"yyyy-mm-dd", "", "0", "00:00:00"},
		{"yyyy-mm-dd hh:mm", "", "-1.25", "1899-12-28T18:00:00"},
		{"yyyy-mm-dd", "", "-18260", "1850-01-01"},
		{"[<1]h:mm;yyyy-mm-dd", "", "45720", "2025-03-04"},
		{"[>=10000]yyyy-mm-dd;0.0", "", "7.5", "7.5"},
		{"[>=10000]yyyy-mm-dd;0.0", "", "10000", "1927-05-18"},
		{`0.0;"d;m"0.0`, "", "-2.5", "-2.5"},
		{"0.0 days", "", "2.5", "2.5"},
		{"Standard", "", "2.5", "2.5"},
		{"[$USD] #,##0.00", "", "2.5", "2.5"},
		{"00000;@", "", "420", "00420"},
		{"0.0%", "", "0.155", "0.155"},
	} {
		if got := outcome(t, formatted(c.code, c.properties, c.number)); got != c.want {
			t.Errorf("%s in %s %s: got %s, want %s", c.number, c.code, c.properties, got, c.want)
		}
	}
}

func TestADurationIsNoDateAndNoNumber(t *testing.T) {
	for _, name := range []string{"at", "due", "price"} {
		content := book{styles: stylesOf("#46"), sheets: []string{column(name, "<c><v>1.5</v></c>")}}.String()
		checkReadings(t, []reading{{content, "", "! must be a"}})
	}
}

func TestCellsAreReadAsOtherProgramsWriteThem(t *testing.T) {
	iso := func(code, value string) string {
		return book{styles: stylesOf(code), sheets: []string{column("item", `<c t="d"><v>`+value+"</v></c>")}}.String()
	}
	toCompute := func(cells ...string) string {
		return book{properties: `<calcPr fullCalcOnLoad="1"/>`, sheets: []string{column("price", cells...)}}.String()
	}
	const header = `<row><c t="str"><v>id</v></c><c t="str"><v>item</v></c></row>`
	const alternatives = `<cellXfs><AlternateContent><Choice><xf numFmtId="0"/></Choice><Fallback><xf numFmtId="0"/></Fallback></AlternateContent>` +
		`<xf numFmtId="14"/></cellXfs>`
	checkReadings(t, []reading{
		{oneColumn("item", words("a_xD83D__xDE00_b"), words("_xd83d__xde00_")), "", "a😀b / 😀"},
		{oneColumn("item", words("_xD83D_ _xDE00_"), words("_xD83D__x0041_")), "", "_xD83D_ _xDE00_ / _xD83D_A"},
		{oneColumn("item", words("_x005F_x000D_"), words("a_x000D_\nb_x0009_"), words("_x12_")), "", "_x000D_ / a\r\nb\t / _x12_"},
		{oneColumn("item", "<c t=\"inlineStr\">\n <is>\n <r>\n <rPr><b/></rPr>\n <t>a </t>\n </r>\n <r><t><![CDATA[<b>]]></t></r>\n </is>\n</c>"), "", "a <b>"},
		{oneColumn("item", `<c t="inlineStr"><v>tea</v><is><t>tea</t></is></c>`, `<c t="inlineStr"><v>rum</v></c>`), "", "tea / rum"},
		{book{shared: "<si><t>tea</t></si>", sheets: []string{column("item", "<c t=\"s\"><v>\n0\n</v></c>", `<c t="b"><v> 1 </v></c>`)}}.String(), "", "tea / true"},
		{iso("yyyy-mm-dd", "2025-03-04T00:00:00"), "", "2025-03-04"},
		{iso("#22", "2025-03-04T13:59:59.99999979045242400"), "", "2025-03-04T14:00:00"},
		{iso("#22", "2025-03-04T13:59:59.123456"), "", "2025-03-04T13:59:59.123456"},
		{iso("h:mm", "1899-12-30T08:30:00"), "", "08:30:00"},
		{iso("h:mm", "08:29:59.99999999999680"), "", "08:30:00"},
		{iso("[h]:mm", "PT36H0M0.000S"), "", "36:00:00"},
		{iso("[h]:mm", "-P1DT12H"), "", "-36:00:00"},
		{oneColumn("item", `<c t="str"><f>A1&amp;"x"</f></c>`), "", "! correct the formula"},
		{oneColumn("item", `<c><f>1+1</f><v/></c>`), "", "! correct the formula"},
		{book{sheets: []string{header + `<row><c><v>1</v></c><c t="str"><f>""</f><v></v></c></row>`}}.String(), "", "1|∅"},
		{toCompute(`<c><v>0</v></c>`, `<c><f>1+1</f><v>0</v></c>`), "", "! correct the formula"},
		{toCompute(`<c><f>1-1</f><v>0</v></c>`, `<c><f>1+1</f><v>2</v></c>`), "", "0 / 2"},
		{oneColumn("price", `<c><f>1-1</f><v>0</v></c>`), "", "0"},
		{book{sheets: []string{header + `<row><c r="b2" t="str"><v>tea</v></c><c r="A2"><v>1</v></c></row>`}}.String(), "", "1|tea"},
		{book{sheets: []string{header + `<row><c r="A7"><v>1</v></c><c r="A7"><v>2</v></c></row>`}}.String(), "", "! row 7: the file is not an XLSX"},
		{book{styles: alternatives, sheets: []string{column("item", `<c s="1"><v>45720</v></c>`, `<c s="0"><v>7</v></c>`)}}.String(), "", "2025-03-04 / 7"},
	})
}

func TestAStrictWorkbookWithPrefixesInUTF16IsRead(t *testing.T) {
	const types, space = "http://purl.oclc.org/ooxml/officeDocument/relationships", ` xmlns:x="http://purl.oclc.org/ooxml/spreadsheetml/main"`
	link := func(id, kind, target string) string {
		return `<Relationship Id="` + id + `" Type="` + types + "/" + kind + `" Target="` + target + `"/>`
	}
	rows := `<?xml version="1.0" encoding="UTF-16"?><x:worksheet` + space + `><x:sheetData>` +
		`<x:row><x:c t="str"><x:v>item</x:v></x:c><x:c t="str"><x:v>id</x:v></x:c></x:row>` +
		`<x:row><x:c t="inlineStr"><x:is><x:t>thé</x:t></x:is></x:c><x:c><x:v>1</x:v></x:c></x:row><x:row><x:c/><x:c><x:v>2</x:v></x:c></x:row>` +
		`</x:sheetData><x:mergeCells><x:mergeCell ref="A2:A3"/></x:mergeCells></x:worksheet>`
	content := zipped(map[string]string{
		"_rels/.rels": "<Relationships>" + link("a", "officeDocument", "/xl/book.xml") + "</Relationships>",
		"xl/book.xml": "\ufeff<x:workbook" + space + ` xmlns:r="` + types + `"><x:sheets><x:sheet name="A" sheetId="9" r:id="b"/></x:sheets></x:workbook>`,
		// The shared strings are promised, and never written.
		"xl/_rels/book.xml.rels": "<Relationships>" + link("b", "worksheet", "a.xml") + link("c", "sharedStrings", "none.xml") + "</Relationships>",
		"xl/a.xml":               encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), rows),
	}, 0)
	checkReadings(t, []reading{{content, "", "thé|1 / thé|2"}})
}
