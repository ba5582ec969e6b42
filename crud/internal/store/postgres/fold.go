package postgres

import (
	"fmt"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/fts"
)

// A folding is one of the fts package's ways to fold text, as a table that SQL can apply.
// The server's own depends on its locale, and knows nothing of accents without an extension.
type folding struct {
	fold func(string) string
	form string
	// changes lists the characters that fold to something else, and dropped is
	// a regular expression for those that fold to nothing.
	changes []change
	dropped string
}

type change struct{ from, to string }

var (
	caseFolding   = sync.OnceValue(func() *folding { return newFolding(fts.FoldCase, norm.NFC, "NFC") })
	runeFolding   = sync.OnceValue(func() *folding { return newFolding(fts.FoldRunes, norm.NFC, "NFC") })
	accentFolding = sync.OnceValue(func() *folding { return newFolding(fts.Fold, norm.NFKC, "NFKC") })
)

func newFolding(fold func(string) string, form norm.Form, name string) *folding {
	f := &folding{fold: fold, form: name}
	var dropped []rune
	for r := rune(1); r <= 0xE01EF; r++ {
		if r == 0x20000 {
			r = 0xE0000 // only ideographs lie between
		}
		if unicode.In(r, unicode.Han, unicode.Hangul, unicode.Cs, unicode.Co) || !form.IsNormalString(string(r)) {
			continue
		}
		if to := fold(string(r)); to == "" {
			dropped = append(dropped, r)
		} else if to != string(r) {
			f.changes = append(f.changes, change{string(r), to})
		}
	}
	f.dropped = classOf(dropped)
	return f
}

// classOf returns the regular expression for any of some characters, which are in order.
func classOf(runes []rune) string {
	var class strings.Builder
	for i := 0; i < len(runes); i++ {
		first := runes[i]
		for i+1 < len(runes) && runes[i+1] == runes[i]+1 {
			i++
		}
		fmt.Fprintf(&class, `\U%08X-\U%08X`, first, runes[i])
	}
	if class.Len() == 0 {
		return ""
	}
	return "[" + class.String() + "]"
}

func (dialect) Like(b *store.Builder, column, pattern string, fold store.Folding) {
	text := asText(column)
	var f *folding
	switch {
	case fold == store.FoldNothing:
		b.Write(text, " LIKE ").Bind(mapPattern(pattern, func(s string) string { return s }))
		return
	case fold == store.FoldCaseAndAccents:
		f = accentFolding()
	case strings.Contains(strings.ReplaceAll(pattern, `\_`, ""), "_"):
		f = runeFolding() // folding ß to ss would make it two characters to the wildcard
	default:
		f = caseFolding()
	}
	pattern = mapPattern(pattern, f.fold)
	b.Write("CASE WHEN octet_length(", text, ") = length(", text, ") THEN lower(", text, ") ELSE ")
	f.write(b, text, norm.NFD.String(pattern))
	b.Write(" END LIKE ").Bind(pattern)
}

// write writes the SQL that folds a text. It leaves out the characters whose folded
// form has nothing in common with the pattern, as they cannot affect the match.
func (f *folding) write(b *store.Builder, text, pattern string) {
	var from, to strings.Builder
	var longer []change
	for _, c := range f.changes {
		switch {
		case !strings.ContainsAny(pattern, norm.NFD.String(c.to)):
		case utf8.RuneCountInString(c.to) == 1:
			from.WriteString(c.from)
			to.WriteString(c.to)
		default:
			longer = append(longer, c)
		}
	}
	text = "normalize(" + text + ", " + f.form + ")"
	if f.dropped != "" {
		text = "regexp_replace(" + text + ", " + store.Literal(f.dropped) + ", '', 'g')"
	}
	b.Write("normalize(", strings.Repeat("replace(", len(longer)), "translate(", text, ", ").Bind(from.String(), to.String()).Write(")")
	for _, c := range longer {
		b.Write(", ", store.Literal(c.from), ", ", store.Literal(c.to), ")")
	}
	b.Write(", NFC)")
}

var likeEscaper = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`)

// mapPattern passes a LIKE pattern's literal text through change.
func mapPattern(pattern string, change func(string) string) string {
	return store.MapPattern(pattern, "%", "_", func(text string) string { return likeEscaper.Replace(change(text)) })
}
