package web_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// notOurs matches the text on the tour's pages that is not the admin's to translate.
var notOurs = regexp.MustCompile(strings.Join([]string{
	// The test's data and names, and the labels that crud makes of its own fields' names.
	`(?i:\S*zz\S*)`, `\S+@example\.com`, `\b(owner|default|ID|id|Created at|Updated at|Deleted at|Created by ID)\b`,
	`upload\.html`, `http://127\S+`, `[0-9a-f-]{36}|…[0-9a-f]{8}`,
	// The names of formats, zones, browsers, capabilities and events.
	`\b(CSV|TSV|XLSX|JSON|NDJSON|UTC|ES?D?T|America/New_York|New York|Firefox(/1)?|Linux)\b`, `Go-http-client\S+`,
	`text/\S+( charset=\S+)?|\btext\b`, `_(jobs|mail|members|roles|webhooks)\.\w+|db:read`,
	// A part that a script fills in.
	`\{(record|time)\}`,
	// The messages of other packages' errors, which the API answers with too.
	`[Ss]ome fields are not valid`, `internal error`, `\w{8,}\)`, `2 KiB`, `The email address or [^⟧]*`,
	// What is stored for operators: columns, the steps of migrations, and what caused them, a backup or a failed delivery.
	`^[a-z_]+_(at|id)$`, `(create|build) the (table|index on|search index of) \w+( \(.*\))?`,
	`keep the organisations in \w+ apart by row-level security`, `^(start|manual|500 Internal Server Error)$`,
}, "|"))

var (
	englishWord = regexp.MustCompile(`[A-Za-z]{2,}`)
	emptyPart   = regexp.MustCompile(`⟦ | ⟧|“”|[^ ]  +[^ ]`)
	// In an outline, ¶ is a message that ends a sentence, and § is any other.
	// Text is in one piece if it is all data, or one message, or whole sentences.
	inOnePiece = regexp.MustCompile(`^([^§¶]*|§|([^§¶]*\. )?(¶ ?)+)$`)
)

// textFaults lists what a translator could not reach or reorder in a page in the pseudo-language.
func textFaults(root *html.Node) (faults []string) {
	for _, text := range textsIn(root) {
		if word := englishWord.FindString(notOurs.ReplaceAllString(text, "")); word != "" {
			faults = append(faults, fmt.Sprintf("%q is not from the catalogue, in %q", word, text))
		}
		if strings.Contains(text, "⟦") && emptyPart.MatchString(text) {
			faults = append(faults, fmt.Sprintf("a part is missing in %q", text))
		}
		for piece := range strings.SplitSeq(outline(text), "·") {
			if !inOnePiece.MatchString(strings.TrimSpace(piece)) {
				faults = append(faults, fmt.Sprintf("%q is joined from pieces", text))
			}
		}
	}
	slices.Sort(faults)
	return slices.Compact(faults)
}

// outline replaces each outermost message with one character.
func outline(text string) string {
	var result strings.Builder
	var depth int
	var last rune
	for _, r := range text {
		switch {
		case r == '⟦':
			depth++
		case r == '⟧' && depth == 1 && last == '.':
			depth--
			result.WriteRune('¶')
		case r == '⟧' && depth == 1:
			depth--
			result.WriteRune('§')
		case r == '⟧':
			depth--
		case depth == 0:
			result.WriteRune(r)
		default:
			last = r
		}
	}
	return result.String()
}

// readByPeople reports whether an attribute holds text that is shown or spoken.
func readByPeople(attribute string) bool {
	name, isData := strings.CutPrefix(attribute, "data-")
	if isData {
		return !slices.Contains([]string{"theme", "options", "narrowed-by", "within", "feed", "after", "copy", "max-bytes", "user"}, name)
	}
	return slices.Contains([]string{
		"title", "alt", "label", "placeholder", "aria-label", "aria-description", "aria-valuetext", "hx-confirm", "hx-prompt",
	}, name)
}

// textsIn returns each line of the attributes that people read, and each run of text. A run
// goes on through the markup inside a message, and through links and emphasis that stand in text.
func textsIn(root *html.Node) (texts []string) {
	var run string
	endRun := func() {
		texts = append(texts, strings.TrimSpace(run))
		run = ""
	}
	var walk func(*html.Node)
	walk = func(n *html.Node) {
		if n.Type == html.TextNode {
			run += n.Data
			return
		}
		for _, a := range n.Attr {
			if readByPeople(a.Key) {
				texts = append(texts, strings.Split(a.Val, "\n")...)
			}
		}
		if n.Data == "code" || n.Data == "pre" || strings.Contains(attr(n, "class"), "code") {
			run += "…"
			return
		}
		inMessage := strings.Count(run, "⟦") > strings.Count(run, "⟧")
		if !inMessage && !standsInText(n) {
			endRun()
			defer endRun()
		}
		for child := range n.ChildNodes() {
			walk(child)
		}
	}
	walk(root)
	return texts
}

func standsInText(n *html.Node) bool {
	if !slices.Contains([]string{"a", "strong", "em", "u", "mark", "kbd"}, n.Data) || strings.Contains(attr(n, "class"), "button") {
		return false
	}
	return slices.ContainsFunc(slices.Collect(n.Parent.ChildNodes()), func(sibling *html.Node) bool {
		return sibling.Type == html.TextNode && strings.TrimSpace(sibling.Data) != ""
	})
}

func TestTextFaultsFindsBareWordsAndJoinedSentences(t *testing.T) {
	for source, want := range map[string]string{
		`<p>⟦Ｄｅｌｅｔｅ <strong>zzrex</strong>?⟧</p>`:         "",
		`<p>⟦Ｓａｖｅｄ.⟧ ⟦Ｇｏ ｏｎ.⟧</p><h1>⟦Ｈｏｍｅ⟧ · zzapp</h1>`: "",
		`<button>Save</button>`:                    `"Save" is not from the catalogue`,
		`<p>⟦Ｄｅｌｅｔｅ 3 records?⟧</p>`:               `"records" is not from the catalogue`,
		`<input placeholder="Search">`:             `"Search" is not from the catalogue`,
		`<div data-done="Copied"></div>`:           `"Copied" is not from the catalogue`,
		`<a aria-label="⟦Ｒｅｍｏｖｅ⟧ zzrex"></a>`:      "joined from pieces",
		`<p>⟦Ｄｅｌｅｔｅ⟧ ⟦ａｌｌ⟧</p>`:                    "joined from pieces",
		`<p><strong>zzrex</strong> ⟦ｗｉｌｌ ｇｏ.⟧</p>`: "joined from pieces",
		`<p>⟦Ｔｈｅ  ｗａｓ ｓａｖｅｄ.⟧</p>`:                 "a part is missing",
	} {
		root, err := html.Parse(strings.NewReader(source))
		must(t, err)
		if got := strings.Join(textFaults(root), "\n"); (got == "") != (want == "") || !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", source, got, want)
		}
	}
}
