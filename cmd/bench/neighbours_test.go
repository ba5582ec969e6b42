package main

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/satchel/satchel/cmd/bench/internal/desk"
	"github.com/satchel/satchel/internal/testwait"
)

func TestEachNoiseIsLegalAndTheQuietNeighbourIsServed(t *testing.T) {
	testwait.SkipIfShort(t, "puts a server under load")
	n, err := seedNeighbours(t.Context(), filepath.Join(t.TempDir(), "desk.db"), desk.NewData(connections, 1, 1), "")
	if err != nil {
		t.Fatal(err)
	}
	s, err := n.start(testwait.Context(t), "")
	if err != nil {
		t.Fatal(err)
	}
	c := newNoisyClient(s.url, n.noisyKeys[0])
	for _, one := range noises(n.data) {
		request := one.request(0)
		request.unread = false
		if status, start, err := c.send(testwait.Context(t), request); status != one.answer || err != nil {
			t.Errorf("%s: got %d %s (%v), want %d", one.name, status, start, err, one.answer)
		}
	}
	c.http.CloseIdleConnections()
	if err := s.stop(); err != nil {
		t.Error(err)
	}

	run, err := n.measure(testwait.Context(t), noisyReads(n.data), time.Second, "")
	if err != nil {
		t.Fatal(err)
	}
	if want := int(time.Second / quietEvery); len(run.clocked.gets) != want || len(run.clocked.creates) != want {
		t.Errorf("%d gets and %d creates were timed, want %d of each", len(run.clocked.gets), len(run.clocked.creates), want)
	}
}
