package web_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/a-h/templ/parser/v2"
	walker "github.com/a-h/templ/parser/v2/visitor"

	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// A tour sees only the branches that it reaches, so this reads the source of them all.
func TestTheAdminsSourceHasNoBareWords(t *testing.T) {
	for _, pattern := range []string{
		"*.go", "internal/display/*.go", "internal/form/*.go", "internal/view/*.templ", "internal/assets/js/*", "internal/assets/css/*",
		"../internal/pagekit/*", "../app/internal/pages/*", "../app/internal/webhook/page.*", "../app/internal/outbox/page.*",
	} {
		names, err := filepath.Glob(pattern)
		if err != nil || len(names) == 0 {
			t.Fatalf("no file matches %s", pattern)
		}
		for _, name := range names {
			if strings.HasSuffix(name, "_test.go") || strings.HasSuffix(name, "_templ.go") {
				continue
			}
			source, err := os.ReadFile(name)
			must(t, err)
			for _, text := range bareWords(t, filepath.Ext(name), string(source)) {
				t.Errorf("%s: %q belongs in the catalogue", name, text)
			}
		}
	}
}

var (
	lineComment   = regexp.MustCompile(`(?m)(^|\s)//.*$`)
	stringLiteral = regexp.MustCompile(`'\\?.'|"((?:[^"\\\n]|\\.)*)"|` + "`([^`]*)`")
	// notForPeople matches the strings that are for stylesheets, selectors, developers and logs.
	notForPeople = regexp.MustCompile(
		`(class(=|=\{ |: )|hx-trigger=|querySelector(All)?\(|\bon\("\w+", |fmt\.Errorf\(|Context\((r\.Context\(\)|ctx), )"[^"]*"`)
	// prose is a capitalised word, two words, or a word with a space at one end, to which something is glued.
	prose = regexp.MustCompile(`^\W*[A-Z][a-z]+($|[ .,:?…])|\b[a-z]{2,} [a-z]{2,}\b|^ [a-z]+\b|\b[a-z]{2,} $|^\$\{[\w.]+\} [a-z]`)
	// shownWord is one word in lower case, which looks like a key unless it is where text goes.
	shownWord  = regexp.MustCompile(`(?:textContent = |make\(.*\}, |\b(?:Label|Text|Title): |[>\s]\{ )"([a-z]{2,})"`)
	cssContent = regexp.MustCompile(`[^-]content:\s*["']([^"']*[A-Za-z]{2}[^"']*)`)

	// notText looks like prose: the names of headers, keys, browsers, systems and commands, and strings that no page shows.
	notText = []string{
		"Accept", "Authorization", "Location", "Origin", "Enter", "Escape", "Backspace", "Tab", "Files",
		"Edge", "Opera", "Firefox", "Chrome", "Safari", "Android", "Mac OS", "Windows", "Linux",
		" schema plan", " schema apply", "views of ", "admin notices", "light dark", "corner null",
		"request failed", "cannot note how a form has ended", "the report of an import's progress", "the records do not say when they were made",
		"bio body comment comments content description details message note notes reason summary text",
	}
)

// bareWords returns the text for people that is written in a file with some extension.
// In the markup of templates it finds every word. In string literals it finds what looks like prose.
func bareWords(t *testing.T, ext, source string) (found []string) {
	if ext == ".css" {
		for _, match := range cssContent.FindAllStringSubmatch(source, -1) {
			found = append(found, match[1])
		}
		return found
	}
	code := notForPeople.ReplaceAllString(lineComment.ReplaceAllString(source, ""), "")
	for _, match := range shownWord.FindAllStringSubmatch(code, -1) {
		found = append(found, match[1])
	}
	for _, match := range stringLiteral.FindAllStringSubmatch(code, -1) {
		if text := match[1] + match[2]; prose.MatchString(text) && !slices.Contains(notText, text) {
			found = append(found, text)
		}
	}
	if ext == ".templ" {
		found = append(found, wordsInMarkup(t, source)...)
	}
	return slices.Compact(found)
}

func wordsInMarkup(t *testing.T, source string) (found []string) {
	file, err := parser.ParseString(source)
	must(t, err)
	note := func(text string) {
		if englishWord.MatchString(text) {
			found = append(found, strings.TrimSpace(text))
		}
	}
	v := walker.New()
	v.Text = func(n *parser.Text) error {
		note(n.Value)
		return nil
	}
	v.ConstantAttribute = func(n *parser.ConstantAttribute) error {
		if readByPeople(n.Key.String()) {
			note(n.Value)
		}
		return nil
	}
	must(t, file.Visit(v))
	return found
}

func TestBareWordsAreFoundInEachKindOfFile(t *testing.T) {
	inTemplate := func(body string) string { return "package p\n\ntempl page(n int) {\n" + body + "\n}\n" }
	for _, c := range []struct{ ext, source, want string }{
		{".templ", inTemplate(`<p class="hint wide">{ i18n.T(ctx, "list.empty") } · { n }</p>`), ""},
		{".templ", inTemplate("if n > 1 {\n<p>{ n } more</p>\n}"), "more"},
		{".templ", inTemplate("switch n {\ncase 1:\n@card() {\n<input placeholder=\"find\"/>\n}\n}"), "find"},
		{".templ", inTemplate("<a\nif n > 1 {\ntitle=\"next\"\n}\n></a>"), "next"},
		{".templ", inTemplate(`@button(Link{Label: "Try again"})`), "Try again"},
		{".go", `title := name + " was saved"`, " was saved"},
		{".templ", inTemplate(`<p class={ "badge", "red" }>{ "failed" }</p>`), "failed"},
		{".go", `return crud.Errorf(crud.CodeNotFound, "there is no such page")`, "there is no such page"},
		{".go", `return fmt.Errorf("its Name must match %s", pattern)`, ""},
		{".go", `return display.Value{Text: "never", Icon: "clock"}`, "never"},
		{".js", `status.textContent = "saved";`, "saved"},
		{".js", `make("button", { type: "button", class: "button small" }, "undo")`, "undo"},
		{".js", "status.textContent = `${count} selected`;", "${count} selected"},
		{".js", `if (event.key === "Enter") button.textContent = "Copied"; // as in "Done"`, "Copied"},
		{".css", `.new::after { justify-content: end; content: "new"; }`, "new"},
	} {
		equal(t, c.source, strings.Join(bareWords(t, c.ext, c.source), "|"), c.want)
	}
}

func TestTheCatalogueDescribesEachOptionOfAnImportAsPackageSheetDoes(t *testing.T) {
	for _, option := range sheet.AllOptions() {
		if help := i18n.New("reading." + option.Name + "_help").String(); !strings.EqualFold(help, option.Help+".") {
			t.Errorf("the admin says %q of %s, and package sheet %q", help, option.Name, option.Help)
		}
	}
}
