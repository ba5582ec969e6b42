package sheet_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud/sheet"
)

// surveyed opens a file, and returns it with the readers of its columns.
func surveyed(t *testing.T, content string, options sheet.Options) (*sheet.File, []sheet.Column) {
	t.Helper()
	file, err := open(t, content, options)
	if err != nil {
		t.Fatalf("%.200q: %v", content, err)
	}
	columns, err := file.Columns(t.Context(), fieldsOf(file))
	if err != nil {
		t.Fatal(err)
	}
	return file, columns
}

// questioned returns every cell of a file that is refused, each with the option that settles it.
func questioned(t *testing.T, content string, options sheet.Options) string {
	t.Helper()
	file, columns := surveyed(t, content, options)
	var cells []string
	for row, err := range file.Rows(t.Context()) {
		if err != nil {
			t.Fatal(err)
		}
		for i, cell := range row.Cells {
			_, err := columns[i].Read(cell)
			if fault, ok := errors.AsType[*sheet.Error](err); ok {
				cells = append(cells, cell.Text+" "+fault.Option)
			}
		}
	}
	return strings.Join(cells, " / ")
}

func TestACellAgainstTheRestOfTheFileIsNamedAndNoOther(t *testing.T) {
	var firsts strings.Builder
	for i := range 36 {
		fmt.Fprintf(&firsts, "01/%02d/%d\n", i%12+1, 2020+i/12)
	}
	for content, want := range map[string]string{
		"item;due\na;01.03.2027\nb;01.13.2027\nc;01.11.2027\n":         "01.13.2027 date_order",
		"item,due\na,01.03.2027\nb,01.13.2027\nc,01.11.2027\n":         "01.13.2027 date_order",
		"item;due\na;01/03/2027\nb;01/13/2027\nc;01/11/2027\n":         "01/13/2027 date_order",
		"item;due\na;01.03.2027\nb;01.13.2027\nc;01.13.2027\n":         "01.13.2027 date_order / 01.13.2027 date_order",
		"item;due\na;25.03.2027\nb;01.13.2027\nc;01.11.2027\n":         "01.13.2027 date_order",
		"due\n03/25/2027\n03/26/2027\n13/01/2027\n03/04/2027\n":        "13/01/2027 date_order",
		"at\n03/01/2027 2:00 PM\n13/01/2027 9:00 AM\n":                 "13/01/2027 9:00 AM date_order",
		"due,price\n01/03/2027,£5\n01/13/2027,£6\n":                    "01/13/2027 date_order",
		"due\n01/03/2027\n01/13/2027\n4 März 2027\n":                   "01/13/2027 date_order",
		"due,born\n01/03/2027,25/12/1980\n01/13/2027,30/01/1990\n":     "01/13/2027 date_order",
		"due;born\n01.03.2027;01.13.1980\n01.04.2027;\n":               "01.13.1980 date_order",
		"due\n" + firsts.String() + "01/13/2023\n":                     "01/13/2023 date_order",
		"sep=;\ndue\n" + firsts.String() + "01/13/2023\n01/14/2023\n":  "01/13/2023 date_order / 01/14/2023 date_order",
		"item;due\na;25.03.2027\nb;32.01.2027\n":                       "32.01.2027 ",
		"item;price\na;1.200\nb;49.90\nc;2.500\n":                      "49.90 decimal_mark",
		"item;price\na;1.200\nb;49.90\nc;2.500\nd;19.90\n":             "49.90 decimal_mark / 19.90 decimal_mark",
		"item;price\na;1.200\nb;49.90\nc;2.50\nd;19.90\n":              "1.200 decimal_mark",
		"item;price\na;1.200\nb;49.90\nc;2,50\nd;19,90\n":              "49.90 decimal_mark",
		"item,price\na,\"1,200\"\nb,\"49,90\"\nc,\"2,500\"\n":          "49,90 decimal_mark",
		"due\tprice\n25.03.2027\t1.200\n26.03.2027\t49.90\n":           "49.90 decimal_mark",
		"price;cost\n1.200;49.90\n2.500;7\n":                           "49.90 decimal_mark",
		"price\tcost\n1.234\t0,5\n49.9\t0,75\n":                        "49.9 decimal_mark",
		"id;price\n1,250;3,50\n":                                       "1,250 decimal_mark",
		"due,price\n25.03.2027,1.200 €\n":                              "1.200 € decimal_mark",
		`[{"price": "1,200"}, {"price": "49,90"}, {"price": "2,500"}]`: "49,90 decimal_mark",
		oneColumn("due", words("01.03.2027"), words("01.13.2027")):     "01.13.2027 date_order",
	} {
		for _, options := range []sheet.Options{{}, {Round: true}} {
			if got := questioned(t, content, options); got != want {
				t.Errorf("%.200q:\n got %s\nwant %s", content, got, want)
			}
		}
	}
}

