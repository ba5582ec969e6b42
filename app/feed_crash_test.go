package app_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

const serverVariable = "APP_TEST_SERVER"

// With serverVariable set, the tests' program is a server that can be killed.
func init() {
	if os.Getenv(serverVariable) != "" {
		app.Main(app.Config{Name: "notes"}, liveNotes)
		os.Exit(0)
	}
}

// spawn serves in another process, which is killed when ctx ends.
func (p program) spawn(ctx context.Context) (s *server, wait func()) {
	p.t.Helper()
	command := exec.CommandContext(ctx, must(os.Executable()), "serve", "--db", p.db, "--addr", "127.0.0.1:0")
	command.Env, command.Stderr = append(os.Environ(), serverVariable+"=1"), io.Discard
	stdout := must(command.StdoutPipe())
	check(p.t, command.Start())
	var greeting string
	testwait.Call(p.t, "the server to start", func() { greeting = must(bufio.NewReader(stdout).ReadString('\n')) })
	return &server{t: p.t, url: apiLine.FindStringSubmatch(greeting)[1]}, func() { _ = command.Wait() }
}

// writeUntilKilled writes notes whose titles count up, and between them transactions that are undone.
func writeUntilKilled(s *server, key, writer string) {
	const batch = `{"operations": [{"method": "POST", "resource": "notes", "body": {"title": "%s"}}, {"method": "POST", "resource": "notes", "body": {"title": "%s"}}]}`
	for n, status := 0, http.StatusOK; status != 0; n += 2 {
		s.call(key, "POST", "/api/_batch", fmt.Sprintf(batch, "undone", "doomed"))
		status, _ = s.call(key, "POST", "/api/_batch", fmt.Sprintf(batch, fmt.Sprintf("%s %05d", writer, n), fmt.Sprintf("%s %05d", writer, n+1)))
	}
}

// A listener resumes a feed wherever it can.
type listener struct {
	t       *testing.T
	key, id string
	titles  []string
}

// listen takes events until it has had some more notes, or the feed ends.
func (l *listener) listen(ctx context.Context, follow transport, url string, notes int) {
	ctx, cancel := context.WithTimeout(ctx, testwait.Limit)
	l.t.Cleanup(cancel)
	header := bearer(l.key)
	header.Set("Last-Event-ID", l.id)
	for next := must(follow(ctx, url, header)); notes != 0; {
		e := must(next())
		switch l.id = e.ID; e.Type {
		case crud.EventCreate:
			var note Note
			check(l.t, json.Unmarshal(e.Record, &note))
			l.titles, notes = append(l.titles, note.Title), notes-1
		case crud.EventEnd:
			return
		case crud.EventReload:
			l.t.Fatal("the feed could not be resumed")
		}
	}
}

func TestSubscriberSeesEachCommittedChangeOnceThoughServersAreKilled(t *testing.T) {
	testwait.SkipIfShort(t, "kills processes")
	p := notesProgram(t)
	p.setup = liveNotes
	l := &listener{t: t, key: p.ownerKey()}
	// This one goes on writing beside those that are killed, as a replica or a command would.
	other := p.serve()
	l.listen(t.Context(), followEvents, other.url+"/api/_changes?follow=false", -1)

	for life, follow := range []transport{followEvents, followSocket, followEvents} {
		alive, kill := context.WithCancel(t.Context())
		s, wait := p.spawn(alive)
		var writers sync.WaitGroup
		for w := range 4 {
			writers.Go(func() { writeUntilKilled(s, l.key, fmt.Sprint(life, "-", w)) })
		}
		writers.Go(func() {
			for n := range 10 {
				other.want(l.key, "POST", "/api/notes", fmt.Sprintf(`{"title": "%d-other %05d"}`, life, n), 201)
			}
		})
		l.listen(alive, follow, s.url+"/api/_changes", 75)
		kill()
		wait()
		testwait.Call(t, "the writers to stop", writers.Wait)
	}
	l.listen(t.Context(), followEvents, other.url+"/api/_changes?follow=false", -1)

	db := must(crud.Open(t.Context(), p.db))
	var stored []string
	check(t, db.Bun(t.Context()).NewRaw("SELECT title FROM notes ORDER BY title").Scan(t.Context(), &stored))
	check(t, db.Close())
	// Each writer's notes are in order if sorting by writer alone sorts them all.
	writerOf := func(title string) string { return strings.Fields(title)[0] }
	slices.SortStableFunc(l.titles, func(a, b string) int { return strings.Compare(writerOf(a), writerOf(b)) })
	if !slices.Equal(l.titles, stored) || slices.Contains(stored, "undone") {
		t.Errorf("the feed told of\n%q\nand the database has\n%q", l.titles, stored)
	}
}
