package jobs_test

import (
	"context"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

// beginAt sets an app's clock during setup. One that starts by the real time could run a period of that time.
func beginAt(t *testing.T, a *app.App, at time.Time) {
	t.Helper()
	check(t, queue.Of(a.Jobs).SetClock(t.Context(), at, false))
}

// scheduled serves a database from a time on, with one schedule, which notes its periods.
func scheduled(t *testing.T, db string, did *journal, at time.Time, timetable string, options ...jobs.Option) *rig {
	t.Helper()
	return startOn(t, db, func(a *app.App) {
		beginAt(t, a, at)
		a.Jobs.Schedule("digest", timetable, func(ctx context.Context) error {
			if _, signedIn := crud.CallerFrom(ctx); signedIn || !crud.IsSystem(ctx) {
				t.Error("the schedule does not run as the system alone")
			}
			return did.add(ctx, jobs.Current(ctx).Period.Format("Mon 15:04 MST"))
		}, options...)
	}, did.add)
}

var friday = time.Date(2026, time.March, 27, 0, 0, 0, 0, time.UTC)

func TestAScheduleKeepsItsZonesTimeAndCatchesUpOnce(t *testing.T) {
	var did journal
	r := scheduled(t, "", &did, friday.AddDate(0, -1, 0), "0 7 * * 1-5", jobs.In("Europe/Berlin"))
	r.SetClock(friday.Add(5*time.Hour + 50*time.Minute)) // which catches up on nothing
	r.RunDue()
	did.want(t)
	check(t, r.pass(11*time.Minute))
	did.want(t, "Fri 07:00 CET")
	check(t, r.pass(70*time.Hour+50*time.Minute)) // the clocks go forward on Sunday
	did.want(t)
	check(t, r.pass(10*time.Minute))
	did.want(t, "Mon 07:00 CEST")
	check(t, r.pass(3*24*time.Hour+time.Hour))
	did.want(t, "Thu 07:00 CEST")
	check(t, r.pass(time.Hour))
	did.want(t)
}

func TestAScheduleRemembersItsPeriodsAcrossStarts(t *testing.T) {
	db := dbtest.New(t)
	var did journal
	serve := func(years int, timetable string) {
		r := scheduled(t, db, &did, friday.AddDate(years, 0, 0), timetable)
		r.RunDue()
		check(t, r.Close())
	}
	const january, july = "0 0 1 1 *", "0 0 1 7 *"
	serve(0, january)
	did.want(t)
	serve(3, january)
	did.want(t, "Mon 00:00 UTC") // of 2029
	serve(3, january)
	did.want(t)
	serve(6, july) // a new timetable has nothing to catch up on
	did.want(t)

	// A clock that was years ahead does not stop it.
	r := scheduled(t, db, &did, friday, july)
	check(t, r.pass(100*24*time.Hour))
	did.want(t, "Wed 00:00 UTC")
}

func TestConcurrentServersFireEachPeriodOnce(t *testing.T) {
	db := dbtest.New(t)
	var did journal
	servers := []*rig{scheduled(t, db, &did, friday, "@hourly"), scheduled(t, db, &did, friday, "@hourly")}
	for _, want := range []string{"Fri 01:00 UTC", "Fri 02:00 UTC", "Fri 03:00 UTC"} {
		for _, r := range servers {
			r.Advance(time.Hour)
		}
		for _, r := range servers {
			r.RunDue()
		}
		did.want(t, want)
	}
}

func TestAScheduleRunsOnceWhenTheClockIsPutBackALittle(t *testing.T) {
	var did journal
	before := friday.Add(-10 * time.Minute)
	r := scheduled(t, "", &did, before, "@every 1h")
	check(t, r.pass(20*time.Minute))
	did.want(t, "Fri 00:00 UTC")
	check(t, r.queue.SetClock(r.system, before, false))
	check(t, r.pass(20*time.Minute))
	did.want(t)
}

func TestRunsOfAScheduleNeitherOverlapNorPileUp(t *testing.T) {
	g := newGate()
	r := startOn(t, "", func(a *app.App) {
		beginAt(t, a, friday)
		a.Jobs.Schedule("slow", "@hourly", func(ctx context.Context) error { return g.run(ctx, jobs.Current(ctx).Period.Format("15")) })
	}, g.run)
	r.Advance(time.Hour)
	testwait.Receive(t, "the first run", g.entered)
	for _, hour := range []string{"02", "03"} {
		check(t, r.queue.SetClock(r.system, r.Now().Add(time.Hour), false))
		testwait.Until(t, "the next period", func() bool {
			waiting := r.list(queue.Waiting)
			return len(waiting) == 1 && waiting[0].Args == `"2026-03-27T`+hour+`:00:00Z"`
		})
	}
	g.outcome <- nil
	g.outcome <- nil
	r.RunDue()
	if got := <-g.entered; got != "03" || len(g.entered) > 0 {
		t.Errorf("the next run was for %s, with %d more", got, len(g.entered))
	}
}

func TestAScheduleThatFailsUntilItsNextPeriodShowsAsFailed(t *testing.T) {
	var did journal
	r := startOn(t, "", func(a *app.App) {
		beginAt(t, a, friday)
		a.Jobs.Schedule("broken", "@hourly", func(context.Context) error { return errDown }, jobs.Backoff(9*time.Hour, 9*time.Hour))
	}, did.add)
	_ = r.pass(time.Hour)
	_ = r.pass(time.Hour)
	if failed, waiting := r.only(queue.Failed), r.only(queue.Waiting); failed.Error != errDown.Error() || waiting.ID < failed.ID {
		t.Errorf("the runs are %+v and %+v", failed, waiting)
	}
}

func TestAScheduleThatIsRunByHandIsTheSystemsAndKeepsItsTimetable(t *testing.T) {
	var did journal
	r := scheduled(t, "", &did, friday.Add(time.Hour), "@daily")
	check(t, r.queue.RunSchedule(r.As("owner").Context(), "digest"))
	check(t, r.pass(24*time.Hour))
	did.want(t, "Fri 01:00 UTC", "Sat 00:00 UTC")
	if err := r.queue.RunSchedule(r.system, "work"); crud.CodeOf(err) != crud.CodeNotFound {
		t.Errorf("running what is no schedule gave %v", err)
	}
}
