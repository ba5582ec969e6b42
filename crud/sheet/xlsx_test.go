package sheet_test

import (
	"archive/zip"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
)

// A book is the parts of a workbook that tests vary.
type book struct {
	properties, shared string
	// sheets has the rows of each. One that starts with "hidden" is.
	sheets []string
	// before and after surround the rows of each sheet, and styles replaces the usual ones.
	before, after, styles string
	// padding is a size that the archive declares for one more part.
	padding uint64
}

func (b book) String() string {
	const types = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
	parts := map[string]string{
		"_rels/.rels":    `<Relationships><Relationship Id="a" Type="` + types + `officeDocument" Target="xl/workbook.xml"/></Relationships>`,
		"xl/strings.xml": "<sst>" + b.shared + "</sst>",
		"xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[$-407]dd\.mm\.yyyy\ hh:mm"/><numFmt numFmtId="165" formatCode="00000"/>` +
			`<numFmt numFmtId="166" formatCode="[Red]0.0 &quot;days&quot;"/></numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>` +
			`<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="166"/><xf numFmtId="20"/></cellXfs></styleSheet>`,
	}
	if b.styles != "" {
		parts["xl/styles.xml"] = "<styleSheet>" + b.styles + "</styleSheet>"
	}
	var names, links strings.Builder
	for i, rows := range b.sheets {
		name, state := string(rune('A'+i)), "visible"
		if rest, hidden := strings.CutPrefix(rows, "hidden"); hidden {
			rows, state = rest, "hidden"
		}
		names.WriteString(`<sheet name="` + name + `" state="` + state + `" r:id="` + name + `"/>`)
		links.WriteString(`<Relationship Id="` + name + `" Type="` + types + `worksheet" Target="/xl/` + name + `.xml"/>`)
		parts["xl/"+name+".xml"] = "<worksheet>" + b.before + "<sheetData>" + rows + "</sheetData>" + b.after + "</worksheet>"
	}
	parts["xl/workbook.xml"] = `<workbook xmlns:r="` + types + `">` + b.properties + "<sheets>" + names.String() + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + links.String() + `<Relationship Id="s" Type="` + types + `styles" Target="styles.xml"/>` +
		`<Relationship Id="t" Type="` + types + `sharedStrings" Target="strings.xml"/></Relationships>`

	return zipped(parts, b.padding)
}

func zipped(parts map[string]string, padding uint64) string {
	// Nothing that is written to a strings.Builder can fail.
	var file strings.Builder
	archive := zip.NewWriter(&file)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		header := &zip.FileHeader{Name: name}
		if len(parts[name]) > 64<<10 {
			header.Method = zip.Deflate
		}
		part, _ := archive.CreateHeader(header)
		_, _ = io.WriteString(part, parts[name])
	}
	_, _ = archive.CreateRaw(&zip.FileHeader{Name: "xl/padding.xml", Method: zip.Deflate, UncompressedSize64: padding})
	_ = archive.Close()
	return file.String()
}

// column returns the rows of a sheet that has a header, and one cell in each row.
func column(name string, cells ...string) string {
	return `<row><c t="str"><v>` + name + "</v></c></row><row>" + strings.Join(cells, "</row><row>") + "</row>"
}

func oneColumn(name string, cells ...string) string {
	return book{sheets: []string{column(name, cells...)}}.String()
}

func TestWorkbooksAreReadAsTheyAreShown(t *testing.T) {
	titled := book{
		shared: `<si><t>Prices</t></si><si><t>item</t></si><si><t>price</t></si>` +
			`<si><r><t>東</t></r><r><t xml:space="preserve">京 a_x000D_b</t></r><rPh><t>とうきょう</t></rPh></si>`,
		sheets: []string{"", `<row r="1"><c r="B1" t="s"><v>0</v></c></row><row r="3"><c r="B3" t="s"><v>1</v></c><c r="D3" t="s"><v>2</v></c></row>` +
			`<row r="4"><c r="B4" t="s"><v>3</v></c><c r="D4"><f>17/2</f><v>8.4999999999999996</v></c><c r="XFD4" s="1"/></row><row r="5"/>`, "hidden" + column("x", "<c><v>1</v></c>")},
	}.String()
	two := book{sheets: []string{column("id", "<c><v>1</v></c>"), column("id", "<c><v>2</v></c>")}}.String()
	checkReadings(t, []reading{
		{titled, "", "∅|東京 a\rb|∅|8.5"},
		{two, "", `! "A", "B" [sheet]`},
		{two, "sheet=b", "2"},
		{book{sheets: []string{column("Read me", "<c><v>1</v></c>"), column("id", "<c><v>2</v></c>")}}.String(), "", "2"},
		{oneColumn("due", `<c s="1"><v>45720</v></c>`, `<c><v>45720</v></c>`, `<c s="1"><v>1</v></c>`, `<c t="d"><v>2025-03-04T00:00:00</v></c>`), "", "2025-03-04 / 2025-03-04 / 1900-01-01 / 2025-03-04"},
		{book{properties: `<workbookPr date1904="1"/>`, sheets: []string{column("due", `<c s="1"><v>44258</v></c>`)}}.String(), "", "2025-03-04"},
		{oneColumn("at", `<c s="2"><v>45720.604166666664</v></c>`), "", "2025-03-04T14:30:00Z"},
		{oneColumn("item", `<c s="3"><v>420</v></c>`, `<c s="4"><v>2</v></c>`, `<c s="1"><v>45720</v></c>`, `<c s="5"><v>0.5</v></c>`, `<c><v>4.91701234567E+11</v></c>`), "", "00420 / 2 / 2025-03-04 / 12:00:00 / 491701234567"},
		{oneColumn("paid", `<c t="b"><v>1</v></c>`, `<c><v>0</v></c>`), "", "true / false"},
		{oneColumn("price", `<c><v>1.234</v></c>`, `<c t="str"><v>3,5</v></c>`), "", "1.234 / 3.5"},
		{oneColumn("id", `<c><v>9.00719925474099E+15</v></c>`), "", "! more digits"},
		{oneColumn("item", `<c t="e"><v>#N/A</v></c>`), "", "! correct the formula"},
		{oneColumn("item", `<c><f>1+1</f></c>`), "", "! correct the formula"},
		{oneColumn("item", `<c t="s"><v>7</v></c>`), "", "! row 2: the file is not an XLSX workbook, or is damaged"},
		{titled[:len(titled)/2], "", "! damaged"},
	})
}

func TestWorkbooksThatUnpackToTooMuchAreRefused(t *testing.T) {
	long := "<si><t>" + strings.Repeat("x", 600_000) + "</t></si>"
	const use = `<c t="s"><v>0</v></c>`
	checkReadings(t, []reading{
		{book{sheets: []string{column("id", "<c><v>1</v></c>")}, padding: 5 << 30}.String(), "", "! unpacks to more than"},
		{book{shared: long, sheets: []string{column("item", use) + strings.Repeat("<row>"+use+"</row>", 10_000)}}.String(), "", "! unpacks to more than"},
		{book{shared: long, sheets: []string{column("item", use+use)}}.String(), "", "! row 2: a row is larger than"},
		{oneColumn("item", `<c t="str"><v>`+strings.Repeat("x", 2<<20)+"</v></c>"), "", "! row 2: a row is larger than"},
		{oneColumn("item", `<c r="XFD2"><v>1</v></c>`), "", "! limit of 2000"},
	})
}

// words returns a cell of text.
func words(text string) string { return `<c t="inlineStr"><is><t>` + text + "</t></is></c>" }
