package main

import (
	"path/filepath"
	"testing"

	"github.com/satchel/satchel/cmd/bench/internal/cabinet"
	"github.com/satchel/satchel/internal/testwait"
)

func TestEachLimitTakesItsDefaultAndRefusesMore(t *testing.T) {
	testwait.SkipIfShort(t, "puts a server under load")
	const rows = 10_001
	c := contender{role: roleCabinet, seed: filepath.Join(t.TempDir(), "cabinet.db")}
	var err error
	if c.key, err = cabinet.Seed(t.Context(), c.seed, rows); err != nil {
		t.Fatal(err)
	}
	s, err := c.start(testwait.Context(t), "")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = s.stop() }() // a server that has failed has failed a request
	for _, l := range limits(rows) {
		sizes := []int{l.most, l.most + 1, l.beyond}
		if l.most > 100<<20 {
			sizes = []int{1 << 20} // the whole of an import would take a minute
		}
		for _, n := range sizes {
			if _, err := l.try(testwait.Context(t), s.client, n); err != nil {
				t.Errorf("%s, with %d: %v", l.title, n, err)
			}
		}
	}
}
