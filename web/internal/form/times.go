package form

import (
	"slices"
	"time"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/internal/zones"
)

// The layouts of a datetime-local input, which has no zone. Its times are in the form's.
// A browser drops the seconds when they are zero.
const (
	timeInput      = "2006-01-02T15:04:05"
	shortTimeInput = "2006-01-02T15:04"
)

// offsetLayout is that of [State.Offset].
const offsetLayout = "-07:00"

// takesTimes reports whether the field's times are edited in the form's zone. Those that
// an existing table has as text are edited as they are stored.
func (c *Control) takesTimes() bool {
	counts := []model.Spelling{model.UnixSeconds, model.UnixMillis, model.UnixMicros}
	return c.Field.Kind == model.KindTime || (c.Field.Storage.Holds != "" && slices.Contains(counts, c.Field.Spelling))
}

// instants returns those that the text of a time input stands for: none if the clocks skip it, and two if they repeat it.
func (c *Control) instants(text string) (instants []time.Time, isTime bool) {
	reading, err := time.Parse(timeInput, text)
	if err != nil || !c.takesTimes() {
		return nil, false
	}
	return zones.Instants(reading, c.locale.Zone), true
}

// instant returns the one that the user means, if that is known.
func (c *Control) instant() (time.Time, bool) {
	instants, _ := c.instants(c.Text)
	for _, t := range instants {
		if len(instants) == 1 || t.Format(offsetLayout) == c.Offset {
			return t, true
		}
	}
	return time.Time{}, false
}

func (c *Control) timeProblem() i18n.Message {
	instants, isTime := c.instants(c.Text)
	zone := i18n.Nested("zone", pagekit.ZoneName())
	switch _, known := c.instant(); {
	case known || !isTime:
		return i18n.Message{}
	case len(instants) == 0:
		return i18n.New("typed.skipped_time", zone)
	}
	return i18n.New("typed.repeated_time", zone)
}

// offsetOf returns the offset that the form's zone has at a value, if that is a time.
func (c *Control) offsetOf(v model.Value) string {
	if t, ok := c.Field.Meaning(v).(time.Time); ok {
		return t.In(c.locale.Zone).Format(offsetLayout)
	}
	return ""
}

// offsetAmong returns an offset if it is one of the two that a repeated time has, and otherwise "".
func (c *Control) offsetAmong(text, offset string) string {
	instants, _ := c.instants(text)
	if len(instants) == 2 && slices.ContainsFunc(instants, func(t time.Time) bool { return t.Format(offsetLayout) == offset }) {
		return offset
	}
	return ""
}

// Offsets returns the entries of the menu that tells apart the two instants of a time that the clocks repeat, or nil for any other.
func (c *Control) Offsets() []Option {
	instants, _ := c.instants(c.Text)
	if len(instants) != 2 {
		return nil
	}
	options := []Option{{Label: c.locale.T("repeated_time.choose")}}
	for i, id := range []string{"repeated_time.first", "repeated_time.second"} {
		offset := instants[i].Format(offsetLayout)
		options = append(options, Option{Value: offset, Label: c.locale.T(id, i18n.Text("offset", offset))})
	}
	return Choose(options, c.Offset)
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
