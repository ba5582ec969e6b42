package crud_test

import (
	"fmt"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/satchel/satchel/crud/dbtest"
)

func inZone(zone, field, period string) string {
	return fmt.Sprintf(`{"group_by":[{"field":%q,"by":%q,"as":"period"}],"aggregate":{"n":"count"},"time_zone":%q}`, field, period, zone)
}

func TestPeriodsFollowTheClocksOfAZone(t *testing.T) {
	type Visit struct {
		ID int64     `json:"id" bun:",pk,autoincrement"`
		At time.Time `json:"at"`
	}
	visits := declare[Visit](t, open(t))
	for _, test := range []struct{ zone, period, times, want string }{
		{"Asia/Tokyo", "year", "2025-12-31T14:59:59.999999Z 2025-12-31T15:00:00Z", "2025 2026"},
		{"Asia/Tokyo", "quarter", "2025-03-31T14:59:59Z 2025-03-31T15:00:00Z", "2025-Q1 2025-Q2"},
		{"America/New_York", "month", "2025-04-01T03:59:59Z 2025-04-01T04:00:00Z", "2025-03 2025-04"},
		{"America/New_York", "week", "2025-03-10T03:59:59Z 2025-03-10T04:00:00Z", "2025-03-03 2025-03-10"},
		{"America/New_York", "day", "2025-11-02T03:59:59Z 2025-11-02T04:00:00Z 2025-11-03T04:59:59Z", "2025-11-01 2025-11-02"},
		{"America/New_York", "hour", "2025-11-02T05:30:00Z 2025-11-02T06:00:00Z", "2025-11-02T05:00:00Z 2025-11-02T06:00:00Z"},
		{"America/New_York", "day", "3000-01-01T04:30:00Z 3000-07-01T04:30:00Z", "2999-12-31 3000-07-01"},
		{"Asia/Kathmandu", "day", "2026-04-30T18:14:59Z 2026-04-30T18:15:00Z", "2026-04-30 2026-05-01"},
		{"Asia/Katmandu", "hour", "2026-04-30T12:14:59.9Z 2026-04-30T12:15:00Z", "2026-04-30T11:15:00Z 2026-04-30T12:15:00Z"},
		{"Pacific/Apia", "day", "2011-12-30T09:59:59Z 2011-12-30T10:00:00Z", "2011-12-29 2011-12-31"},
		{"CET", "day", "2025-07-01T22:30:00Z", "2025-07-02"},
		{"Etc/GMT+5", "day", "1960-01-01T04:59:59Z 1960-01-01T05:00:00Z", "1959-12-31 1960-01-01"},
		{"UTC", "day", "2025-07-01T23:59:59Z", "2025-07-01"},
		{"America/New_York", "day", "0001-01-01T00:00:01Z", "0001-01-01"},
		{"Asia/Tokyo", "day", "9999-12-31T23:59:59Z", "9999-12-31"},
	} {
		call(t, visits, "DELETE /?filter=id:not_null", "").is(200)
		for at := range strings.FieldsSeq(test.times) {
			create(t, visits, `{"at":"`+at+`"}`)
		}
		ask(t, visits, inZone(test.zone, "at", test.period)).yields("items.period", test.want)
	}
	for _, zone := range []string{"Mars/Olympus", "Local", "+09:00", "Asia//Tokyo", "asia/tokyo", "Asia/Tokyo'"} {
		ask(t, visits, inZone(zone, "at", "day")).refused("is unknown; give a name such as")
	}
	ask(t, visits, `{"time_zone":"Asia/Tokyo"}`).refused("time_zone is for the periods")
}

func TestAZoneDividesTimesOfEverySpellingAndLeavesDates(t *testing.T) {
	for name, column := range hourly {
		t.Run(name, func(t *testing.T) {
			events := existing(t, openAt(t, dbtest.From(t, hours(t, column.declared, column.value))))["t"]
			ask(t, events, inZone("America/New_York", "seen_at", "week")).
				yields("items.period", "2023-12-25 2024-01-01 2024-01-08").yields("items.n", "5 168 67")
		})
	}
	days := existing(t, openAt(t, dbtest.From(t, sqliteFile(t, `
		CREATE TABLE t (id INTEGER PRIMARY KEY, day DATE, midnight DATETIME, written TEXT);
		INSERT INTO t VALUES (1, '2025-03-01', '2025-03-01 00:00:00', '2025-03-01'),
			(2, '2025-03-02', '2025-03-02 00:00:00', '2025-03-02'), (3, '2025-03-03', '2025-03-03 00:00:00', '2025-03-03')`))))["t"]
	for _, field := range []string{"day", "midnight", "written"} {
		ask(t, days, inZone("America/New_York", field, "day")).yields("items.period", "2025-03-01 2025-03-02 2025-03-03")
	}
}
