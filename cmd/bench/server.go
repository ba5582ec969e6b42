package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"
)

const (
	loopback    = "127.0.0.1:0"
	stopTimeout = 30 * time.Second
)

// A contender is a server that can be started, with its seeded database.
type contender struct {
	role string
	seed string
	// key is its API key, if it needs one.
	key string
	// postgres, unless it is nil, is a copy of the seed that is served in its place.
	postgres *database
}

// A server is a contender running as a child process.
type server struct {
	*client
	command   *exec.Cmd
	interrupt context.CancelFunc
	log       bytes.Buffer
	dir       string
	launched  time.Time
	postgres  *database
}

// start serves a fresh copy of the seeded database, so that no run inherits
// another's rows or memory. The caller must stop the result.
func (c contender) start(ctx context.Context, profile string) (*server, error) {
	dir, err := os.MkdirTemp(filepath.Dir(c.seed), c.role+"-")
	if err != nil {
		return nil, err
	}
	s := &server{dir: dir}
	db, err := s.copySeed(ctx, c)
	if err != nil {
		return nil, err
	}
	greeting, err := s.launch(ctx, c.role, db, profile)
	if err != nil {
		return nil, err
	}
	url, err := readURL(greeting)
	s.client = newClient(url, c.key)
	if err != nil {
		return nil, errors.Join(err, s.stop())
	}
	return s, nil
}

func (s *server) copySeed(ctx context.Context, c contender) (address string, err error) {
	if c.postgres == nil {
		address = filepath.Join(s.dir, "posts.db")
		return address, copyFile(address, c.seed)
	}
	if s.postgres, err = newDatabase(ctx, c.postgres.server, c.postgres.name); err != nil {
		return "", err
	}
	return s.postgres.url, nil
}

// launch starts the process, and returns its standard output.
func (s *server) launch(ctx context.Context, role, db, profile string) (io.Reader, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	ctx, s.interrupt = context.WithCancel(ctx)
	s.command = exec.CommandContext(ctx, program, "serve", "--db", db, "--addr", loopback)
	s.command.Env = append(os.Environ(), roleVariable+"="+role, profileVariable+"="+profile)
	s.command.Stderr = &s.log
	s.command.Cancel = func() error { return s.command.Process.Signal(os.Interrupt) }
	s.command.WaitDelay = stopTimeout
	if _, err := s.command.StdinPipe(); err != nil { // see exitWithParent
		return nil, err
	}
	stdout, err := s.command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	s.launched = time.Now()
	return stdout, s.command.Start()
}

var loopbackURL = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// readURL waits until a server says where it listens.
func readURL(greeting io.Reader) (string, error) {
	lines := bufio.NewScanner(greeting)
	for lines.Scan() {
		if url := loopbackURL.FindString(lines.Text()); url != "" {
			return url, nil
		}
	}
	return "", errors.Join(errors.New("the server did not start"), lines.Err())
}

// stop ends the process, and removes its database.
func (s *server) stop() error {
	s.http.CloseIdleConnections()
	s.interrupt()
	// Wait reports a clean exit after an interrupt as a cancellation.
	if err := s.command.Wait(); err != nil && !errors.Is(err, context.Canceled) {
		return fmt.Errorf("the server failed: %w\n%s", err, &s.log)
	}
	return errors.Join(os.RemoveAll(s.dir), s.postgres.drop())
}

var highWaterMark = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMemory returns the most bytes that the process has had resident, or 0 where
// there is no /proc to tell. The figure in rusage will not do: on Linux it starts
// from the parent's.
func (s *server) peakMemory() int64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.command.Process.Pid))
	match := highWaterMark.FindSubmatch(status)
	if match == nil {
		return 0
	}
	kibibytes, _ := strconv.ParseInt(string(match[1]), 10, 64) // it is all digits
	return kibibytes << 10
}

// copyFile syncs the copy, or the server's first commit would pay for that.
func copyFile(to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	target, err := os.Create(to)
	if err != nil {
		return errors.Join(err, source.Close())
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Sync(), target.Close(), source.Close())
}
