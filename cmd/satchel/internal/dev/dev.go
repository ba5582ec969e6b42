// Package dev is "satchel dev": it serves an app, and builds it anew whenever its source changes.
//
// A proxy holds the app's address, and each build runs behind it on a port of its own. The last
// good server stops only once the next one answers, so a build that fails to compile or to start
// takes nothing away.
package dev

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"
)

// A Config says what to serve.
type Config struct {
	// Dir is the folder of the app's main package, in which it also runs.
	Dir string
	// Args are the flags for the app's command "serve".
	Args []string
	// The app writes to Stdout and Stderr. What happens to it is told on Stderr.
	Stdout, Stderr io.Writer
}

// Run serves until ctx ends. By then every process that it started has ended, and its temporary files are gone.
func Run(ctx context.Context, config Config) (err error) {
	addr, args, err := takeAddr(config.Args)
	if err != nil {
		return err
	}
	temp, err := os.MkdirTemp("", "satchel-dev-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(temp)) }()
	builder, err := newBuilder(ctx, config.Dir, temp)
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", addr)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --addr", err)
	}

	var terminal sync.Mutex
	s := &session{
		builder: builder, watcher: newWatcher(builder.root), proxy: newProxy(),
		args: args, origin: originOf(listener.Addr()),
		stdout: sharedWriter{&terminal, config.Stdout}, stderr: sharedWriter{&terminal, config.Stderr},
	}
	front := &http.Server{Handler: s.proxy, ReadHeaderTimeout: time.Minute}
	ctx, fail := context.WithCancel(ctx)
	defer fail()
	served := make(chan error, 1)
	go func() {
		served <- front.Serve(listener)
		fail()
	}()

	s.say("building; the app will be at %s", s.origin)
	s.rebuildOnChange(ctx)
	s.stop()
	closeErr := front.Close()
	if err := <-served; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return closeErr
}

// A session is one run of the command.
type session struct {
	builder *builder
	watcher *watcher
	proxy   *proxy
	// args are for each server, and origin is the URL of the proxy.
	args           []string
	origin         string
	stdout, stderr io.Writer
	// servers counts those that have been started and have not ended.
	servers sync.WaitGroup
}

// rebuildOnChange makes one attempt at a time, until ctx ends. A change cuts the present one short.
func (s *session) rebuildOnChange(ctx context.Context) {
	for ctx.Err() == nil {
		s.proxy.hold()
		sources := s.watcher.awaitQuiet(ctx)
		attemptCtx, abandon := context.WithCancel(ctx)
		var attempt sync.WaitGroup
		attempt.Go(func() { s.attempt(attemptCtx, sources) })
		changed := s.watcher.awaitChange(ctx)
		abandon()
		attempt.Wait()
		if changed != "" {
			s.say("%s has changed", changed)
		}
	}
}

// attempt serves the source as it now is, or says why it cannot.
func (s *session) attempt(ctx context.Context, sources snapshot) {
	began := time.Now()
	next, failed := s.buildAndStart(ctx, sources)
	switch {
	case failed == nil:
		s.proxy.switchTo(next).stop()
		s.say("serving at %s, after %.1f s", s.origin, time.Since(began).Seconds())
		s.servers.Go(func() { s.reportExit(next) })
	case ctx.Err() != nil:
		return
	case s.proxy.fail(*failed):
		s.say("%s; the last good build still serves", failed.What)
	default:
		s.say("%s; save a file to try again", failed.What)
	}
	// This comes last because it takes a while. If it fails, as with a broken go.mod, the old list stays.
	if packages, err := s.builder.localPackages(ctx); err == nil {
		s.watcher.follow(packages, began)
	}
}

func (s *session) buildAndStart(ctx context.Context, sources snapshot) (*server, *failure) {
	binary, err := s.builder.build(ctx, sources)
	if err != nil {
		if ctx.Err() == nil {
			fmt.Fprintln(s.stderr, err)
		}
		return nil, &failure{What: "the app does not build", Output: err.Error()}
	}
	next, err := s.start(ctx, binary)
	if err != nil {
		// The terminal has had the server's output already.
		if strings.Contains(err.Error(), " schema apply") {
			s.say(`run those in another terminal, with "go run ." for the app's name and with the same --db; then save a file`)
		}
		return nil, &failure{What: "the app does not start", Output: err.Error()}
	}
	return next, nil
}

// reportExit waits for a server to end, and tells of it unless it had been replaced.
func (s *session) reportExit(running *server) {
	<-running.ended
	if s.proxy.lose(running, failure{What: "the app has stopped", Output: running.lastWords().Error()}) {
		s.say("the app has stopped (%v); save a file to start it again", running.state)
	}
}

func (s *session) stop() {
	s.proxy.switchTo(nil).stop()
	s.servers.Wait()
}

func (s *session) say(format string, args ...any) {
	fmt.Fprintf(s.stderr, "satchel dev: "+format+"\n", args...)
}

// A sharedWriter lets several processes write to the terminal. It reports no errors,
// as a server must not die of a closed pipe before it has stopped cleanly.
type sharedWriter struct {
	mu *sync.Mutex
	to io.Writer
}

func (w sharedWriter) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	_, _ = w.to.Write(p)
	return len(p), nil
}
