package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/satchel/satchel/cmd/bench/internal/ticker"
)

const (
	ticksPerSecond = 10
	// maxSubscribers is as many feeds as one user may have.
	maxSubscribers = 2000
)

// A feedRun is what holding some subscribers showed.
type feedRun struct {
	// writes holds the time that each write took, and delays that from its start to each subscriber.
	writes, delays []time.Duration
	peakMemory     int64
}

// benchFeed writes at a steady rate while none, a tenth and all of the subscribers follow.
func benchFeed(ctx context.Context, o options, progress *log.Logger) (report string, err error) {
	c := contender{role: roleTicker, seed: filepath.Join(o.dir, "ticker.db")}
	keys, err := ticker.Seed(ctx, c.seed, o.subscribers)
	if err != nil {
		return "", fmt.Errorf("seeding: %w", err)
	}
	c.key = keys[0]
	if err := c.copyToPostgres(ctx, o.postgres); err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, c.postgres.drop()) }()

	var out strings.Builder
	out.WriteString("| Subscribers | Events delivered | Delay p50, ms | Delay p99, ms | Write p50, ms | Write p99, ms | " +
		"Peak memory, MB |\n|--:|--:|--:|--:|--:|--:|--:|\n")
	ticks := int(o.duration/time.Second) * ticksPerSecond
	for _, n := range slices.Compact([]int{0, len(keys) / 10, len(keys)}) {
		progress.Printf("holding %d subscribers", n)
		run, err := holdSubscribers(ctx, c, keys[:n], ticks)
		if err != nil {
			return "", err
		}
		fmt.Fprintf(&out, "| %d | %d | %s | %s | %s |\n",
			n, len(run.delays), middleAndTail(run.delays), middleAndTail(run.writes), megabytes(run.peakMemory))
	}
	fmt.Fprintf(&out, "\n%d writes, %d a second. Each subscriber has its own key, and half use WebSockets. ", ticks, ticksPerSecond)
	return out.String() + machine, nil
}

// holdSubscribers starts a server, opens a feed for each key, and writes ticks.
func holdSubscribers(ctx context.Context, c contender, keys []string, ticks int) (run feedRun, err error) {
	s, err := c.start(ctx, "")
	if err != nil {
		return run, err
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	ctx, leave := context.WithCancel(ctx)
	defer leave()

	group, ctx := errgroup.WithContext(ctx)
	arrivals := make([][]time.Time, len(keys))
	for i, key := range keys {
		subscribe := subscribeToEvents
		if i%2 == 1 {
			subscribe = subscribeToSocket
		}
		next, err := subscribe(ctx, s.url+"/api/_changes", http.Header{"Authorization": {"Bearer " + key}})
		if err != nil {
			return run, fmt.Errorf("subscriber %d: %w", i+1, err)
		}
		group.Go(func() (err error) {
			arrivals[i], err = next.take(ticks)
			return err
		})
	}
	var starts []time.Time
	group.Go(func() (err error) {
		starts, run.writes, err = writeTicks(ctx, s.client, ticks)
		time.AfterFunc(requestTimeout, leave) // or a lost event would be waited for without end
		return err
	})
	if err := group.Wait(); err != nil {
		return run, err
	}
	for _, times := range arrivals {
		for i, arrived := range times {
			run.delays = append(run.delays, arrived.Sub(starts[i]))
		}
	}
	run.peakMemory = s.peakMemory()
	return run, nil
}

func writeTicks(ctx context.Context, c *client, ticks int) (starts []time.Time, took []time.Duration, err error) {
	pace := time.NewTicker(time.Second / ticksPerSecond)
	defer pace.Stop()
	for n := 0; err == nil && n < ticks; n++ {
		body := fmt.Sprintf(`{"number": %d, "text": %q}`, n, strings.Repeat("tick ", 40))
		<-pace.C
		starts = append(starts, time.Now())
		_, err = c.do(ctx, call{method: http.MethodPost, path: "/api/ticks", body: body, check: contains(`"number"`)})
		took = append(took, time.Since(starts[n]))
	}
	return starts, took, err
}

// middleAndTail returns the cells for the median of some times, and for their 99th percentile.
func middleAndTail(times []time.Duration) string {
	if len(times) == 0 {
		return "n/a | n/a"
	}
	slices.Sort(times)
	return milliseconds(median(times)) + " | " + milliseconds(times[len(times)*99/100])
}
