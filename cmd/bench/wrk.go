package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"
)

const connections = 32

// A workload's script is run after the common one.
var (
	//go:embed lua/common.lua
	commonScript string
	//go:embed lua/replay.lua
	replayScript string
	//go:embed lua/patch.lua
	patchScript string
)

func findWrk() error {
	if _, err := exec.LookPath("wrk"); err != nil {
		return errors.New("wrk is not on the PATH; install it, as with apt install wrk or brew install wrk")
	}
	return nil
}

// A load is one run of wrk.
type load struct {
	client   *client
	script   string
	calls    []call
	duration time.Duration
}

// A summary is what common.lua writes when a run ends.
type summary struct {
	Answers      int
	Microseconds int64
	P99          int64 // in microseconds
	SocketErrors int
}

// run keeps its files in dir. It fails unless every answer is a 2xx.
func (l load) run(ctx context.Context, dir string) (measurement, error) {
	if err := l.writeFiles(dir); err != nil {
		return measurement{}, err
	}
	command := exec.CommandContext(ctx, "wrk", l.arguments()...)
	command.Dir = dir
	if output, err := command.CombinedOutput(); err != nil {
		return measurement{}, fmt.Errorf("wrk: %w: %s", err, bytes.TrimSpace(output))
	}
	var s summary
	encoded, err := os.ReadFile(filepath.Join(dir, "summary.json"))
	if err := errors.Join(err, json.Unmarshal(encoded, &s)); err != nil {
		return measurement{}, fmt.Errorf("reading wrk's summary: %w", err)
	}
	switch {
	case s.SocketErrors > 0:
		return measurement{}, fmt.Errorf("%d requests were cut off, or took over %v", s.SocketErrors, requestTimeout)
	case s.Answers == 0:
		return measurement{}, errors.New("no request was answered; try a longer -duration")
	}
	elapsed := time.Duration(s.Microseconds) * time.Microsecond
	return measurement{perSecond: float64(s.Answers) / elapsed.Seconds(), p99: time.Duration(s.P99) * time.Microsecond}, nil
}

func (l load) writeFiles(dir string) error {
	var calls []byte
	for _, c := range l.calls {
		calls = fmt.Appendf(calls, "%s\t%s\t%s\t%s\n", c.method, c.path, c.version, c.body)
	}
	return errors.Join(
		os.WriteFile(filepath.Join(dir, "calls.tsv"), calls, 0o600),
		os.WriteFile(filepath.Join(dir, "load.lua"), []byte(commonScript+l.script), 0o600),
	)
}

// arguments asks for one thread. That outruns either server and leaves it the
// other cores, and the scripts' state need not be shared.
func (l load) arguments() []string {
	args := []string{
		"--threads", "1", "--connections", strconv.Itoa(connections), "--script", "load.lua",
		"--duration", seconds(l.duration), "--timeout", seconds(requestTimeout),
	}
	for name := range l.client.header {
		args = append(args, "--header", name+": "+l.client.header.Get(name))
	}
	return append(args, l.client.url)
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.0fs", d.Seconds()) }
