package i18n

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func partsOf(e entry) []string {
	names := map[string]bool{}
	for _, segments := range e {
		for _, segment := range segments {
			names[segment.Part] = true
		}
	}
	if len(e) > 1 {
		names[countPart] = true
	}
	delete(names, "")
	return slices.Sorted(maps.Keys(names))
}

// unknownParts returns the parts of a translation that its English lacks, and so no caller gives.
// A translation may leave parts out: a language without plurals has no use for both {noun} and {nouns}.
func unknownParts(translated, english entry) []string {
	return slices.DeleteFunc(partsOf(translated), func(name string) bool { return slices.Contains(partsOf(english), name) })
}

func TestEachTranslationHasOnlyThePartsOfItsEnglish(t *testing.T) {
	for code, l := range languages {
		for id, translated := range l.entries {
			if !English.Has(id) {
				t.Errorf("%s has %s, and English does not", code, id)
			} else if unknown := unknownParts(translated, English.entries[id]); len(unknown) > 0 {
				t.Errorf("%s in %s has the parts %v, and English does not", id, code, unknown)
			}
		}
	}
}

func TestATranslationMayLeavePartsOutButNotAddAny(t *testing.T) {
	for _, c := range []struct{ id, translation, unknown string }{
		{"bulk.deleted", `"{count}件の{noun}を削除しました。"`, ""},
		{"bulk.deleted", `"{count}件の{name}を削除しました。"`, "name"},
		{"record.deleted", `{"one": "{noun} wurde gelöscht.", "other": "{nouns} wurden gelöscht."}`, "count nouns"},
	} {
		translated := languageOf(t, "mul", `{"id": `+c.translation+`}`).entries["id"]
		if got := strings.Join(unknownParts(translated, English.entries[c.id]), " "); got != c.unknown {
			t.Errorf("%s: got %q, want %q", c.translation, got, c.unknown)
		}
	}
}

// The compiler cannot see a mistyped ID or a missing part, so this reads the source.
func TestTheSourceAndTheCatalogueAgree(t *testing.T) {
	unused, subjects := map[string]bool{}, map[string]bool{}
	for id := range English.entries {
		subject, _, _ := strings.Cut(id, ".")
		// FieldProblem makes the IDs of its messages from the names of rules.
		unused[id], subjects[subject] = subject != "field", true
	}
	for name, text := range sources(t) {
		// The admin's files also reach the catalogue through their own methods, without importing this package.
		hasMessages := strings.Contains(text, "i18n") || strings.HasPrefix(filepath.ToSlash(name), "../../web/")
		for _, quoted := range quotedID.FindAllStringSubmatch(text, -1) {
			id := quoted[1]
			subject, _, _ := strings.Cut(id, ".")
			if subjects[subject] && !English.Has(id) && hasMessages {
				t.Errorf("%s: the catalogue has no %s", name, id)
			}
			delete(unused, id)
		}
		if strings.HasSuffix(name, ".go") {
			checkCalls(t, name, text)
		}
	}
	for id, isUnused := range unused {
		if isUnused {
			t.Errorf("nothing uses %s", id)
		}
	}
}

var (
	quotedID = regexp.MustCompile(`["']([a-z_]+(?:\.[a-z0-9_]+)+)["']`)
	comment  = regexp.MustCompile(`(?m)^\s*//.*$`)
)

// sources returns the project's Go source, with what templ generated, and its scripts.
func sources(t *testing.T) map[string]string {
	found := map[string]string{}
	err := filepath.WalkDir("../..", func(name string, d fs.DirEntry, err error) error {
		switch ext := filepath.Ext(name); {
		case err != nil:
			return err
		case d.IsDir() && (d.Name() == ".ci" || d.Name() == ".git" || d.Name() == "npm"):
			return fs.SkipDir
		case d.IsDir() || (ext != ".go" && ext != ".js") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		text, err := os.ReadFile(name)
		found[name] = comment.ReplaceAllString(string(text), "")
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

// checkCalls finds the calls in which an ID is followed by parts, or by nothing.
func checkCalls(t *testing.T, name, text string) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, name, text, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	ast.Inspect(file, func(node ast.Node) bool {
		call, ok := node.(*ast.CallExpr)
		if !ok {
			return true
		}
		at := slices.IndexFunc(call.Args, func(arg ast.Expr) bool { return English.Has(literal(arg)) })
		if at < 0 {
			takesID := methodOf(call) == "T" || calledIn(call) == "New"
			if takesID && slices.ContainsFunc(call.Args, func(arg ast.Expr) bool { return literal(arg) != "" }) {
				t.Errorf("%s: the catalogue has no such message", files.Position(call.Pos()))
			}
			return true
		}
		id := literal(call.Args[at])
		if given, known := partsIn(call, call.Args[at+1:]); known && !slices.Equal(given, partsOf(English.entries[id])) {
			t.Errorf("%s: %s has the parts %v, and is given %v", files.Position(call.Pos()), id, partsOf(English.entries[id]), given)
		}
		return true
	})
}

// partsIn returns the names of the parts that a call gives in the arguments after
// its ID, unless one of those is made elsewhere.
func partsIn(outer *ast.CallExpr, args []ast.Expr) (names []string, known bool) {
	// The admin's method counted takes a number, and makes three parts itself.
	if methodOf(outer) == "counted" {
		names, args = []string{countPart, "noun", "nouns"}, args[1:]
	}
	for _, arg := range args {
		call, ok := arg.(*ast.CallExpr)
		switch {
		case !ok:
			return nil, false
		case calledIn(call) == "Count":
			names = append(names, countPart)
		case methodOf(call) == "noun" || methodOf(call) == "nouns":
			names = append(names, methodOf(call))
		case slices.Contains([]string{"Text", "Number", "Nested"}, calledIn(call)):
			names = append(names, literal(call.Args[0]))
		default:
			return nil, false
		}
	}
	slices.Sort(names)
	return names, true
}

// calledIn returns the name of the function of this package that is called, or "".
func calledIn(call *ast.CallExpr) string {
	if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
		if from, ok := selector.X.(*ast.Ident); ok && from.Name == "i18n" {
			return selector.Sel.Name
		}
	}
	return ""
}

// methodOf returns the name after the last dot of what is called, or "".
func methodOf(call *ast.CallExpr) string {
	if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
		return selector.Sel.Name
	}
	return ""
}

func literal(expr ast.Expr) string {
	basic, ok := expr.(*ast.BasicLit)
	if !ok {
		return ""
	}
	text, _ := strconv.Unquote(basic.Value)
	return text
}
