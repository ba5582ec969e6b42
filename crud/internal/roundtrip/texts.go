package roundtrip

import (
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// cellLimits are the lengths, in UTF-16, at which Excel and LibreOffice cut a cell's text.
var cellLimits = [...]int{32_767, 65_535}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\n\r", "\n", "\r", "\n")

// Valid returns a text with one replacement character for each run of those and of
// bytes that are not UTF-8. Programs differ in how many they write.
func Valid(text string) string { return squeeze(text, utf8.RuneError) }

// squeeze returns a text with one of a character for each run of it.
func squeeze(text string, char rune) string {
	last := rune(0)
	return strings.Map(func(r rune) rune {
		repeated := r == char && last == r
		last = r
		if repeated {
			return -1
		}
		return r
	}, text)
}

// withoutControls drops the characters that XML cannot hold.
func withoutControls(text string) string {
	return strings.Map(func(r rune) rune {
		if (r < ' ' && r != '\t' && r != '\n' && r != '\r') || r == 0xfffe || r == 0xffff {
			return -1
		}
		return r
	}, text)
}

// Clean returns a text without all that a program may drop from it or respell, short of taking it for a number.
func Clean(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r >= utf8.RuneError }) {
		return text
	}
	return lineEnds.Replace(withoutControls(Valid(text)))
}

// cleanedForms returns what a text may be once a program has held it, with \n at the end of each line.
func cleanedForms(text string) []string {
	text = Valid(text)
	return []string{
		lineEnds.Replace(text), strings.ReplaceAll(text, "\r", "\n"),
		Clean(text), lineEnds.Replace(strings.ReplaceAll(text, "\x00", "")),
	}
}

func explainsText(stored, cell string) bool {
	got := lineEnds.Replace(Valid(cell))
	for _, form := range cleanedForms(stored) {
		if form == got || explainsCodePage(form, got) {
			return true
		}
		// A cut may fall inside a character.
		if wasCut(stored, form, cell) && strings.HasPrefix(form, strings.TrimSuffix(got, "\ufffd")) {
			return true
		}
	}
	return false
}

// wasCut reports whether a cell is as long as a stored text would be after a cut, which may come before the cleaning.
func wasCut(stored, cleaned, cell string) bool {
	if len(stored) < cellLimits[0] {
		return false
	}
	whole, got := length(stored), length(cell)
	// The apostrophe before a formula counts, and half a character is dropped.
	slack := whole - length(cleaned) + 2
	for _, limit := range cellLimits {
		if whole >= limit && got >= limit-slack && (got <= limit || utf8.RuneCountInString(cell) == limit) {
			return true
		}
	}
	return false
}

func length(text string) (units int) {
	for _, r := range text {
		units += utf16.RuneLen(r)
	}
	return units
}
