package roundtrip

import (
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
}

// explainsCodePage is for a text that has been saved in a code page that lacks some of it, or opened in Windows-1252.
func explainsCodePage(stored, cell string) bool {
	if isASCII(stored) {
		return false
	}
	return hasQuestionMarksFor(stored, cell) || unmangled(cell) == stored
}

// hasQuestionMarksFor reports whether a cell is a text with question marks for some characters beyond ASCII, as in Stanis?aw.
func hasQuestionMarksFor(stored, cell string) bool {
	// Programs differ in whether they write one for each character, or for each unit of UTF-16.
	for _, marks := range []func(rune) int{func(rune) int { return 1 }, utf16.RuneLen} {
		rest, found := cell, true
		for _, r := range stored {
			rest, found = strings.CutPrefix(rest, string(r))
			if !found && r >= utf8.RuneSelf {
				rest, found = strings.CutPrefix(rest, "??"[:marks(r)])
			}
			if !found {
				break
			}
		}
		if found && rest == "" {
			return true
		}
	}
	return false
}

// unmangled undoes the reading of UTF-8 as Windows-1252 or Latin-1, which makes Ã© of é.
// It returns "" for a text that cannot have come from that.
func unmangled(text string) string {
	var original []byte
	for _, r := range text {
		// LibreOffice has private characters for the five bytes that Windows-1252 lacks.
		if 0xf181 <= r && r <= 0xf19d {
			r -= 0xf100
		}
		b, found := charmap.Windows1252.EncodeRune(r)
		if !found {
			b, found = charmap.ISO8859_1.EncodeRune(r)
		}
		if !found {
			return ""
		}
		original = append(original, b)
	}
	return string(original)
}

// codePageForms returns what a key may be after either, as far as that can be told without the cell.
func codePageForms(stored string) []string {
	if isASCII(stored) {
		return nil
	}
	return []string{stored, outline(stored)}
}

// codePageFormsOfCell is the counterpart of [codePageForms].
func codePageFormsOfCell(text string) []string {
	if strings.Contains(text, "?") {
		return []string{outline(text)}
	}
	if original := unmangled(text); !isASCII(original) && utf8.ValidString(original) {
		return []string{original}
	}
	return nil
}

// outline returns a text with one question mark for each run of those and of characters beyond ASCII. No code page changes that.
func outline(text string) string {
	marked := strings.Map(func(r rune) rune {
		if r >= utf8.RuneSelf {
			return '?'
		}
		return r
	}, text)
	return squeeze(marked, '?')
}
