// Package cron says when a schedule is due, in a time zone and across the changes of its clocks.
package cron

import (
	"errors"
	"fmt"
	"strings"
	"time"

	parser "github.com/robfig/cron/v3"

	"github.com/satchel/satchel/internal/zones"
)

// A Schedule is a series of instants.
type Schedule struct {
	// every is set for "@every", and fields otherwise. Those are matched against readings of the zone's clocks.
	every  time.Duration
	fields *parser.SpecSchedule
	zone   *time.Location
}

// Parse reads the five fields of cron, a name such as "@daily", or "@every" and a duration.
func Parse(text string, zone *time.Location) (Schedule, error) {
	text = strings.TrimSpace(text)
	if period, ok := strings.CutPrefix(text, "@every "); ok {
		return parseEvery(strings.TrimSpace(period))
	}
	if strings.Contains(text, "TZ=") {
		return Schedule{}, errors.New(`name the zone with jobs.In, as in jobs.In("Europe/Berlin")`)
	}
	parsed, err := parser.ParseStandard(text)
	if err != nil {
		return Schedule{}, fmt.Errorf(`%w; write minute, hour, day, month and weekday (0 to 6), as in "0 7 * * 1-5"`, err)
	}
	s := Schedule{fields: parsed.(*parser.SpecSchedule), zone: zone}
	s.fields.Location = time.UTC
	if s.fields.Minute == 0 || s.fields.Hour == 0 || s.fields.Next(time.Unix(0, 0).UTC()).IsZero() {
		return Schedule{}, errors.New("there is no such time")
	}
	return s, nil
}

func parseEvery(text string) (Schedule, error) {
	every, err := time.ParseDuration(text)
	if err != nil || every < time.Second || every%time.Second != 0 {
		return Schedule{}, errors.New(`@every takes whole seconds, minutes or hours, as in "@every 1h30m"`)
	}
	return Schedule{every: every}, nil
}

// Next returns the first instant after t.
//
// The periods of "@every" count from 1970, so every process has the same. A time of day that the clocks
// skip is due when they change, and one that they repeat is due the first time. But a schedule for
// every hour goes by the hours that pass.
func (s Schedule) Next(t time.Time) time.Time {
	const allHours = 1<<24 - 1
	switch {
	case s.every > 0:
		seconds := int64(s.every / time.Second)
		return time.Unix((t.Unix()/seconds+1)*seconds, 0).UTC()
	case s.fields.Hour&allHours == allHours:
		return s.nextOfAnyHour(t)
	}
	for reading := s.nextReading(zones.Reading(t, s.zone)); ; reading = s.nextReading(reading) {
		if next := zones.Start(reading, s.zone); next.After(t) {
			return next.In(s.zone)
		}
	}
}

// nextOfAnyHour looks at the readings on both sides of t's, as a later instant has an earlier reading once the clocks go back.
func (s Schedule) nextOfAnyHour(t time.Time) (next time.Time) {
	const longestChange = 3 * time.Hour
	reading := s.nextReading(zones.Reading(t, s.zone).Add(-longestChange))
	for next.IsZero() || reading.Before(zones.Reading(next, s.zone).Add(longestChange)) {
		for _, instant := range zones.Instants(reading, s.zone) {
			if instant.After(t) && (next.IsZero() || instant.Before(next)) {
				next = instant
			}
		}
		reading = s.nextReading(reading)
	}
	return next
}

// nextReading asks again when the parser gives up, which it does after five years. Leap days can be eight apart.
func (s Schedule) nextReading(after time.Time) time.Time {
	for {
		if next := s.fields.Next(after); !next.IsZero() {
			return next
		}
		after = after.AddDate(4, 0, 0)
	}
}

// Latest returns the last instant that is after since and not after now, and false if there is none.
func (s Schedule) Latest(since, now time.Time) (time.Time, bool) {
	latest := s.Next(since)
	if latest.After(now) {
		return time.Time{}, false
	}
	// Looking back from now spares a walk through every period of a long downtime.
	for back := time.Second; back < now.Sub(latest)/2; back *= 2 {
		if recent := s.Next(now.Add(-back)); !recent.After(now) {
			latest = recent
			break
		}
	}
	for next := s.Next(latest); !next.After(now); next = s.Next(next) {
		latest = next
	}
	return latest, true
}
