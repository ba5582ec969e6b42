package labeltext_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud/internal/labeltext"
)

func TestListsAreReadAsPeopleTypeThem(t *testing.T) {
	for list, want := range map[string][]string{
		` bug ;; data; `:               {"bug", "data"},
		`"a; b" ; "say ""hi"""; c, d`:  {"a; b", `say "hi"`, "c, d"},
		`12" single; "Heroes" live; x`: {`12" single`, `"Heroes" live`, "x"},
		`"open; shut`:                  {`"open`, "shut"},
	} {
		if got := labeltext.Split(list, ';'); !slices.Equal(got, want) {
			t.Errorf("%s has the members %q, want %q", list, got, want)
		}
	}
}

func FuzzListComesBack(f *testing.F) {
	f.Add("a, b", `"; "`)
	f.Add("[1]", " x")
	f.Fuzz(func(t *testing.T, first, second string) {
		labeltext.Split(first, ',')
		want := slices.DeleteFunc([]string{first, second}, func(member string) bool { return member == "" })
		if got := labeltext.Split(labeltext.Join(want), ';'); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func FuzzKeyComesBack(f *testing.F) {
	f.Add("Ann (#1)", "2")
	f.Add("", "#a (#b)")
	f.Fuzz(func(t *testing.T, label, key string) {
		gotLabel, gotKey, found := labeltext.CutKey(labeltext.Qualify(label, key))
		if !found || gotLabel != strings.TrimSpace(label) || gotKey != key {
			t.Errorf("got %q and %q, want %q and %q", gotLabel, gotKey, label, key)
		}
	})
}
