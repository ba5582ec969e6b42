package web

import (
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/zones"
)

// startOfDay writes the instant at which a day begins in a zone, as a condition has it.
func startOfDay(day time.Time, zone *time.Location) string {
	start := zones.Start(day, zone)
	// RFC 3339 has no place for the seconds that offsets had before there were standard zones.
	if _, offset := start.Zone(); offset%60 != 0 {
		start = start.UTC()
	}
	return start.Format(time.RFC3339)
}

// onDays returns the conditions for a field's dates, or its times in the viewer's zone, from one day up to but not including another.
func (v *visit) onDays(f *crud.FieldMeta, first, end time.Time) (where []query.Condition) {
	field := query.Field(f.Name)
	if f.Field.Holds() == model.KindDate {
		last := zones.Reading(end.AddDate(0, 0, -1), time.UTC)
		return []query.Condition{field.Between(first.Format(time.DateOnly), last.Format(time.DateOnly))}
	}
	// The first and the last day of the calendar also have the times that a zone would move beyond them.
	if first.After(zones.First) {
		where = append(where, field.Gte(startOfDay(first, v.Zone)))
	}
	if end.Before(zones.Last) {
		where = append(where, field.Lt(startOfDay(end, v.Zone)))
	}
	return where
}
