package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/background"
)

// A jobsApp has a job that does nothing, and one that tells when it has started. Both have the default settings.
type jobsApp struct {
	*app.App
	empty, timed *jobs.Job[int]
	ran          atomic.Int64
	started      chan time.Time
}

func (j *jobsApp) setup(a *app.App) error {
	j.started = make(chan time.Time, 1)
	j.empty = jobs.Define(a.Jobs, "empty", func(context.Context, int) error {
		j.ran.Add(1)
		return nil
	})
	j.timed = jobs.Define(a.Jobs, "timed", func(context.Context, int) error {
		j.started <- time.Now()
		return nil
	})
	a.Jobs.Schedule("yearly", "@yearly", func(context.Context) error { return nil })
	return nil
}

func benchJobs(ctx context.Context, o options, progress *log.Logger) (string, error) {
	var report strings.Builder
	report.WriteString(tableHead("Waiting", "Run from a backlog, jobs/s", "Queued and run, jobs/s",
		"Start after queueing, ms", "Start after due time, ms", "Writes while idle"))
	for _, waiting := range []int{0, o.rows} {
		progress.Printf("%d waiting jobs", waiting)
		cells, err := measureJobs(crud.AsSystem(ctx), o, waiting)
		if err != nil {
			return "", err
		}
		fmt.Fprintf(&report, "| %d | %s |\n", waiting, strings.Join(cells, " | "))
	}
	const method = "\nRates are medians of %d × %v. Starts are the median and the longest of %d. %s"
	return report.String() + fmt.Sprintf(method, o.rounds, o.duration, o.starts(), machine), nil
}

// starts is how many starts of jobs are timed.
func (o options) starts() int { return 20 * int(o.duration.Seconds()) }

func measureJobs(ctx context.Context, o options, waiting int) (cells []string, err error) {
	db := filepath.Join(o.dir, fmt.Sprint("jobs-", waiting, ".db"))
	if o.postgres != "" {
		made, err := newDatabase(ctx, o.postgres, "template0")
		if err != nil {
			return nil, err
		}
		defer func() { _ = made.drop() }() // the figures stand all the same
		db = made.url
	}
	j := new(jobsApp)
	if j.App, err = app.New(ctx, app.Config{Name: "jobs"}, app.Settings{DB: db}, j.setup); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, j.Close()) }()
	tomorrow := time.Now().Add(24 * time.Hour)
	if err := errors.Join(j.seed(ctx, "empty", waiting/2, tomorrow), j.seed(ctx, "timed", waiting/2, tomorrow)); err != nil {
		return nil, err
	}
	for _, measure := range []func() (string, error){
		func() (string, error) { return medianRate(ctx, o, j.runBacklog) },
		func() (string, error) { return medianRate(ctx, o, j.queueAndRun) },
		func() (string, error) { return j.timeStarts(ctx, o.starts(), 0) },
		func() (string, error) { return j.timeStarts(ctx, o.starts(), 25*time.Millisecond) },
		func() (string, error) { return idleWrites(ctx, db, o.duration) },
	} {
		cell, err := measure()
		if err != nil {
			return nil, err
		}
		cells = append(cells, cell)
	}
	return cells, nil
}

// seed adds jobs with SQL, which is quicker than one at a time. Each has a key.
func (j *jobsApp) seed(ctx context.Context, name string, count int, due time.Time) error {
	_, err := j.DB.Bun(ctx).ExecContext(ctx, `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?0)
		INSERT INTO satchel_jobs (kind, args, organization_id, job_key, state, at, created)
		SELECT ?1, '0', '', ?3 || i, 'waiting', ?2, ?2 FROM n WHERE i <= ?0`, count, name, due.UnixMilli(), fmt.Sprint(due.UnixNano(), "-"))
	return err
}

func medianRate(ctx context.Context, o options, run func(context.Context, time.Duration) (float64, error)) (string, error) {
	var runs []measurement
	for range o.rounds {
		rate, err := run(ctx, o.duration)
		if err != nil {
			return "", err
		}
		runs = append(runs, measurement{perSecond: rate})
	}
	return summarize(runs).rate(), nil
}

// runBacklog times as many due jobs as the target would have run in d.
func (j *jobsApp) runBacklog(ctx context.Context, d time.Duration) (perSecond float64, err error) {
	count := 2000 * int(d.Seconds())
	j.ran.Store(0)
	if err := j.seed(ctx, "empty", count-1, time.Now()); err != nil {
		return 0, err
	}
	began := time.Now()
	if err := j.empty.Enqueue(ctx, 0); err != nil { // this wakes the worker
		return 0, err
	}
	return j.rateOf(ctx, int64(count), began)
}

// queueAndRun has ten writers queue jobs for a time, each job in a transaction of its own.
func (j *jobsApp) queueAndRun(ctx context.Context, d time.Duration) (perSecond float64, err error) {
	j.ran.Store(0)
	began := time.Now()
	var queued atomic.Int64
	var writers errgroup.Group
	for range 10 {
		writers.Go(func() error {
			for time.Since(began) < d {
				if err := j.empty.Enqueue(ctx, int(queued.Add(1))); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := writers.Wait(); err != nil {
		return 0, err
	}
	return j.rateOf(ctx, queued.Load(), began)
}

// rateOf waits until a number of jobs have run.
func (j *jobsApp) rateOf(ctx context.Context, count int64, began time.Time) (perSecond float64, err error) {
	for j.ran.Load() < count {
		if !background.Sleep(ctx, time.Millisecond) {
			return 0, ctx.Err()
		}
	}
	return float64(count) / time.Since(began).Seconds(), same(j.ran.Load(), count)
}

// timeStarts queues one job after another, each with a key, and times it from the call, or from when it is due after a delay.
func (j *jobsApp) timeStarts(ctx context.Context, count int, delay time.Duration) (string, error) {
	var waits []time.Duration
	for i := range count {
		background.Sleep(ctx, 10*time.Millisecond)
		due := time.Now().Add(delay)
		if err := j.timed.Enqueue(ctx, i, jobs.At(due), jobs.Key(i)); err != nil {
			return "", err
		}
		select {
		case started := <-j.started:
			waits = append(waits, started.Sub(due))
		case <-ctx.Done():
			return "", ctx.Err()
		}
	}
	return milliseconds(median(waits)) + ", " + milliseconds(slices.Max(waits)), nil
}

// idleWrites watches a SQLite file and its log, and counts how often either changes.
func idleWrites(ctx context.Context, db string, d time.Duration) (string, error) {
	if strings.Contains(db, "://") {
		return "n/a", nil
	}
	background.Sleep(ctx, 200*time.Millisecond) // the last job's end is being stored
	var states []string
	for began := time.Now(); time.Since(began) < d && background.Sleep(ctx, 10*time.Millisecond); {
		var state strings.Builder
		for _, path := range []string{db, db + "-wal"} {
			info, err := os.Stat(path)
			if err != nil {
				return "", err
			}
			fmt.Fprint(&state, info.Size(), info.ModTime())
		}
		states = append(states, state.String())
	}
	return fmt.Sprintf("%d in %v", len(slices.Compact(states))-1, d), ctx.Err()
}
