package apidocs

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/satchel/satchel/fts"
)

// names holds the names that are taken. Case does not tell them apart, since
// generators make file names of them.
type names map[string]bool

// claim returns the name, with a number after it if it was taken.
func (taken names) claim(name string) string {
	free := name
	for n := 2; taken.has(free); n++ {
		free = name + strconv.Itoa(n)
	}
	taken[strings.ToLower(free)] = true
	return free
}

func (taken names) has(name string) bool { return taken[strings.ToLower(name)] }

// pascal joins the words of any text as in "OrderLine". It keeps only what
// OpenAPI allows in the name of a component, which may be nothing.
func pascal(words string) string {
	var name strings.Builder
	startsWord := true
	for _, r := range words {
		upper := unicode.IsUpper(r)
		for _, plain := range fts.Fold(string(r)) {
			if plain > unicode.MaxASCII || (!unicode.IsLetter(plain) && !unicode.IsDigit(plain)) {
				startsWord = true
				continue
			}
			if startsWord || upper {
				plain = unicode.ToUpper(plain)
			}
			name.WriteRune(plain)
			startsWord = false
		}
	}
	return name.String()
}

// typeName is pascal for a name that generated code can give to a type.
func typeName(words string) string {
	name := pascal(words)
	if name == "" || unicode.IsDigit(rune(name[0])) {
		return "Item" + name
	}
	return name
}

// camel joins words as in "sendReminder".
func camel(words string) string {
	name := typeName(words)
	return strings.ToLower(name[:1]) + name[1:]
}

// codes lists names as Markdown.
func codes(names []string) string { return "`" + strings.Join(names, "`, `") + "`" }
