package i18n

import (
	"strings"
	"testing"

	"golang.org/x/text/language"
)

func languageOf(t *testing.T, code, file string) *Language {
	t.Helper()
	l := &Language{tag: language.MustParse(code), entries: map[string]entry{}}
	if err := l.add([]byte(file)); err != nil {
		t.Fatal(err)
	}
	return l
}

func TestAMessageTakesItsLanguagesOrderPluralsAndNumbers(t *testing.T) {
	english := languageOf(t, "en", `{"moved": {"one": "{who} moved {count} file", "other": "{who} moved {count} files"}}`)
	polish := languageOf(t, "pl", `{"moved": {"one": "{count} plik: {who}", "few": "{count} pliki: {who}", "other": "{count} plików: {who}"}}`)
	german := languageOf(t, "de", `{"moved": "{count} Dateien von {who}"}`)
	for _, c := range []struct {
		language *Language
		count    int
		want     string
	}{
		{english, 0, "{count} moved 0 files"},
		{english, 1, "{count} moved 1 file"},
		{english, 1234567, "{count} moved 1,234,567 files"},
		{polish, 1, "1 plik: {count}"},
		{polish, 22, "22 pliki: {count}"},
		{polish, 12, "12 plików: {count}"},
		{german, 1200, "1.200 Dateien von {count}"},
	} {
		// A value that looks like a part stays text.
		if got := New("moved", Text("who", "{count}"), Count(c.count)).In(c.language); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestWhatALanguageLacksIsInEnglish(t *testing.T) {
	german := languageOf(t, "de", `{"outer": "Zeile {row}: {problem}", "field.text": "muss Text sein"}`)
	for rule, want := range map[string]string{"text": "Zeile 3: muss Text sein", "required": "Zeile 3: is required"} {
		if got := New("outer", Number("row", 3), Nested("problem", FieldProblem(rule, ""))).In(german); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got := (Message{}).In(german) + Verbatim("as {it} is").In(german); got != "as {it} is" {
		t.Errorf("got %q", got)
	}
}

// A table of IDs gives "" for a key that it lacks.
func TestAMessageWithoutAnIDHasNoText(t *testing.T) {
	if got := New("", Text("field", "Title")).String(); got != "" {
		t.Errorf("got %q", got)
	}
}

func TestEnglishAgreesWithOneMoreLink(t *testing.T) {
	for id, want := range map[string]string{
		"editor.more_linked":      "1 more is linked, and stays so. You can unlink it in the list below.",
		"editor.more_than_copied": "The original has 1 more, which is too many to copy.",
	} {
		if got := New(id, Count(1)).String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestThePseudoLanguageMarksAMessageAndLeavesItsParts(t *testing.T) {
	ctx := WithLanguage(t.Context(), Pseudo())
	if got, want := T(ctx, "field.eq", Text("value", "red")), "⟦ｍｕｓｔ ｅｑｕａｌ red⟧"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAFaultyFileNamesItsMessage(t *testing.T) {
	for file, want := range map[string]string{
		`{"a": 1}`:                          "a: write a string",
		`{"a": {"one": "x"}}`:               "a: write a string",
		`{"a": {"two": "", "other": "x"}}`:  "",
		`{"a": {"lots": "", "other": "x"}}`: `a: "lots" is not a plural form`,
		`{"there": "again"}`:                "there is in another file too",
	} {
		err := languageOf(t, "en", `{"there": "x"}`).add([]byte(file))
		if (err == nil) != (want == "") || (err != nil && !strings.HasPrefix(err.Error(), want)) {
			t.Errorf("%s: got %v, want %q", file, err, want)
		}
	}
}

func FuzzPattern(f *testing.F) {
	for _, seed := range []string{"", "{a}", "x {a}{b_c} y", "{", "{{a}}", `{"a": 1}`, "{A} {}"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, pattern string) {
		var again strings.Builder
		for _, segment := range parsePattern(pattern) {
			if segment.Part != "" {
				segment.Text = "{" + segment.Part + "}"
			}
			again.WriteString(segment.Text)
		}
		if again.String() != pattern {
			t.Errorf("%q came back as %q", pattern, again.String())
		}
	})
}
