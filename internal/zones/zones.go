// Package zones finds time zones by name, and converts between instants and what a zone's clocks read.
//
// A reading is a [time.Time] in UTC that has the clock's date and time of day.
package zones

import (
	"regexp"
	"slices"
	"sync"
	"time"
)

// namePattern leaves out the other files in a system's folder of zones, and other paths to the same file.
var namePattern = regexp.MustCompile(`^[A-Z][\w+-]{0,31}(/[A-Z][\w+-]{0,31}){0,2}$`)

// loaded holds the zones that have been read from their files, by name.
var loaded sync.Map

// Named returns the zone with an IANA name, such as "Asia/Tokyo".
func Named(name string) (*time.Location, bool) {
	if zone, ok := loaded.Load(name); ok {
		return zone.(*time.Location), true
	}
	if name == "Local" || !namePattern.MatchString(name) {
		return nil, false
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, false
	}
	loaded.Store(name, zone)
	return zone, true
}

// The first and the last reading that have a year of four digits.
var (
	First = time.Date(1, time.January, 1, 0, 0, 0, 0, time.UTC)
	Last  = time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC)
)

func offsetAt(t time.Time, zone *time.Location) time.Duration {
	_, seconds := t.In(zone).Zone()
	return time.Duration(seconds) * time.Second
}

// Reading returns what a zone's clocks read at an instant. Programs store the ends of
// the calendar for "never" and "for ever", so it goes no further than [First] and [Last].
func Reading(t time.Time, zone *time.Location) time.Time {
	switch reading := t.UTC().Add(offsetAt(t, zone)); {
	case reading.Before(First):
		return First
	case reading.After(Last):
		return Last
	default:
		return reading
	}
}

const day = 24 * time.Hour

// Instants returns the instants at which a zone's clocks have a reading, in order.
// There is none if the clocks skip it, and there are two if they repeat it.
func Instants(reading time.Time, zone *time.Location) (instants []time.Time) {
	before, after := offsetAt(reading.Add(-day), zone), offsetAt(reading.Add(day), zone)
	for _, offset := range slices.Compact([]time.Duration{before, after}) {
		if t := reading.Add(-offset); offsetAt(t, zone) == offset {
			instants = append(instants, t.In(zone))
		}
	}
	return instants
}

// Start returns the first instant at which a zone's clocks have reached a reading, such as a day's midnight.
func Start(reading time.Time, zone *time.Location) time.Time {
	if instants := Instants(reading, zone); len(instants) > 0 {
		return instants[0]
	}
	skip, _ := reading.Add(-offsetAt(reading.Add(-day), zone)).In(zone).ZoneBounds()
	return skip
}

// Changes returns the instants before end at which a zone's offset changes, as seconds since
// 1970. The offsets are in seconds too, and start with the one before the first change.
func Changes(zone *time.Location, end time.Time) (instants, offsets []int64) {
	for t := First; t.Before(end); {
		switch offset := int64(offsetAt(t, zone) / time.Second); {
		case offsets == nil:
			offsets = append(offsets, offset)
		case offset != offsets[len(offsets)-1]:
			instants, offsets = append(instants, t.Unix()), append(offsets, offset)
		}
		_, next := t.In(zone).ZoneBounds()
		if next.IsZero() {
			break
		}
		// Where a zone goes by a yearly rule, ZoneBounds ends a leap year a day early.
		if !next.After(t) {
			next = t.Add(day)
		}
		t = next
	}
	return instants, offsets
}
