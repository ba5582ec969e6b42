package postgres

import (
	"regexp"
	"strings"
)

// A token is a word, a quoted name, a string or any other character, as it was written.
type token string

// keyword returns an unquoted word in lower case. Other tokens equal no keyword.
func (t token) keyword() string { return strings.ToLower(string(t)) }

// name returns what the token would name.
func (t token) name() string {
	if content, quoted := strings.CutPrefix(string(t), `"`); quoted {
		return strings.ReplaceAll(strings.TrimSuffix(content, `"`), `""`, `"`)
	}
	return t.keyword()
}

var (
	// tokenPattern matches, in order: a string with escapes (which goes on after a
	// line break), a plain string, a quoted name, the start of a dollar-quoted
	// string, a word, a number, and any other character.
	tokenPattern = regexp.MustCompile(`^(?s:[eE]` + escapedString + `(?:` + lineBreak + escapedString + `)*|` +
		`'(?:[^']|'')*'|"(?:[^"]|"")*"|` +
		`\$(?:[A-Za-z_\x{80}-\x{10FFFF}][\w\x{80}-\x{10FFFF}]*)?\$|[A-Za-z_\x{80}-\x{10FFFF}][\w$\x{80}-\x{10FFFF}]*|\d+|.)`)
	commentMark = regexp.MustCompile(`/\*|\*/`)
)

const (
	escapedString = `'(?:[^'\\]|\\.|'')*'`
	lineBreak     = `[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:\s|--[^\n\r]*[\n\r])*`
)

// statementsIn splits a script as the server would, and leaves out its comments.
func statementsIn(script string) (statements [][]token) {
	var words []token
	for script = skipSpace(script); script != ""; script = skipSpace(script) {
		text := tokenPattern.FindString(script)
		if len(text) > 1 && text[0] == '$' {
			if content, _, closed := strings.Cut(script[len(text):], text); closed {
				text += content + text
			}
		}
		script = script[len(text):]
		if text != ";" {
			words = append(words, token(text))
		} else if words != nil {
			statements, words = append(statements, words), nil
		}
	}
	if words != nil {
		statements = append(statements, words)
	}
	return statements
}

func skipSpace(script string) string {
	for {
		script = strings.TrimLeft(script, " \t\n\r\f\v")
		switch {
		case strings.HasPrefix(script, "--"):
			script = script[strings.IndexAny(script+"\n", "\n\r"):]
		case strings.HasPrefix(script, "/*"):
			script = skipComment(script)
		default:
			return script
		}
	}
}

// skipComment passes over a block comment, which may hold others.
func skipComment(script string) string {
	for depth := 0; ; {
		mark := commentMark.FindStringIndex(script)
		if mark == nil {
			return ""
		}
		if script[mark[0]] == '/' {
			depth++
		} else {
			depth--
		}
		script = script[mark[1]:]
		if depth == 0 {
			return script
		}
	}
}
