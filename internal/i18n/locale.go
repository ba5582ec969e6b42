package i18n

import (
	"slices"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
	"golang.org/x/text/number"
)

// A Locale is how a person writes numbers, dates and times, whatever the language of the words around those.
type Locale struct {
	// Name is a language and its region, such as "de-CH", or empty for a person who names none.
	Name string
	Zone *time.Location
	// DateLayout is that of a date in digits. If it is empty, a date has the name of its month, which comes first if MonthFirst is set.
	DateLayout string
	MonthFirst bool
	TwelveHour bool

	decimalMark, groupMark string
	// pairs is set if the digits before the last three are grouped in twos, as in India.
	pairs bool
}

// neutral is the locale of those who name none. Its dates cannot be misread.
var neutral = Locale{Zone: time.UTC, decimalMark: ".", groupMark: ","}

// ParseLocale returns the first locale of an Accept-Language header, or the one with a [Locale.Name], in UTC.
func ParseLocale(acceptLanguage string) Locale {
	wanted := wantedLanguages(acceptLanguage)
	if len(wanted) == 0 {
		return neutral
	}
	base, script, region := wanted[0].Raw()
	// golang.org/x/text knows Norwegian only by its written forms, and would give it the marks of English.
	if base.String() == "no" {
		base = language.MustParseBase("nb")
	}
	tag, _ := language.Compose(base, script, region) // these parts always compose
	l := neutral
	l.Name = tag.String()
	l.learnMarks(tag)
	if base.String() == "en" {
		l.MonthFirst = slices.Contains([]string{"CA", "PH", "US"}, region.String())
		l.TwelveHour = l.MonthFirst || slices.Contains([]string{"AU", "IN", "NZ", "PK"}, region.String())
		return l
	}
	for _, name := range []string{base.String(), base.String() + "-" + region.String()} {
		for layout, names := range dateLayouts {
			if slices.Contains(names, name) {
				l.DateLayout = layout
			}
		}
	}
	return l
}

// dateLayouts lists the languages, and the regions that differ from their language, by how they write
// a date in digits. golang.org/x/text has no dates. Whoever is not listed gets the name of the month.
var dateLayouts = map[string][]string{
	"02.01.2006": {
		"az", "be", "bg", "da", "de", "et", "fr-CH", "it-CH", "ka", "kk", "lv", "nb", "nn", "pl", "ro", "ru", "tr", "uk",
	},
	"2.1.2006":      {"fi", "he", "is", "mk"},
	"2. 1. 2006":    {"cs", "sk", "sl"},
	"2. 1. 2006.":   {"bs", "hr", "sr"},
	"02/01/2006":    {"ca", "el", "es", "fr", "gl", "hi", "id", "it", "ms", "nl-BE", "pt", "vi", "zh-HK"},
	"02-01-2006":    {"es-CL", "nl"},
	"2006-01-02":    {"af", "fr-CA", "lt", "sv"},
	"2006/01/02":    {"eu", "ja", "zh"},
	"2006. 01. 02.": {"hu", "ko"},
	"":              {"es-PA", "es-PR", "es-US"}, // either order is met there
}

// learnMarks reads them off a sample, as golang.org/x/text can write only floats and integers of 64 bits.
func (l *Locale) learnMarks(tag language.Tag) {
	tag, _ = tag.SetTypeForKey("nu", "latn") // the key and its type are valid
	sample := message.NewPrinter(tag).Sprint(number.Decimal(1234567.5))
	if marks := strings.FieldsFunc(sample, isDigit); len(marks) == 3 {
		l.groupMark, l.decimalMark, l.pairs = marks[0], marks[2], strings.HasPrefix(sample, "12")
	}
}

// ForStaff returns the language as the admin speaks it to a person: with their
// locale, and with plain words where a message of the API has those of a programmer.
func (l *Language) ForStaff(locale Locale) *Language {
	return &Language{tag: l.tag, entries: l.entries, viewer: &locale}
}

// plainMessages has the messages that [Language.ForStaff] says in place of others.
var plainMessages = map[string]string{
	"field.null": "plain_field.empty", "field.uuid": "plain_field.id", "field.boolean": "plain_field.yes_or_no",
	"field.decimal": "plain_field.number", "field.float": "plain_field.number",
}

// Locale returns the one that was given to [Language.ForStaff], or else that of a person who names none.
func (l *Language) Locale() Locale {
	if l.viewer == nil {
		return neutral
	}
	return *l.viewer
}

// ByLocale returns a message that is chosen once its reader's locale is known.
func ByLocale(choose func(Locale) Message) Message { return Message{choose: choose} }
