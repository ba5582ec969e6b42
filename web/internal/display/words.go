// Package display turns names and values into text for people to read.
package display

import (
	"context"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/jinzhu/inflection"

	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/words"
)

// Label returns the name of a resource, field or action as words.
func Label(name string) string { return words.Label(name) }

func capitalize(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// Noun returns a title as it reads inside a sentence: "Media type" gives "media
// type", and "API key" stays as it is.
func Noun(title string) string {
	first, size := utf8.DecodeRuneInString(title)
	if second, _ := utf8.DecodeRuneInString(title[size:]); size == 0 || unicode.IsUpper(second) {
		return title
	}
	return string(unicode.ToLower(first)) + title[size:]
}

// Plural returns [Noun] for several things.
func Plural(singular string) string { return inflection.Plural(Noun(singular)) }

// Count writes a number of things as the context's reader does.
func Count(ctx context.Context, n int64) string { return i18n.LanguageOf(ctx).Number(n) }

// Size writes a number of bytes.
func Size[N int | int64](bytes N) i18n.Message {
	switch {
	case bytes < 1<<10:
		return i18n.New("size.bytes", i18n.Count(bytes), i18n.Text("size", fmt.Sprint(bytes)))
	case bytes < 1<<20:
		return i18n.New("size.kibibytes", i18n.Decimal("size", fmt.Sprintf("%.1f", float64(bytes)/(1<<10))))
	}
	return i18n.New("size.mebibytes", i18n.Decimal("size", fmt.Sprintf("%.1f", float64(bytes)/(1<<20))))
}

// Shorten cuts text to at most limit characters, and marks the cut.
func Shorten(text string, limit int) string {
	for i := range text {
		if limit <= 0 {
			return text[:i] + "…"
		}
		limit--
	}
	return text
}

// Printable replaces what an HTML document cannot hold.
func Printable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}
