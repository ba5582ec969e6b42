package dev

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// A server is one build of the app while it runs.
type server struct {
	addr      string
	interrupt context.CancelFunc
	// ended is closed once the process has ended. Only then may state and stderr be read.
	ended  chan struct{}
	state  *os.ProcessState
	stderr tail
}

// start runs a binary, and returns once it answers requests. If it fails or ctx ends, the process has ended.
// The binary's folder is removed when the process ends.
func (s *session) start(ctx context.Context, binary string) (*server, error) {
	remove := func() { _ = os.RemoveAll(filepath.Dir(binary)) } // the end of the session tries again
	addr, err := freeAddr(ctx)
	if err != nil {
		remove()
		return nil, err
	}
	// The server is to outlast the attempt that starts it.
	running, interrupt := context.WithCancel(context.WithoutCancel(ctx))
	next := &server{addr: addr, interrupt: interrupt, ended: make(chan struct{})}
	cmd := command(running, s.builder.dir, binary, append([]string{"serve", "--addr", addr}, s.args...)...)
	cmd.Stdout, cmd.Stderr = s.stdout, io.MultiWriter(s.stderr, &next.stderr)
	if os.Getenv("SATCHEL_BASE_URL") == "" {
		cmd.Env = append(cmd.Environ(), "SATCHEL_BASE_URL="+s.origin)
	}
	if err := cmd.Start(); err != nil {
		interrupt()
		remove()
		fmt.Fprintln(s.stderr, err)
		return nil, err
	}
	s.servers.Go(func() {
		_ = wait(cmd) // the state says how it ended
		next.state = cmd.ProcessState
		interrupt()
		remove()
		close(next.ended)
	})

	for !next.answers(ctx) {
		select {
		case <-time.After(5 * time.Millisecond):
		case <-next.ended:
			return nil, next.lastWords()
		case <-ctx.Done():
			interrupt()
			<-next.ended
			return nil, ctx.Err()
		}
	}
	return next, nil
}

func freeAddr(ctx context.Context) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// answers reports whether the server has finished starting. It listens earlier than that, so this may wait.
// The request is "OPTIONS *", which net/http answers without asking the app.
func (s *server) answers(ctx context.Context) bool {
	request, err := http.NewRequestWithContext(ctx, http.MethodOptions, "http://"+s.addr, nil)
	if err != nil {
		return false
	}
	request.URL.Opaque = "*"
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	return err == nil && response.Body.Close() == nil
}

// stop asks a server to stop, unless it is nil, and does not wait.
func (s *server) stop() {
	if s != nil {
		s.interrupt()
	}
}

// lastWords returns the end of what a server that has ended wrote to standard error, and how it ended.
func (s *server) lastWords() error {
	return errors.New(strings.TrimSpace(strings.ToValidUTF8(string(s.stderr), "") + "\n" + s.state.String()))
}

// A tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	const most = 32 << 10
	*t = append(*t, p...)
	*t = (*t)[max(0, len(*t)-most):]
	return len(p), nil
}
