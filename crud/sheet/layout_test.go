package sheet_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud/sheet"
)

// grid returns the rows of a sheet, each given as "tea|3|=B2*2=6": text, a number, and a formula with its result.
func grid(rows ...string) string {
	var all strings.Builder
	for _, row := range rows {
		all.WriteString("<row>")
		for text := range strings.SplitSeq(row, "|") {
			_, err := strconv.ParseFloat(text, 64)
			formula, result, _ := strings.Cut(strings.TrimPrefix(text, "="), "=")
			switch {
			case text == "":
				all.WriteString("<c/>")
			case text[0] == '=':
				all.WriteString("<c><f>" + formula + "</f><v>" + result + "</v></c>")
			case err == nil:
				all.WriteString("<c><v>" + text + "</v></c>")
			default:
				all.WriteString(words(text))
			}
		}
		all.WriteString("</row>")
	}
	return all.String()
}

func merged(rows string, ranges ...string) string {
	var list strings.Builder
	for _, ref := range ranges {
		list.WriteString(`<mergeCell ref="` + ref + `"/>`)
	}
	return book{sheets: []string{rows}, after: "<mergeCells>" + list.String() + "</mergeCells>"}.String()
}

func sheetOf(rows ...string) string { return book{sheets: []string{grid(rows...)}}.String() }

// A layout is a file, its outcome, and a part of each of its notes.
type layout struct {
	content, want string
	notes         []string
}

func checkLayouts(t *testing.T, layouts []layout) {
	t.Helper()
	for i, l := range layouts {
		t.Run(strconv.Itoa(i), func(t *testing.T) {
			checkReadings(t, []reading{{l.content, "", l.want}})
			file, err := open(t, l.content, sheet.Options{})
			if err != nil {
				return
			}
			same := len(file.Notes) == len(l.notes)
			for i := 0; same && i < len(l.notes); i++ {
				same = strings.Contains(file.Notes[i], l.notes[i])
			}
			if !same {
				t.Errorf("the notes of %s are %q, want %q", l.want, file.Notes, l.notes)
			}
		})
	}
}

func TestAMergedValueIsFilledInAndSaid(t *testing.T) {
	checkLayouts(t, []layout{
		{merged(grid("item|id", "tea|1", "|2", "|3", "|4"), "A2:A4"), "tea|1 / tea|2 / tea|3 / ∅|4", []string{"in 2 rows, merged cells were filled in with the value that they show: 3, 4"}},
		{merged(grid("id|price|cost", "1|5", "2|6|7"), "B2:C2", "B2:C2"), "1|5|5 / 2|6|7", []string{"in row 2, merged"}},
		{merged(grid("id|price|cost", "1|5", "2|9|9"), "B2:C3"), "1|5|5 / 2|5|5", []string{"2, 3"}},
		{merged(grid("item|id", "tea|1", "", "rum|2", ""), "A2:A3", "B2:B3", "A4:A5", "B4:B1048576"), "tea|1 / rum|2", nil},
		{merged(grid("item||id", "tea||1"), "A1:B1", "A2:B2"), "tea|∅|1", nil},
		{merged(grid("Prices", "", "item|id", "tea|1"), "A1:F2"), "tea|1", []string{"row 3 was taken"}},
		{merged(grid("item|Money", "|price|cost", "tea|3|2"), "A1:A2", "B1:C1"), "tea|3|2", []string{"row 2 was taken"}},
		{merged(grid("item|id|Geld", "||Ein|Aus", "tea|1|3|2"), "A1:A2", "B1:B2", "C1:D1"), "tea|1|3|2", []string{"row 2 was taken"}},
		{merged(grid("item|id", "Drinks", "tea|1", "Food", "pie|2"), "A2:B2", "A4:B4"), "tea|1 / pie|2", []string{"2 rows are headings or notes, and were left out: 2, 4"}},
		{merged(grid("item|id|price", "tea|1|2", "|2|3", "|3|4"), "A2:A4", "A2:B3"), "! row 2: two ranges of merged cells overlap", nil},
	})
}

