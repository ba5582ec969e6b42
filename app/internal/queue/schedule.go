package queue

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/satchel/satchel/app/internal/cron"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/zones"
)

// scheduleKey is the key of a schedule's jobs, so that they neither overlap nor pile up.
const scheduleKey = "schedule"

// A schedule queues a job for each of its periods. Its row in satchel_schedules has the
// time up to which that is done, and changes in the transaction that queues the job.
type schedule struct {
	name, spec, zone string
	times            cron.Schedule
	// Its row needs no look while the time is between these two.
	looked, next time.Time
}

// Schedule adds a kind whose jobs are queued by a timetable in cron's form. The kind's Run gets no arguments.
func (q *Queue) Schedule(k Kind, spec, zoneName string) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	zone, ok := zones.Named(zoneName)
	if !ok {
		return q.refuse(k.Name, fmt.Errorf(`there is no time zone %q; write it like "Europe/Berlin"`, zoneName))
	}
	times, err := cron.Parse(spec, zone)
	if err != nil {
		return q.refuse(k.Name, fmt.Errorf("the schedule %q: %w", spec, err))
	}
	if k.Keep == Forget {
		k.Keep = time.Millisecond // the last run stays, to tell how it went
	}
	run := k.Run
	k.Run = func(ctx context.Context, args []byte) error {
		current := Current(ctx)
		if err := json.Unmarshal(args, &current.Period); err != nil {
			return Permanent(fmt.Errorf("it was queued before %q became a schedule: %w", k.Name, err))
		}
		current.Period = current.Period.In(zone)
		return run(context.WithValue(ctx, runKey{}, current), nil)
	}
	if err := q.define(k); err != nil {
		return err
	}
	q.schedules = append(q.schedules, &schedule{name: k.Name, spec: spec, zone: zoneName, times: times})
	return nil
}

func (s *schedule) timetable() string { return s.spec + " in " + s.zone }

// storeSchedules has new schedules, and those whose timetable has changed, begin now. They have nothing to catch up on.
func (w *worker) storeSchedules(ctx context.Context) error {
	for _, s := range w.schedules {
		_, err := w.exec(ctx, `INSERT INTO satchel_schedules AS old (name, timetable, since) VALUES (?0, ?1, ?2)
			ON CONFLICT (name) DO UPDATE SET timetable = ?1, since = ?2 WHERE old.timetable <> ?1`,
			s.name, s.timetable(), w.Now().UnixMilli())
		if err != nil {
			return fmt.Errorf("cannot store the schedule %q: %w", s.name, err)
		}
	}
	return nil
}

// fireSchedules queues the runs that are due. It returns when to look again, at the latest.
func (w *worker) fireSchedules(ctx context.Context) (next time.Time, err error) {
	now := w.Now().Round(0)
	next = now.Add(lookEvery)
	for _, s := range w.schedules {
		if now.Before(s.looked) || !now.Before(s.next) {
			if err := w.fire(crud.AsSystem(ctx), s, now); err != nil {
				return next, fmt.Errorf("the schedule %q: %w", s.name, err)
			}
		}
		if s.next.Before(next) {
			next = s.next
		}
	}
	return next, nil
}

// fire queues the latest period that is due and has had no run, if there is one.
func (w *worker) fire(ctx context.Context, s *schedule, now time.Time) error {
	var stored int64
	if err := w.scan(ctx, &stored, "SELECT since FROM satchel_schedules WHERE name = ?", s.name); err != nil {
		return err
	}
	since := time.UnixMilli(stored)
	switch period, due := s.times.Latest(since, now); {
	case stored == 0 || since.Sub(now) > 24*time.Hour:
		// Waiting for a time that a wrong clock has written could take years.
		w.logger.WarnContext(ctx, "a schedule's last run is unknown or in the future, so it begins anew", "job", s.name, "last_run", since)
		if err := w.begin(ctx, s, now); err != nil {
			return err
		}
		since = now
	case due:
		if err := w.queuePeriod(ctx, s, period); err != nil {
			return err
		}
		since = period
	}
	s.looked, s.next = now, s.times.Next(since)
	return nil
}

func (q *Queue) begin(ctx context.Context, s *schedule, at time.Time) error {
	_, err := q.exec(ctx, `INSERT INTO satchel_schedules (name, timetable, since) VALUES (?0, ?1, ?2)
		ON CONFLICT (name) DO UPDATE SET since = ?2`, s.name, s.timetable(), at.UnixMilli())
	return err
}

// queuePeriod does nothing if another process has come first.
func (w *worker) queuePeriod(ctx context.Context, s *schedule, period time.Time) error {
	return w.inTx(ctx, func(ctx context.Context) error {
		first, err := w.exec(ctx, "UPDATE satchel_schedules SET since = ?0 WHERE name = ?1 AND since < ?0", period.UnixMilli(), s.name)
		if err != nil || first == 0 {
			return err
		}
		return w.queueRun(ctx, s.name, period)
	})
}

// queueRun queues a run of a schedule in place of any that waits. If that one has been failing it stays on the
// list as failed, or a frequent schedule could fail for ever without showing there.
func (q *Queue) queueRun(ctx context.Context, name string, period time.Time) error {
	args, err := json.Marshal(period.UTC())
	if err != nil {
		return err
	}
	_, err = q.exec(ctx, "UPDATE satchel_jobs SET state = 'failed', at = ? WHERE state = 'waiting' AND failures > 0 AND ?",
		q.Now().UnixMilli(), withKey(name, scheduleKey, ""))
	if err != nil {
		return err
	}
	return q.Enqueue(crud.AsSystem(crud.WithCaller(ctx, crud.Caller{})), Request{Kind: name, Args: args, Key: scheduleKey})
}

// SetClock moves the app's clock, for a test. With fresh set, the schedules begin at that time, and catch up on nothing.
func (q *Queue) SetClock(ctx context.Context, to time.Time, fresh bool) error {
	w := q.started()
	if w == nil {
		q.clock().Set(to)
		return nil
	}
	w.round.Lock()
	defer w.round.Unlock()
	defer w.look()
	q.clock().Set(to)
	if !fresh {
		return nil
	}
	for _, s := range w.schedules {
		s.next = time.Time{}
		if err := q.begin(ctx, s, to); err != nil {
			return err
		}
	}
	return nil
}
