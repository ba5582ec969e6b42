package cron_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/satchel/satchel/app/internal/cron"
)

func parse(t testing.TB, text, zoneName string) cron.Schedule {
	t.Helper()
	zone, err := time.LoadLocation(zoneName)
	if err != nil {
		t.Fatal(err)
	}
	s, err := cron.Parse(text, zone)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

const layout = "2006-01-02 15:04"

func TestTimesAcrossTheChangesOfTheClocks(t *testing.T) {
	// All times are in UTC. In 2026 Berlin changes at 01:00 on 29 March and 25 October.
	for _, c := range []struct{ name, text, zone, from, want string }{
		{"skipped", "30 2 * * *", "Europe/Berlin", "2026-03-28 00:00", "03-28 01:30, 03-29 01:00, 03-30 00:30"},
		{"two skipped are one", "10,40 2 * * *", "Europe/Berlin", "2026-03-29 00:00", "03-29 01:00, 03-30 00:10"},
		{"repeated", "30 2 * * *", "Europe/Berlin", "2026-10-24 00:00", "10-24 00:30, 10-25 00:30, 10-26 01:30"},
		{"from within the repeat", "30 2 * * *", "Europe/Berlin", "2026-10-25 01:10", "10-26 01:30"},
		{"each hour in spring", "30 * * * *", "Europe/Berlin", "2026-03-29 00:00", "03-29 00:30, 03-29 01:30, 03-29 02:30"},
		{"each hour in autumn", "*/30 * * * *", "Europe/Berlin", "2026-10-24 23:45", "10-25 00:00, 10-25 00:30, 10-25 01:00, 10-25 01:30, 10-25 02:00"},
		{"no midnight", "@daily", "America/Santiago", "2026-09-05 00:00", "09-05 04:00, 09-06 04:00, 09-07 03:00"},
		{"half an hour", "15 2 * * *", "Australia/Lord_Howe", "2026-10-02 00:00", "10-02 15:45, 10-03 15:30, 10-04 15:15"},
		{"a day that never was", "0 12 * * *", "Pacific/Apia", "2011-12-29 00:00", "12-29 22:00, 12-30 10:00, 12-30 22:00"},
		{"weekdays", "0 7 * * 1-5", "Asia/Kathmandu", "2027-01-01 00:00", "01-01 01:15, 01-04 01:15"},
		{"every", "@every 10m", "Asia/Kathmandu", "2027-01-01 00:03", "01-01 00:10, 01-01 00:20"},
		{"eight years", "0 0 29 2 *", "UTC", "2096-03-01 00:00", "02-29 00:00"},
	} {
		s := parse(t, c.text, c.zone)
		at, _ := time.Parse(layout, c.from)
		var got []string
		for range strings.SplitSeq(c.want, ", ") {
			at = s.Next(at)
			got = append(got, at.UTC().Format(layout[5:]))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s: got %q, want %s", c.name, got, c.want)
		}
	}
}

func TestADailyScheduleIsDueOnceOnEachDayOfAYear(t *testing.T) {
	for _, zone := range []string{"America/New_York", "Europe/Dublin", "America/Havana", "Australia/Lord_Howe", "Antarctica/Troll"} {
		for _, text := range []string{"0 0 * * *", "30 0 * * *", "30 1 * * *", "0 2 * * *", "59 2 * * *", "0 3 * * *"} {
			s := parse(t, text, zone)
			at := s.Next(time.Date(2027, 12, 1, 0, 0, 0, 0, time.UTC))
			for range 400 {
				next := s.Next(at)
				if want := time.Date(at.Year(), at.Month(), at.Day()+1, 0, 0, 0, 0, time.UTC); next.Day() != want.Day() {
					t.Fatalf("%q in %s: %v follows %v", text, zone, next, at)
				}
				at = next
			}
		}
	}
}

func TestTheLatestPeriodIsTheLastOfThoseThatHavePassed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, text := range []string{"@every 7m", "*/20 * * * *", "30 2 * * 0", "* 9 1 * *"} {
		s := parse(t, text, "Europe/Berlin")
		for range 20 {
			since := time.Date(2026, 10, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(random.IntN(30*24*60)) * time.Minute)
			now := since.Add(time.Minute << random.IntN(15))
			var want time.Time
			for at := s.Next(since); !at.After(now); at = s.Next(at) {
				want = at
			}
			if got, ok := s.Latest(since, now); !got.Equal(want) || ok == want.IsZero() {
				t.Errorf("%q from %v to %v: got %v, want %v", text, since, now, got, want)
			}
		}
	}
}

var refused = []string{
	"", "* * * *", "0 0 7 * * *", "60 * * * *", "0 0 30 2 *", "0 0 * * 8", "@every 0s", "@every 1500ms", "@every 1d", "@every", "@often",
	"TZ=UTC", "CRON_TZ=Asia/Tokyo 0 7 * * *", ", * * * *", "0 , * * *", "*/0 * * * *",
}

func TestWhatIsNoScheduleIsRefused(t *testing.T) {
	for _, text := range refused {
		if _, err := cron.Parse(text, time.UTC); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range slices.Concat(refused, []string{"0 7 * * 1-5", "@weekly", "@every 90s", "5,10-20/3 * 1 JAN SUN"}) {
		f.Add(text)
	}
	zone, _ := time.LoadLocation("Europe/Berlin")
	from := time.Date(2026, 10, 25, 0, 30, 0, 0, time.UTC)
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := cron.Parse(text, zone); err == nil && !s.Next(from).After(from) {
			t.Errorf("%q is next due at %v", text, s.Next(from))
		}
	})
}