func TestMergedCellsHaveLimits(t *testing.T) {
	ranges := make([]string, 250_001)
	for i := range ranges {
		ranges[i] = fmt.Sprintf("A%d:B%[1]d", i+2)
	}
	long := strings.Repeat("x", 600_000)
	checkReadings(t, []reading{
		{merged(grid("item|id"), ranges...), "", "! the limit of 250,000"},
		{merged(grid("item|id", long+"|1")+strings.Repeat(grid("|1"), 1000), "A2:A1048576"), "", "! unpacks to more than"},
		{merged(grid("id|a|b|c", "1|"+long), "B2:D2"), "", "! row 2: a row is larger than"},
	})
}

func TestATotalIsLeftOutAndSaidOrRefused(t *testing.T) {
	const start, both = "item,price\ntea,3\nrum,4\n", "tea|3 / rum|4"
	checkLayouts(t, []layout{
		{sheetOf("item|price", "tea|3", "rum|4", "Total|=SUM(B2:B3)=7", "Prices are in euros"), both, []string{"row 4 is a total, and was left out", "row 5 is a heading or a note"}},
		{sheetOf("item|price", "tea|3", "rum|4", "", "|=SUM($B$2:$B$3)="), both, []string{"row 5 is a total"}},
		{sheetOf("item|price", "tea|3", "rum|4", "Total|=SUBTOTAL(109,Drinks[price])=7"), both, []string{"row 4 is a total"}},
		{sheetOf("item|price", "tea|3", "Tea Total|=SUBTOTAL(9,B2:B2)=3", "", "rum|4", "Rum Total|=SUBTOTAL(9,B5:B5)=4", "Grand Total|=B3+B6=7"), "! row 7: it looks like a total", nil},
		{sheetOf("item|price", "tea|3", "Tea Total|=SUBTOTAL(9,B2:B2)=3", "rum|4", "Grand Total|=SUBTOTAL(9,B2:B4)=7"), both, []string{"2 rows are totals, and were left out: 3, 5"}},
		{sheetOf("item|price", "tea|3", "Summe|=SUM(B2:B2)=3", "rum|4"), both, []string{"row 3 is a total", "row 4 is below the last total"}},
		{sheetOf("item|id|price", "tea|1|3", "Total||=SUM(C2:C2)=3", "Tax||0.6"), "! row 4: it looks like a note", nil},
		{sheetOf("item|price", "tea|3", "rum|4", "Total|7", "", "Source: our shop"), "! row 4: it looks like a total", nil},
		{start + "Total,7\nPrices are in euros,\n", "! row 4: it looks like a total", nil},
		{start + "\nSumme:,8\n\nStand: 1. März\n", "! row 5: it looks like a total", nil},
		{start + "Drinks total,7\npie,2\n", "! row 4: it looks like a total of the rows above; remove it and any others", nil},
		{"item;price\ntea;3,50\nZwischensumme;3,50\npie;2\n", "! row 3: it looks like a total", nil},
		{"item,unit,price\ntea,EUR,3\nrum,EUR,4\nTOTAL,EUR,7\n", "! row 4: it looks like a total", nil},
		{start + ",7\n", "! row 4: it looks like a total", nil},
		{"item,id,price\ntea,1,3\nrum,1,4\n,2,7\n", "! row 4: it looks like a total", nil},
	})
}

