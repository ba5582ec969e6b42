package i18n

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"golang.org/x/text/feature/plural"
	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// A Language is the catalogue's messages in one language.
type Language struct {
	tag     language.Tag
	entries map[string]entry
	// viewer is set by [Language.ForStaff].
	viewer *Locale
}

// languages holds each language of the catalogue by its code.
var languages = loadCatalogue()

// English has every message.
var English = languages["en"]

// Code returns the language's code, such as "en".
func (l *Language) Code() string { return l.tag.String() }

// Has reports whether the language has its own text for a message.
func (l *Language) Has(id string) bool { return l.entries[id] != nil }

// Number writes a number with the separator of thousands of its reader's locale, or else of the language.
func (l *Language) Number(n int64) string {
	if -1000 < n && n < 1000 {
		return fmt.Sprint(n) // the printer is slow to set up
	}
	if l.viewer != nil {
		return l.viewer.Amount(fmt.Sprint(n))
	}
	return message.NewPrinter(l.tag).Sprint(n)
}

// pattern returns the form of a message that suits a count.
func (l *Language) pattern(id string, count int64) (segments []Segment, found bool) {
	if l.viewer != nil {
		id = cmp.Or(plainMessages[id], id)
	}
	if !l.Has(id) {
		l = English
	}
	forms, found := l.entries[id]
	if len(forms) > 1 {
		form := plural.Cardinal.MatchPlural(l.tag, int(max(count, -count)), 0, 0, 0, 0)
		if segments, ok := forms[form]; ok {
			return segments, true
		}
	}
	return forms[plural.Other], found
}

// Match returns the language that best suits an Accept-Language header.
func Match(acceptLanguage string) *Language {
	for _, tag := range wantedLanguages(acceptLanguage) {
		base, _ := tag.Base()
		if l, ok := languages[base.String()]; ok {
			return l
		}
	}
	return English
}

// wantedLanguages returns those of an Accept-Language header, best first, or none if it is malformed.
func wantedLanguages(header string) []language.Tag {
	// Parsing costs more than its length, and no real header is longer.
	const maxHeader = 256
	wanted, _, _ := language.ParseAcceptLanguage(header[:min(len(header), maxHeader)])
	return wanted
}

type languageKey struct{}

// WithLanguage returns a context in which [T] answers in a language.
func WithLanguage(ctx context.Context, l *Language) context.Context {
	return context.WithValue(ctx, languageKey{}, l)
}

// LanguageOf returns the language of a context, which is English unless it was given one.
func LanguageOf(ctx context.Context) *Language {
	if l, ok := ctx.Value(languageKey{}).(*Language); ok {
		return l
	}
	return English
}

type mailLanguageKey struct{}

// WithMailLanguage notes the language that an Accept-Language header asks for, for the mail that its request sends.
// The admin has fewer languages than mail, so this leaves the context's own as it is.
func WithMailLanguage(ctx context.Context, acceptLanguage string) context.Context {
	return context.WithValue(ctx, mailLanguageKey{}, Match(acceptLanguage))
}

// ForMail returns a context in the language of [WithMailLanguage], if that has found one other than English.
func ForMail(ctx context.Context) context.Context {
	if l, ok := ctx.Value(mailLanguageKey{}).(*Language); ok && l != English {
		return WithLanguage(ctx, l)
	}
	return ctx
}

// Pseudo returns English with its letters made wide, as in "Ｓａｖｅ", and each
// message between ⟦ and ⟧. A test that renders a page in it can see which words
// did not come from the catalogue, and where a sentence was joined from several messages.
func Pseudo() *Language {
	widen := func(r rune) rune {
		if ('a' <= r && r <= 'z') || ('A' <= r && r <= 'Z') {
			return r - 'A' + 'Ａ'
		}
		return r
	}
	pseudo := &Language{tag: language.MustParse("en-XA"), entries: map[string]entry{}}
	for id, forms := range English.entries {
		pseudo.entries[id] = entry{}
		for form, segments := range forms {
			marked := []Segment{{Text: "⟦"}}
			for _, segment := range segments {
				marked = append(marked, Segment{Part: segment.Part, Text: strings.Map(widen, segment.Text)})
			}
			pseudo.entries[id][form] = append(marked, Segment{Text: "⟧"})
		}
	}
	return pseudo
}
