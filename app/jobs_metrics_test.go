package app_test

import (
	"testing"
	"time"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/jobs"
)

func (w openJoinery) scrape() string { return string(w.owner.Get("/metrics").Want(200).Body) }

func TestMetricsCountJobsAndTries(t *testing.T) {
	w := newJoinery(t)
	w.add(w.mend, "")
	w.RunDue()
	w.fail(w.mend, "")
	w.fail(w.mend, "panic")
	w.add(w.mend, "", jobs.After(1000*time.Hour))
	addMany(t, w.DB, 10_001, "dropped", queue.Done, "''")
	check(t, queue.Of(w.Jobs).Enqueue(w.system, queue.Request{Kind: "dropped"}))
	w.Advance(10_000 * time.Second)

	wantOutput(t, w.scrape(), "satchel_jobs_readable 1\n",
		`satchel_jobs{name="mend",state="failed"} 2`+"\n", `satchel_jobs{name="mend",state="waiting"} 1`+"\n",
		`satchel_jobs{name="dropped",state="done"} 10000`+"\n", `satchel_jobs{name="paint",state="failed"} 0`+"\n",
		`satchel_jobs_oldest_due_seconds{name="mend"} 0`+"\n", `satchel_jobs_oldest_due_seconds{name="dropped"} 100`,
		`satchel_job_try_duration_seconds_count{name="mend",outcome="done"} 1`+"\n",
		`satchel_job_try_duration_seconds_count{name="mend",outcome="failed"} 2`+"\n",
		`satchel_job_try_duration_seconds_count{name="paint",outcome="failed"} 0`+"\n")
}

func TestAScrapeOutlastsJobsThatCannotBeRead(t *testing.T) {
	w := newJoinery(t)
	must(w.DB.Bun(w.system).ExecContext(w.system, "ALTER TABLE satchel_jobs RENAME TO mislaid"))
	metrics := w.scrape()
	wantOutput(t, metrics, "satchel_jobs_readable 0\n", "satchel_requests_in_hand", "satchel_job_try_duration_seconds_count")
	wantNone(t, metrics, "satchel_jobs{")
}
