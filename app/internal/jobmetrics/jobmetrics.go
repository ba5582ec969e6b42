// Package jobmetrics shows the queue of jobs to Prometheus.
package jobmetrics

import (
	"context"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/crud"
)

const (
	// Counting stops at these, for each name, to keep a scrape cheap. A backlog is worth following further than the rest.
	mostWaiting = 100_000
	mostOthers  = 10_000
	// readTimeout is well within the ten seconds for which Prometheus waits by default.
	readTimeout = 3 * time.Second
)

// The label for a job's name is not "job", which Prometheus uses for its targets.
var (
	jobsDesc = prometheus.NewDesc("satchel_jobs",
		"The jobs in the database. Each name is counted up to 100,000 waiting, and 10,000 in each other state.", []string{"name", "state"}, nil)
	oldestDesc = prometheus.NewDesc("satchel_jobs_oldest_due_seconds",
		"How long the first waiting job has been due, or 0 if none is.", []string{"name"}, nil)
	readableDesc = prometheus.NewDesc("satchel_jobs_readable",
		"1 if this scrape could read the jobs. If not, it lacks satchel_jobs and satchel_jobs_oldest_due_seconds.", nil, nil)
)

type collector struct {
	queue  *queue.Queue
	logger *slog.Logger
	tries  *prometheus.HistogramVec
}

// New returns the metrics of a queue that has not started yet.
func New(q *queue.Queue, logger *slog.Logger) prometheus.Collector {
	c := &collector{queue: q, logger: logger, tries: prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "satchel_job_try_duration_seconds", Help: "How long the tries of jobs took in this process.",
		Buckets: prometheus.ExponentialBuckets(0.004, 4, 10),
	}, []string{"name", "outcome"})}
	q.Observe(c.observe)
	return c
}

func (c *collector) observe(try queue.Try) {
	outcome := "done"
	if try.Err != nil {
		outcome = "failed"
	}
	c.tries.WithLabelValues(try.Kind, outcome).Observe(try.Took.Seconds())
}

func (c *collector) Describe(descs chan<- *prometheus.Desc) {
	c.tries.Describe(descs)
	descs <- jobsDesc
	descs <- oldestDesc
	descs <- readableDesc
}

func (c *collector) Collect(metrics chan<- prometheus.Metric) {
	// A series must start at zero, or its first step shows in no rate.
	for _, name := range c.queue.Names() {
		c.tries.WithLabelValues(name, "done")
		c.tries.WithLabelValues(name, "failed")
	}
	c.tries.Collect(metrics)

	ctx, cancel := context.WithTimeout(crud.AsSystem(context.Background()), readTimeout)
	defer cancel()
	byName, err := c.count(ctx)
	if err != nil {
		c.logger.WarnContext(ctx, "cannot count the jobs for /metrics", "error", err)
		metrics <- gauge(readableDesc, 0)
		return
	}
	metrics <- gauge(readableDesc, 1)
	now := c.queue.Now()
	for name, counts := range byName {
		for _, state := range queue.States {
			metrics <- gauge(jobsDesc, float64(counts[state].Jobs), name, string(state))
		}
		var late time.Duration
		if waiting := counts[queue.Waiting]; waiting.Jobs > 0 {
			late = max(now.Sub(waiting.Earliest.Time()), 0)
		}
		metrics <- gauge(oldestDesc, late.Seconds(), name)
	}
}

// count has an entry for each name that this program knows, or that has a job.
func (c *collector) count(ctx context.Context) (map[string]map[queue.State]queue.Count, error) {
	byName := map[string]map[queue.State]queue.Count{}
	for _, name := range c.queue.Names() {
		byName[name] = map[queue.State]queue.Count{}
	}
	for _, state := range queue.States {
		most := mostOthers
		if state == queue.Waiting {
			most = mostWaiting
		}
		counts, err := c.queue.Count(ctx, state, most)
		if err != nil {
			return nil, err
		}
		for _, count := range counts {
			if byName[count.Kind] == nil {
				byName[count.Kind] = map[queue.State]queue.Count{}
			}
			byName[count.Kind][state] = count
		}
	}
	return byName, nil
}

func gauge(desc *prometheus.Desc, value float64, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}
