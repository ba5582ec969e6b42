package fair_test

import (
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/satchel/satchel/internal/fair"
	"github.com/satchel/satchel/internal/testwait"
)

// work has each of some parties do 100 ms of work on a processor of its own, and returns how long that takes.
func work(t *testing.T, parties ...fair.Party) time.Duration {
	start := time.Now()
	var group sync.WaitGroup
	for _, party := range parties {
		pacer := fair.NewPacer(party)
		group.Go(func() {
			for range 20 {
				time.Sleep(5 * time.Millisecond)
				pacer.Step(t.Context())
			}
		})
	}
	testwait.Call(t, "the workers", group.Wait)
	return time.Since(start)
}

func TestLongWorkLeavesAProcessorOnlyWhileOthersAreThere(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	synctest.Test(t, func(t *testing.T) {
		for name, test := range map[string]struct {
			present fair.Party
			workers []fair.Party
			wantMS  int64
		}{
			"a user alone":                  {ann, []fair.Party{ann, ann, ann, ann}, 100},
			"a user beside a colleague":     {abe, []fair.Party{ann, ann, ann, ann}, 400},
			"one piece of work":             {gus, []fair.Party{ann}, 100},
			"colleagues alone":              {ann, []fair.Party{ann, abe, amy}, 100},
			"colleagues beside another":     {gus, []fair.Party{ann, abe, amy}, 300},
			"two organisations":             {gus, []fair.Party{ann, ann, gus, gus}, 200},
			"the program beside any caller": {gus, []fair.Party{{}, {}, {}}, 100},
		} {
			time.Sleep(time.Minute)
			fair.NewPacer(test.present)
			if got := work(t, test.workers...); (got - time.Duration(test.wantMS)*time.Millisecond).Abs() > 10*time.Millisecond {
				t.Errorf("%s: it took %v, want %d ms", name, got, test.wantMS)
			}
		}
	})
}
