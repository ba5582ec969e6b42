package email

import (
	"bytes"
	"encoding/base64"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Package mime would do less: it folds no lines, and leaves alone the text that a reader would take for an encoded word.

// lineWidth is the most that RFC 2047 allows in a line with an encoded word.
const lineWidth = 76

// Line makes users' text fit for a header: valid, and on one line.
func Line(text string) string {
	isBreak := func(r rune) bool { return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' }
	return strings.TrimSpace(strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, "\uFFFD"), isBreak), " "))
}

// writeHeader writes a header, folded between its words. With no words it writes nothing.
func writeHeader(b *bytes.Buffer, name string, words ...string) {
	if len(words) == 0 {
		return
	}
	b.WriteString(name + ":")
	width := len(name) + 1
	for i, word := range words {
		if i > 0 && width+1+len(word) > lineWidth {
			b.WriteString("\r\n")
			width = 0
		}
		b.WriteString(" " + word)
		width += 1 + len(word)
	}
	b.WriteString("\r\n")
}

func textWords(text string) []string {
	text = Line(text)
	words := strings.Split(text, " ")
	if !isLiteral(text) || slices.ContainsFunc(words, func(word string) bool { return word == "" || len(word) > lineWidth }) {
		return encodedWords(text)
	}
	return words
}

func addressWords(all []Address) (words []string) {
	for i, a := range all {
		if i > 0 {
			words[len(words)-1] += ","
		}
		switch {
		case a.Name == "":
			words = append(words, wireForm(a.Mailbox))
		case isLiteral(a.Name):
			words = append(words, quote(a.Name), "<"+wireForm(a.Mailbox)+">")
		default:
			words = append(append(words, encodedWords(a.Name)...), "<"+wireForm(a.Mailbox)+">")
		}
	}
	return words
}

// isLiteral reports whether a line of text is read as it is written.
func isLiteral(text string) bool { return isASCII(text) && !strings.Contains(text, "=?") }

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

// encodedWords encodes text as RFC 2047 says, with no character cut in two.
func encodedWords(text string) (words []string) {
	const bytesInWord = 39
	for text != "" {
		end := min(len(text), bytesInWord)
		for end < len(text) && !utf8.RuneStart(text[end]) {
			end--
		}
		words = append(words, "=?utf-8?b?"+base64.StdEncoding.EncodeToString([]byte(text[:end]))+"?=")
		text = text[end:]
	}
	return words
}

var quoter = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func quote(text string) string { return `"` + quoter.Replace(text) + `"` }

// fileNameParameter names an attachment, as RFC 2231 says if the name needs it.
func fileNameParameter(name string) string {
	name = Line(name)
	if isLiteral(name) {
		return "filename=" + quote(name)
	}
	return "filename*=utf-8''" + strings.ReplaceAll(url.QueryEscape(name), "+", "%20")
}
