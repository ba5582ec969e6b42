// Bench measures a Satchel app against the same API written by hand with
// net/http, bun and encoding/json. It needs wrk.
//
//	go run ./cmd/bench
//	go run ./cmd/bench -rows 5000 -duration 1s -rounds 1 -only get,create
//	go run ./cmd/bench -scale
//	go run ./cmd/bench -subscribers 1000
//	go run ./cmd/bench -sheets
//	go run ./cmd/bench -limits
//	go run ./cmd/bench -neighbours
//	go run ./cmd/bench -large
//	go run ./cmd/bench -jobs
//
// Progress goes to standard error, and a Markdown table to standard output.
// The method is described in docs/performance.md.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"
)

func main() {
	log.SetFlags(0)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if role := os.Getenv(roleVariable); role != "" {
		err = serveAs(ctx, role)
	} else {
		err = run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	}
	stop()
	if err != nil {
		log.Fatalf("bench: %v", err)
	}
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (err error) {
	o, err := parseOptions(args)
	if err != nil {
		return err
	}
	if o.profileDir != "" {
		if err := os.MkdirAll(o.profileDir, 0o750); err != nil {
			return err
		}
	}
	o.dir, err = os.MkdirTemp(o.dir, "bench-")
	if err != nil {
		return fmt.Errorf("%w; choose another folder with -dir", err)
	}
	defer func() { err = errors.Join(err, os.RemoveAll(o.dir)) }()

	measure := benchAPI
	switch {
	case o.scale:
		measure = benchScale
	case o.sheets:
		measure = benchSheets
	case o.limits:
		measure = benchLimits
	case o.large:
		measure = benchLarge
	case o.jobs:
		measure = benchJobs
	case o.neighbours:
		measure = benchNeighbours
	case o.subscribers > 0:
		measure = benchFeed
	}
	report, err := measure(ctx, o, log.New(stderr, "", log.Ltime))
	if err != nil {
		// After an interrupt, err tells only of what was cut short.
		return cmp.Or(context.Cause(ctx), err)
	}
	_, err = io.WriteString(stdout, report)
	return err
}

type options struct {
	rows, rounds int
	duration     time.Duration
	workloads    []workload
	// dir holds the files of one run, and seeds the databases that are kept for the next.
	dir, seeds                string
	profileDir, postgres      string
	scale, sheets, jobs       bool
	limits, large, neighbours bool
	// noises is -only, for -neighbours.
	noises      string
	subscribers int
}

// minRows leaves a post for each connection to change, and some to check.
const minRows = 200

func parseOptions(args []string) (o options, err error) {
	flags := flag.NewFlagSet("bench", flag.ExitOnError)
	flags.BoolVar(&o.scale, "scale", false, "time single requests, the admin's too, on -rows and on a tenth and a hundredth of them")
	flags.BoolVar(&o.sheets, "sheets", false, "import and export a million rows, or -rows, and report the rates and the peak memory")
	flags.BoolVar(&o.limits, "limits", false, "time requests below, at and beyond each default limit")
	flags.BoolVar(&o.neighbours, "neighbours", false, "time one organisation's requests while another sends the most costly ones")
	flags.BoolVar(&o.large, "large", false, "report the peak memory of bulk writes and schema changes")
	flags.BoolVar(&o.jobs, "jobs", false, "run empty jobs and time their starts, with none waiting and with a million, or -rows")
	flags.StringVar(&o.seeds, "seeds", "", "keep the seeded posts in `DIR`, and use those that are there")
	flags.IntVar(&o.subscribers, "subscribers", 0, "hold this many subscribers of the live feed, in place of measuring the API")
	flags.IntVar(&o.rows, "rows", 0, "seed this many posts (default 100000, or 1000000 with -scale)")
	flags.DurationVar(&o.duration, "duration", 10*time.Second, "the length of one run, in whole seconds")
	flags.IntVar(&o.rounds, "rounds", 5, "run each workload this many times on each server")
	flags.StringVar(&o.dir, "dir", ".", "keep the databases in a temporary folder inside `DIR`, which should be on a real disk")
	flags.StringVar(&o.profileDir, "cpuprofile", "", "write a CPU profile of each of Satchel's runs into `DIR`")
	flags.StringVar(&o.postgres, "postgres", "", "run Satchel on the PostgreSQL server at `URL`, whose role may create databases")
	only := flags.String("only", workloadNames(), "run just these `workloads`")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	if o.scale || o.sheets || o.jobs {
		o.rows = cmp.Or(o.rows, largeTable)
	}
	o.rows = cmp.Or(o.rows, 100_000)
	switch {
	case flags.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q; choose workloads with -only", flags.Arg(0))
	case o.rows < minRows:
		return o, fmt.Errorf("-rows must be at least %d", minRows)
	case o.subscribers < 0 || o.subscribers > maxSubscribers:
		return o, fmt.Errorf("-subscribers must be from 1 to %d", maxSubscribers)
	case o.rounds < 1:
		return o, errors.New("-rounds must be at least 1")
	case o.duration < time.Second || o.duration%time.Second != 0:
		return o, errors.New("-duration must be whole seconds, as in 10s")
	}
	if o.neighbours {
		if *only != workloadNames() {
			o.noises = *only
		}
		return o, nil
	}
	o.workloads, err = workloadsNamed(*only)
	return o, err
}

// seedPath returns the path of a seeded database that later runs may use again.
func (o options) seedPath(name string) string {
	return filepath.Join(cmp.Or(o.seeds, o.dir), name+".db")
}

// profilePath returns the path of a CPU profile, or "" if none is wanted.
func (o options) profilePath(name string) string {
	if o.profileDir == "" {
		return ""
	}
	return filepath.Join(o.profileDir, name+".pprof")
}