func TestARecordThatResemblesATotalIsKept(t *testing.T) {
	checkLayouts(t, []layout{
		{"item,price\nShell,3\nBP,4\nTotal,5\nEni,6\n", "Shell|3 / BP|4 / Total|5 / Eni|6", []string{"row 4 is named like a total, and was read as a record"}},
		{"item,land\nShell,UK\nTotal,France\n", "Shell|UK / Total|France", []string{"row 3 is named like a total"}},
		{"item,price\nShell,3\nBP,4\nTotal Energies,5\n", "Shell|3 / BP|4 / Total Energies|5", nil},
		{"item,price\ntea,3\nrum,4\n,5\n", "tea|3 / rum|4 / ∅|5", nil},
		{"item\nShell\nTotal\n", "Shell / Total", nil},
		{sheetOf("item|price", "tea|3", "rum|4", "Gift set|=SUM(B2:B3)=7"), "tea|3 / rum|4 / Gift set|7", []string{"row 4 has a formula that sums up"}},
		{sheetOf("id|price", "2025|3", "2026|5", "2027|=AVERAGE(B2:B3)=4"), "2025|3 / 2026|5 / 2027|4", []string{"row 4 has a formula"}},
		{sheetOf("id|price|cost", "1|3|=SUM(B$2:B2)=3", "=MAX(A$2:A2)+1=2|4|=SUM(B$2:B3)=7"), "1|3|3 / 2|4|7", nil},
	})
}

func TestWhatIsBelowATableIsNeverSilentlyARecord(t *testing.T) {
	const start, both = "item,price\ntea,3\nrum,4\n", "tea|3 / rum|4"
	checkLayouts(t, []layout{
		{start + "\n* without tax\nAsk Ann\n", both, []string{"2 rows are headings or notes, and were left out: 5, 6"}},
		{start + "\n(2 rows)\n", both, []string{"row 5 is a heading or a note"}},
		{"item,id,price\ntea,1,3\n,,\nExported:,today,\n", "tea|1|3", []string{"row 4 is a heading or a note"}},
		{"item,id,price\ntea,1,3\n\n* rum,2,\n", "! row 4: it looks like a note", nil},
		{start + "\nAsk Ann,\n", "! row 5: it looks like a note", nil},
		{start + "Source: our shop,\n", "! row 4: it looks like a note", nil},
		{start + "\nGenerated on March 4, 2025\n", "! row 5: it looks like a note", nil},
		{start + "Prices may change daily,\n", both + " / Prices may change daily|∅", []string{"row 4 has only one value"}},
		{sheetOf("item|price", "tea|3", "Total|=SUM(B2:B2)=3", "Food", "pie|2", "Total|=SUM(B5:B5)=2"), "tea|3 / Food|∅ / pie|2", []string{"totals", "row 4 has only one value"}},
		{start + "pie,\n", both + " / pie|∅", nil},
		{"item,price\ntea,\nrum,4\n\npie,\n", "tea|∅ / rum|4 / pie|∅", nil},
		{start + "Note: pie,2\n", both + " / Note: pie|2", nil},
		{start + "\npie,2\n", both + " / pie|2", []string{"row 5 comes after a blank row"}},
		{start + "\nSuppliers\nName,Town\nAnn,Leeds\n", "! row 6: it looks like the header of a second table", nil},
		{"item,note\ntea,hot\n\nid,item\n1,rum\n", "! row 4: it looks like the header of a second table", nil},
		{start + "price,item\n2,pie\n", "! row 4: it looks like the header of a second table", nil},
		{start + "\nApril\nitem,price\npie,2\n", both + " / pie|2", []string{"the header comes again", "row 5 is a heading"}},
	})
}

func TestWhatAWorkbookDoesNotShowIsSaid(t *testing.T) {
	rows := grid("item|id|price", "tea|1|3") + strings.Repeat(strings.Replace(grid("rum|2|4"), "<row>", `<row hidden="1">`, 1), 11)
	checkLayouts(t, []layout{
		{
			book{before: `<cols><col min="2" max="2" hidden="true"/><col min="4" max="16384" hidden="1"/></cols>`, sheets: []string{rows}}.String(),
			"tea|1|3" + strings.Repeat(" / rum|2|4", 11),
			[]string{"11 rows are hidden, and were read like the others: 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, …", `the column "id" is hidden`},
		},
		{formatted("#9", "", "0.15"), "0.15", []string{`the column "item" has percentages, which were read as fractions`}},
	})
}
