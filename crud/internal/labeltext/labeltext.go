// Package labeltext is how a cell names related records by their labels. An export
// writes these forms, and an import reads them.
package labeltext

import (
	"strings"
	"unicode"
)

const (
	keyStart = "(#"
	keyEnd   = ")"
)

// Qualify adds a record's key to a label that does not tell it from others, as in "Ann Smith (#12)".
func Qualify(label, key string) string {
	// The backslash keeps a key from holding what starts one.
	return strings.TrimSpace(strings.TrimSpace(label) + " " + keyStart + strings.ReplaceAll(key, "#", `\#`) + keyEnd)
}

// CutKey undoes [Qualify], and reports whether text has that form. The label may be empty.
func CutKey(text string) (label, key string, found bool) {
	rest, closed := strings.CutSuffix(strings.TrimSpace(text), keyEnd)
	at := strings.LastIndex(rest, keyStart)
	if !closed || at < 0 {
		return "", "", false
	}
	return strings.TrimSpace(rest[:at]), strings.ReplaceAll(rest[at+len(keyStart):], `\#`, "#"), true
}

// Join writes a list with semicolons between its members. One that [Split]
// or a reader of JSON might take for something else is in quotes, as in CSV.
func Join(members []string) string {
	var list strings.Builder
	for i, member := range members {
		if i > 0 {
			list.WriteString("; ")
		}
		if member == "" || strings.ContainsAny(member, `;,"`) || strings.HasPrefix(member, "[") || member != strings.TrimSpace(member) {
			member = `"` + strings.ReplaceAll(member, `"`, `""`) + `"`
		}
		list.WriteString(member)
	}
	return list.String()
}

// Split returns the members of a list that has a separator, such as ';', between them. It drops
// the white space round each, and those that are blank. Quotes count only round a whole member.
func Split(list string, separator byte) (members []string) {
	for list != "" {
		member, rest, quoted := cutQuoted(list, separator)
		if !quoted {
			member, rest, _ = strings.Cut(list, string(separator))
			member = strings.TrimSpace(member)
		}
		if member != "" {
			members = append(members, member)
		}
		list = rest
	}
	return members
}

// cutQuoted returns a list's first member if that is in quotes, and what follows its separator.
func cutQuoted(list string, separator byte) (member, rest string, found bool) {
	rest, opened := strings.CutPrefix(strings.TrimLeftFunc(list, unicode.IsSpace), `"`)
	if !opened {
		return "", "", false
	}
	var parts []string
	for doubled := true; doubled; {
		part, after, closed := strings.Cut(rest, `"`)
		if !closed {
			return "", "", false
		}
		parts = append(parts, part)
		rest, doubled = strings.CutPrefix(after, `"`)
	}
	rest, separated := strings.CutPrefix(strings.TrimLeftFunc(rest, unicode.IsSpace), string(separator))
	return strings.Join(parts, `"`), rest, separated || rest == ""
}
