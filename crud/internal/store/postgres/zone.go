package postgres

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/satchel/satchel/internal/zones"
)

// From cycleStart on, every zone follows a yearly rule, and so repeats itself with the calendar, after 400 years.
var (
	cycleStart = time.Date(2100, time.January, 1, 0, 0, 0, 0, time.UTC)
	cycleEnd   = cycleStart.AddDate(400, 0, 0)
)

// offsetIn returns the expression for a zone's offset at a timestamp in UTC, as an interval.
//
// It lists the zone's changes. With AT TIME ZONE, the server would go by rules of its own, which may be
// older than ours or lack a name that browsers use, and would take "CET" for an offset without summer time.
func offsetIn(zone *time.Location, utc string) string {
	instants, offsets := zones.Changes(zone, cycleEnd)
	seconds := "date_part('epoch', " + utc + ")"
	length := cycleEnd.Unix() - cycleStart.Unix()
	inCycle := fmt.Sprintf("%s - greatest(floor((%[1]s - %d) / %d), 0) * %[3]d", seconds, cycleStart.Unix(), length)
	return "(" + floatArray(offsets) + ")[width_bucket(" + inCycle + ", " + floatArray(instants) + ") + 1] * interval '1 second'"
}

func floatArray(numbers []int64) string {
	texts := make([]string, len(numbers))
	for i, n := range numbers {
		texts[i] = strconv.FormatInt(n, 10)
	}
	return "CAST('{" + strings.Join(texts, ",") + "}' AS float8[])"
}

// reading is [zones.Reading] for a timestamp in UTC.
func reading(zone *time.Location, utc string) string {
	return fmt.Sprintf("(CASE WHEN isfinite(%s) THEN least(greatest(%[1]s + %s, timestamp '%s'), timestamp '%s') END)",
		utc, offsetIn(zone, utc), zones.First.Format(time.DateTime), zones.Last.Format(time.DateTime))
}

// hourStart returns the expression for the timestamp in UTC at which a zone's clocks last read a whole hour.
func hourStart(zone *time.Location, utc string) string {
	second := "date_trunc('second', " + utc + ")"
	return "(" + second + " - CAST(to_char(" + utc + " + " + offsetIn(zone, utc) + ", '\"0\":MI:SS') AS interval))"
}