func TestValuesDecideWhereNothingSpeaksAgainstThemOrTheyAreMany(t *testing.T) {
	checkReadings(t, []reading{
		{"item;due\na;01.03.2027\nb;01.13.2027\n", "date_order=mdy", "a|2027-01-03 / b|2027-01-13"},
		{"item;price\na;1.200\nb;49.90\n", "decimal_mark=point", "a|1.2 / b|49.9"},
		{"item;due\na;01.03.2027\nb;13.01.2027\n", "", "a|2027-03-01 / b|2027-01-13"},
		{"item,due\na,01/03/2027\nb,01/13/2027\n", "", "a|2027-01-03 / b|2027-01-13"},
		{"item;due\na;01/03/2027\nb;01/13/2027\nc;02/25/2027\n", "", "a|2027-01-03 / b|2027-01-13 / c|2027-02-25"},
		{"item;at\na;01/03/2027 1:00 PM\nb;01/13/2027 1:00 AM\n", "", "a|2027-01-03T13:00:00Z / b|2027-01-13T01:00:00Z"},
		{"due;born\n01/03/2027;12/25/1980\n01/13/2027;\n", "", "2027-01-03|1980-12-25 / 2027-01-13|∅"},
		{"item;price\na;49.90\nb;7\n", "", "a|49.9 / b|7"},
		{"item;price\na;0.750\nb;1.250\nc;0.500\n", "", "a|0.75 / b|1.25 / c|0.5"},
		{"item;price\na;1.5\nb;1.125\nc;2.25\n", "", "a|1.5 / b|1.125 / c|2.25"},
		{"item,price\na,1.200\nb,49.90\n", "", "a|1.2 / b|49.9"},
		{"item,price\na,\"3,50\"\nb,\"4,90\"\nc,1.200\n", "", "a|3.5 / b|4.9 / c|1200"},
		{"id;item\n1.200;a\n", "", "1200|a"},
		{"price;ratio\n3,50;52.52\n1.200;13.4\n", "", "3.5|52.52 / 1200|13.4"},
	})
}

func TestEachColumnSaysHowItIsRead(t *testing.T) {
	for _, c := range []struct {
		content string
		options sheet.Options
		// want is the reading of the first column, and noted whether the notes have it too.
		want  string
		noted bool
	}{
		{"due\n25/03/2027\n", sheet.Options{}, "dates are read as day, month, year, as the column's values show", true},
		{"due,born\n04/03/2027,12/25/1980\n", sheet.Options{}, `dates are read as month, day, year, as the column "born" shows`, true},
		{"due\n01.03.2027\n01.13.2027\n", sheet.Options{}, "dates are read as day, month, year, as most of the file suggests", true},
		{"due\n04/03/27\n", sheet.Options{DateOrder: sheet.YearFirst}, "dates are read as year, month, day, as was set", false},
		{"due\n04/03/2027\n", sheet.Options{}, "the file does not settle whether the day or the month comes first", false},
		{"at,due\n2027-03-04 10:00,25/03/2027\n", sheet.Options{}, "dates are read as they stand, and times that name no zone are in UTC", false},
		{"price;id\n3,5;1\n", sheet.Options{}, "numbers are read with a decimal comma, so that 1.200 is 1200, as the column's values show", true},
		{"price;id\n3.5;1\n", sheet.Options{}, "numbers are read with a decimal point, so that 1,200 is 1200, as the column's values show", true},
		{"price,id\n3.5,1\n", sheet.Options{}, "numbers are read with a decimal point, so that 1,200 is 1200, as the column's values show", false},
		{"price,id\n1.200,1\n", sheet.Options{}, "numbers are read with a decimal point, so that 1,200 is 1200, as is usual in this kind of file", true},
		{"id\n7\n", sheet.Options{Round: true}, "numbers are read as they stand, and are rounded to whole numbers", false},
		{oneColumn("money", "<c><v>23.7881</v></c>"), sheet.Options{Round: true}, "numbers are read as they stand, and are rounded to 2 decimal places", true},
		{"paid\nja\n", sheet.Options{}, "words such as yes, true and 1 are read as yes, and no, false and 0 as no", false},
		{"item\n1.200\n", sheet.Options{Round: true}, "text is taken as it stands", false},
	} {
		file, columns := surveyed(t, c.content, c.options)
		if got := columns[0].Reading(); got != c.want {
			t.Errorf("%.80q:\n got %s\nwant %s", c.content, got, c.want)
		}
		notes := slices.Clone(file.Notes)
		if noted := slices.Contains(notes, fmt.Sprintf("in the column %q, %s", file.Header[0], c.want)); noted != c.noted {
			t.Errorf("%.80q has the notes %q", c.content, notes)
		}
		if _, err := file.Columns(t.Context(), fieldsOf(file)); err != nil || !slices.Equal(file.Notes, notes) {
			t.Errorf("%.80q: a second survey gives %q and %v", c.content, file.Notes, err)
		}
	}
}
