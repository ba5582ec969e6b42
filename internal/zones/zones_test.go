package zones_test

import (
	"fmt"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/satchel/satchel/internal/zones"
)

func TestAReadingStartsAtItsFirstInstantOrWhereItIsSkipped(t *testing.T) {
	for _, test := range []struct{ zone, reading, want string }{
		{"Asia/Kathmandu", "2026-04-30 00:00:00", "1 2026-04-30T00:00:00+05:45"},
		{"America/New_York", "2025-03-09 02:30:00", "0 2025-03-09T03:00:00-04:00"},
		{"America/Santiago", "2024-09-08 00:00:00", "0 2024-09-08T01:00:00-03:00"},
		{"Africa/Cairo", "2024-04-26 00:00:00", "0 2024-04-26T01:00:00+03:00"},
		{"America/Havana", "2024-11-03 00:00:00", "2 2024-11-03T00:00:00-04:00"},
		{"Europe/Berlin", "2025-10-26 02:00:00", "2 2025-10-26T02:00:00+02:00"},
		{"Pacific/Apia", "2011-12-30 00:00:00", "0 2011-12-31T00:00:00+14:00"},
	} {
		zone, _ := zones.Named(test.zone)
		reading, _ := time.Parse(time.DateTime, test.reading)
		if got := fmt.Sprint(len(zones.Instants(reading, zone)), " ", zones.Start(reading, zone).Format(time.RFC3339)); got != test.want {
			t.Errorf("%s in %s: got %s, want %s", test.reading, test.zone, got, test.want)
		}
	}
}
