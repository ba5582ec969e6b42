package crud_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
)

// untranslated returns the words of a text in the pseudo-language that are neither from the catalogue nor among some data.
func untranslated(text, data string) []string {
	word := regexp.MustCompile(`[A-Za-z][A-Za-z_]*`)
	known := word.FindAllString(data, -1)
	return slices.DeleteFunc(word.FindAllString(text, -1), func(w string) bool { return slices.Contains(known, w) })
}

// isOneMessage reports whether a text in the pseudo-language is one message, which may have others as its parts.
func isOneMessage(text string) bool {
	depth := 0
	for i, r := range text {
		if i > 0 && depth == 0 {
			return false
		}
		depth += map[rune]int{'⟦': 1, '⟧': -1}[r]
	}
	return strings.HasPrefix(text, "⟦") && depth == 0
}

func TestAnImportSpeaksTheLanguageOfItsContext(t *testing.T) {
	teas, _ := teaShop(t, open(t, crud.WithLimits(crud.Limits{ImportBytes: 20_000})))
	ctx := i18n.WithLanguage(t.Context(), i18n.Pseudo())
	// A message may repeat the resources' names and values, and the names of options.
	const names = "growers name id code unit_price kind picked remark grower grower_id green black map skip match date_order delimiter encoding"

	for file, options := range map[string]crud.ImportOptions{
		"code,unit_price,kind\nok,1,\nxxxxxxxxxxxx,cheap,\nb,1,blue\n,1,\n": {},
		"code,picked\na,04/03/2025\nb,1/2/25\nc,2025-02-30\n":               {},
		"code;unit_price\na;$1\nb;€2\n":                                     {},
		"code,remarks,qqqqqq\na,b,c\n":                                      {},
		"code,Code\na,b\n":                                                  {},
		"code,,kind\na,stray,\n":                                            {},
		"code\na\n":                                                         {Columns: map[string]string{"code": ""}},
		"code\nb\n":                                                         {Columns: map[string]string{"kind": ""}},
		"code\nc\n":                                                         {Match: []string{"code"}},
		"code\nd\n":                                                         {Want: `"1"`},
		"kind\ngreen\n":                                                     {},
		"kind\nblack\n":                                                     {Upsert: true},
		"code\ntwice\ntwice\n":                                              {},
		"code\nagain\nagain\n":                                              {Upsert: true},
		"code,grower\na,Cy\nb,Di\nc,1\n":                                    {},
		"code,grower_id\na,99\n":                                            {},
		"code\n" + strings.Repeat("xxxxxxxxxxxx\n", 200):                    {},
		strings.Repeat("code\n", 5000):                                      {},
		"":                                                                  {},
		"code,kind\na,green,beyond\n":                                       {},
		"code,kind\n\"open,green\n":                                         {},
		"code,unit_price\na,1\nb,2\nTotal,3\n":                              {},
		"code\n\xc0\xc1\xc2\xc3\xc4\n":                                      {},
		"\x1f\x8b":                                                          {},
		`[{"code":"a","code":"b"}]`:                                         {},
		`[{"code":"a"`:                                                      {},
	} {
		_, err := teas.Collection().Import(ctx, strings.NewReader(file), options)
		if err == nil {
			t.Fatalf("%.60q was imported", file)
		}
		e := crud.ErrorOf(err)
		texts := []string{e.Message}
		for _, row := range e.Rows {
			texts = append(texts, row.Message, row.String())
		}
		for _, text := range texts {
			if words := untranslated(text, names+" "+file+" A B C"); len(words) > 0 || !isOneMessage(text) {
				t.Errorf("importing %.60q says %s, which is not one message of the catalogue: %q", file, text, words)
			}
		}
	}

	const file = "Stock\ncode,id,grower,grower_id,remark\na,,Ada,1,caf\xe9\n"
	layout, err := teas.Collection().InspectImport(ctx, strings.NewReader(file), crud.ImportOptions{})
	check(t, err)
	equal(t, "the number of notes", len(layout.Notes), 4)
	for _, note := range layout.Notes {
		if words := untranslated(note, file); len(words) > 0 || !isOneMessage(note) {
			t.Errorf("the note %s is not one message of the catalogue: %q", note, words)
		}
	}
}
