package display

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/pagekit"
)

// A Value is a field's value as it is shown.
type Value struct {
	Text  string
	Style Style
	// Marked, if it is set, stands in for Text. It is escaped HTML, with <mark>
	// around the words of a search.
	Marked string
	// Detail is a longer form of Text, for a tooltip.
	Detail string
	// Color is that of a Badge.
	Color string
	// URL leads to the record that the value refers to.
	URL string
	// ImageURL is that of a File's thumbnail.
	ImageURL     string
	hasThumbnail bool
}

// A Style is a way to set a value apart. The stylesheet has a class for each.
type Style string

// The styles.
const (
	Plain  Style = "plain"
	Absent Style = "absent" // NULL or empty text, styled unlike a text that says "not set" or "empty"
	Number Style = "number"
	Moment Style = "moment"
	Code   Style = "code"
	Badge  Style = "badge"
	File   Style = "file"
)

var colors = []string{"gray", "grey", "green", "amber", "yellow", "orange", "red", "blue", "purple"}

// Full shows all of a value. It goes by the value's own type, as an existing table may
// hold values of another type than their field's. The field is nil for what a presenter adds.
func (l Locale) Full(f *crud.FieldMeta, v model.Value) Value {
	if f == nil {
		f = &crud.FieldMeta{Field: new(model.Field)}
	}
	text := Printable(f.Field.Format(v))
	if i := slices.IndexFunc(f.Options, func(c crud.Choice) bool { return f.Field.Format(c.Value) == text }); i >= 0 && v != nil {
		return badge(f.Options[i])
	}
	switch v := f.Field.Meaning(v).(type) {
	case nil:
		if f.Type == model.KindFile {
			return Value{Text: l.T("value.no_file"), Style: Absent}
		}
		return Value{Text: l.T("value.null"), Style: Absent}
	case bool:
		if v {
			return Value{Text: l.T("value.yes"), Style: Badge, Color: "green"}
		}
		return Value{Text: l.T("value.no"), Style: Badge, Color: "gray"}
	case int64, float64, decimal.Decimal:
		return Value{Text: l.number(f, text), Style: Number}
	case time.Time:
		return l.Time(v)
	case model.Date:
		return Value{Text: pagekit.Day(v.Time()).In(l.Language), Style: Moment}
	case json.RawMessage:
		return Value{Text: IndentJSON(v), Style: Code}
	case crud.File:
		return l.file(v)
	case []byte:
		return Value{Text: Size(len(v)).In(l.Language), Style: Moment}
	}
	switch {
	case text == "":
		return Value{Text: l.T("value.empty"), Style: Absent}
	case isUUID(text):
		return Value{Text: text, Style: Code}
	case f.Widget == "badge":
		return Value{Text: text, Style: Badge}
	}
	return Value{Text: text, Style: Plain}
}

// number marks thousands only in a field that has decimal places. Any other may hold years, postcodes or serial numbers.
func (l Locale) number(f *crud.FieldMeta, plain string) string {
	switch {
	case f.Field.Key || f.Relation != "":
		return plain
	case f.Field.Scale > 0:
		return l.Formats().Amount(plain)
	}
	return l.Formats().Number(plain)
}

func badge(c crud.Choice) Value {
	value := Value{Text: c.Label, Style: Badge}
	if slices.Contains(colors, c.Color) {
		value.Color = c.Color
	}
	return value
}

// Brief shows as much of a value as suits a table's cell.
func (l Locale) Brief(f *crud.FieldMeta, v model.Value) Value {
	const maxLength = 120
	if raw, ok := v.(json.RawMessage); ok {
		return Value{Text: Shorten(string(raw), maxLength), Style: Code}
	}
	// Keys that were made at about the same time differ only towards their ends.
	if text, ok := v.(string); ok && isUUID(text) {
		return Value{Text: "…" + text[len(text)-8:], Style: Code, Detail: text}
	}
	value := l.Full(f, v)
	value.Text = Shorten(value.Text, maxLength)
	return value
}

// Excerpt shows a search's highlight from a few words before its first mark, which
// a narrow column would otherwise cut off.
func Excerpt(marked string) Value {
	const lead = 32
	if at := strings.Index(marked, "<mark>"); at > lead+lead/2 {
		// A cut at a space cannot split a character or an HTML escape.
		if space := strings.IndexByte(marked[at-lead:at], ' '); space >= 0 {
			marked = "…" + marked[at-lead+space+1:]
		}
	}
	return Value{Marked: marked, Style: Plain}
}

func isUUID(text string) bool { return len(text) == 36 && uuid.Validate(text) == nil }

// IndentJSON spreads JSON over lines. Its numbers keep every digit.
func IndentJSON(raw json.RawMessage) string {
	var indented bytes.Buffer
	if err := json.Indent(&indented, raw, "", "  "); err != nil {
		return string(raw)
	}
	return indented.String()
}

// Figure writes a total of a field, with marks between the thousands. Only a float is rounded.
func (l Locale) Figure(f *model.Field, v model.Value) string {
	text := f.Format(v)
	if x, ok := v.(float64); ok && math.Abs(x) >= 1 {
		text = strconv.FormatFloat(x, 'f', 2, 64)
	} else if ok {
		text = strconv.FormatFloat(x, 'g', 3, 64)
	}
	return l.Formats().Amount(text)
}

// ThumbnailParam makes the URL of a file that of its thumbnail.
const ThumbnailParam = "thumbnail"

func (l Locale) file(f crud.File) Value {
	detail := Size(f.Size).In(l.Language) + " · " + Printable(f.Type)
	return Value{Text: Printable(f.Name), Style: File, Detail: detail, hasThumbnail: f.HasThumbnail()}
}

// At returns a [File] whose content is at a URL that has a query. Other values stay as they are.
func (v Value) At(url string) Value {
	if v.Style != File || url == "" {
		return v
	}
	v.URL = url
	if v.hasThumbnail {
		v.ImageURL = url + "&" + ThumbnailParam
	}
	return v
}
