package form

import (
	"slices"
	"time"

	"github.com/satchel/satchel/crud/model"
)

// The layouts of a datetime-local input, which has no zone. Its times are in the form's.
// A browser drops the seconds when they are zero.
const (
	timeInput      = "2006-01-02T15:04:05"
	shortTimeInput = "2006-01-02T15:04"
)

// takesTimes reports whether the field's times are edited in the form's zone. Those that
// an existing table has as text are edited as they are stored.
func (c *Control) takesTimes() bool {
	counts := []model.Spelling{model.UnixSeconds, model.UnixMillis, model.UnixMicros}
	return c.Field.Kind == model.KindTime || (c.Field.Storage.Holds != "" && slices.Contains(counts, c.Field.Spelling))
}

// toInput writes a value as its input holds it.
func (c *Control) toInput(v model.Value) string {
	v = c.Field.Meaning(v)
	if t, ok := v.(time.Time); ok {
		return t.In(c.locale.Zone).Format(timeInput)
	}
	return c.Field.Format(v)
}

// fromInput returns the control's text as [model.Field.Parse] reads it.
func (c *Control) fromInput() string {
	if t, err := time.ParseInLocation(timeInput, c.Text, c.locale.Zone); err == nil && c.takesTimes() {
		return t.UTC().Format(time.RFC3339)
	}
	return c.Text
}

func parseTimeInput(text string) (time.Time, bool) {
	return parseInput(text, timeInput, shortTimeInput)
}

// parseInput reports whether a date or time input can hold text. One that is
// given anything else, the year 0 included, empties itself.
func parseInput(text string, layouts ...string) (time.Time, bool) {
	for _, layout := range layouts {
		if t, err := time.Parse(layout, text); err == nil && t.Year() > 0 && len(text) == len(layout) {
			return t, true
		}
	}
	return time.Time{}, false
}
