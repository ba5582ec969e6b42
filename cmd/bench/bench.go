package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/satchel/satchel/cmd/bench/internal/baseline"
	"github.com/satchel/satchel/cmd/bench/internal/blog"
	"github.com/satchel/satchel/cmd/bench/internal/dataset"
)

// sampleSize is how many of a run's calls are checked for content.
const sampleSize = 50

// A bench is the two seeded databases.
type bench struct {
	options
	set               dataset.Set
	satchel, baseline contender
	progress          *log.Logger
}

// A result is one workload's runs, a round at a time.
type result struct {
	workload          workload
	satchel, baseline []measurement
}

// A measurement is what one run on one server showed.
type measurement struct {
	perSecond float64
	p99       time.Duration
	// peakMemory is in bytes, and 0 if it is not known.
	peakMemory int64
}

// benchAPI compares Satchel with the baseline.
func benchAPI(ctx context.Context, o options, progress *log.Logger) (table string, err error) {
	if err := findWrk(); err != nil {
		return "", err
	}
	b, err := newBench(ctx, o, progress)
	if err != nil {
		return "", fmt.Errorf("seeding: %w", err)
	}
	defer func() { err = errors.Join(err, b.satchel.postgres.drop()) }()
	results, err := b.measureAll(ctx)
	if err != nil {
		return "", err
	}
	return report(o, results), nil
}

// newBench seeds the databases. The caller must drop Satchel's copy in PostgreSQL.
func newBench(ctx context.Context, o options, progress *log.Logger) (b *bench, err error) {
	b = &bench{options: o, set: dataset.Set{Rows: o.rows}, progress: progress}
	if b.satchel, err = seedPosts(ctx, o, roleSatchel, b.set, progress); err != nil {
		return nil, err
	}
	if b.baseline, err = seedPosts(ctx, o, roleBaseline, b.set, progress); err != nil {
		return nil, err
	}
	return b, b.satchel.copyToPostgres(ctx, o.postgres)
}

// seedPosts returns a contender whose database has a set of posts.
func seedPosts(ctx context.Context, o options, role string, set dataset.Set, progress *log.Logger) (c contender, err error) {
	c = contender{role: role, seed: o.seedPath(fmt.Sprint(role, "-", set.Rows))}
	c.key, err = seedOnce(c.seed, func() (string, error) {
		progress.Printf("seeding %s", c.seed)
		switch role {
		case roleSatchel:
			return blog.Seed(ctx, c.seed, set)
		case roleTeams:
			return blog.SeedWithTeams(ctx, c.seed, set)
		}
		return "", baseline.Seed(ctx, c.seed, set)
	})
	return c, err
}

// seedOnce calls seed to make the database at path, unless an earlier run has left it there, and
// returns its API keys. They are kept in a file that is written last, and so marks it as complete.
func seedOnce(path string, seed func() (keys string, err error)) (string, error) {
	if kept, err := os.ReadFile(path + ".key"); err == nil {
		return string(kept), nil
	}
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	keys, err := seed()
	if err != nil {
		return "", err
	}
	return keys, os.WriteFile(path+".key", []byte(keys), 0o600)
}

// measureAll goes through all the workloads in each round, so that a slow spell
// of the machine's spoils one run of several workloads rather than all runs of one.
func (b *bench) measureAll(ctx context.Context) ([]result, error) {
	results := make([]result, len(b.workloads))
	for round := 1; round <= b.rounds; round++ {
		for i, w := range b.workloads {
			results[i].workload = w
			if err := b.measureBoth(ctx, &results[i], round); err != nil {
				return nil, err
			}
		}
	}
	return results, nil
}

// measureBoth adds a run of each server to a result. They take turns to go first.
func (b *bench) measureBoth(ctx context.Context, r *result, round int) error {
	order := []contender{b.satchel, b.baseline}
	if round%2 == 0 {
		slices.Reverse(order)
	}
	for _, c := range order {
		m, err := b.measure(ctx, c, r.workload, round)
		if err != nil {
			return fmt.Errorf("%s on %s: %w", r.workload.name, c.role, err)
		}
		b.progress.Printf("round %d/%d  %-13s  %-8s  %6.0f/s  p99 %s ms",
			round, b.rounds, r.workload.name, c.role, m.perSecond, milliseconds(m.p99))
		if c == b.satchel {
			r.satchel = append(r.satchel, m)
		} else {
			r.baseline = append(r.baseline, m)
		}
	}
	return nil
}

func (b *bench) measure(ctx context.Context, c contender, w workload, round int) (m measurement, err error) {
	var profile string
	if c == b.satchel {
		profile = b.profilePath(fmt.Sprint(w.name, ".", round))
	}
	s, err := c.start(ctx, profile)
	if err != nil {
		return m, err
	}
	defer func() { err = errors.Join(err, s.stop()) }()

	// The round is the seed, so both servers get the same calls.
	d := &drawer{client: s.client, set: b.set, random: rand.New(rand.NewPCG(uint64(round), 0))}
	calls, err := w.draw(ctx, d)
	if err != nil {
		return m, err
	}
	if err := checkSample(ctx, s.client, calls[:sampleSize]); err != nil {
		return m, err
	}
	stopWriting := writeBeside(ctx, d, w.writesPerSecond)
	m, err = load{client: s.client, script: cmp.Or(w.script, replayScript), calls: calls[sampleSize:], duration: b.duration}.run(ctx, s.dir)
	m.peakMemory = s.peakMemory()
	return m, errors.Join(err, stopWriting())
}

// checkSample makes the reads first, since they expect the database as seeded.
func checkSample(ctx context.Context, c *client, sample []call) error {
	for _, reads := range []bool{true, false} {
		for _, call := range sample {
			if (call.method == http.MethodGet) != reads {
				continue
			}
			if _, err := c.do(ctx, call); err != nil {
				return err
			}
		}
	}
	return nil
}

// writeBeside creates posts at a steady rate until stop is called. A write does
// not wait for the one before, or a slow server would be spared some.
func writeBeside(ctx context.Context, d *drawer, perSecond int) (stop func() error) {
	if perSecond == 0 {
		return func() error { return nil }
	}
	var writes errgroup.Group
	done := make(chan struct{})
	writes.Go(func() error {
		ticks := time.Tick(time.Second / time.Duration(perSecond))
		for {
			select {
			case <-done:
				return nil
			case <-ticks:
				create := d.create()
				writes.Go(func() error {
					_, err := d.client.do(ctx, create)
					return err
				})
			}
		}
	})
	return func() error {
		close(done)
		return writes.Wait()
	}
}
