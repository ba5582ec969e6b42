package fair_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/satchel/satchel/internal/fair"
	"github.com/satchel/satchel/internal/testwait"
)

var (
	ann  = fair.Party{Organization: "acme", User: "ann"}
	abe  = fair.Party{Organization: "acme", User: "abe"}
	amy  = fair.Party{Organization: "acme", User: "amy"}
	gus  = fair.Party{Organization: "globex", User: "gus"}
	ines = fair.Party{Organization: "initech", User: "ines"}
)

// takeAll makes claims of one until the pool refuses, and returns their number. It stops far beyond any pool here.
func takeAll(pool *fair.Pool, party fair.Party) (taken int) {
	for taken < 10_000 && pool.Claim(party).Try(1) {
		taken++
	}
	return taken
}

func TestEachTakerLeavesSomeForTheNext(t *testing.T) {
	pool := fair.NewPool(16, 1)
	var got []int
	for _, party := range []fair.Party{ann, abe, amy, gus, {}, ines, fair.Urgent} {
		got = append(got, takeAll(pool, party))
	}
	if want := []int{8, 4, 0, 2, 2, 0, 1}; !slices.Equal(got, want) {
		t.Errorf("they got %v, want %v", got, want)
	}
}

func TestUrgentWorkHasTheSpareAndOneShare(t *testing.T) {
	pool := fair.NewPool(8, 2)
	if got := [2]int{takeAll(pool, fair.Urgent), takeAll(pool, ann)}; got != [2]int{6, 2} {
		t.Errorf("urgent work and then a user got %v, want 6 and 2", got)
	}
}

func TestAUserHasOneShareInAllOrganizations(t *testing.T) {
	pool := fair.NewPool(8, 0)
	takeAll(pool, ann)
	if got := takeAll(pool, fair.Party{Organization: "globex", User: "ann"}); got != 0 {
		t.Errorf("she got %d more", got)
	}
}

func TestOnlyALoneClaimGrowsPastItsShare(t *testing.T) {
	pool := fair.NewPool(100, 0)
	first, second := pool.Claim(ann), pool.Claim(ann)
	if !first.Try(10) || !second.Try(10) || first.Try(80) {
		t.Error("two claims are not held to half")
	}
	second.Release()
	if !first.Try(80) || first.Try(101) || pool.Used() != 80 {
		t.Errorf("a lone claim has %d of 100", pool.Used())
	}
}

func TestOrganizationsAndTheirUsersTakeTurns(t *testing.T) {
	var line fair.Line[string]
	for _, item := range []string{"ann1", "ann2", "ann3", "ann4"} {
		line.Push(ann, item)
	}
	line.Push(abe, "abe1")
	all := func(string) bool { return true }
	first, _ := line.Pop(all)
	line.Push(gus, "gus1")
	line.Push(gus, "gus2")
	line.Remove(ann, "ann3")
	order := []string{first}
	for item, found := line.Pop(all); found; item, found = line.Pop(all) {
		order = append(order, item)
	}
	if got, want := strings.Join(order, " "), "ann1 gus1 abe1 gus2 ann2 ann4"; got != want {
		t.Errorf("the order is %s, want %s", got, want)
	}
}

func TestALargeClaimIsNotOvertakenUnlessItGivesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool := fair.NewPool(100, 0)
		pool.Claim(ann).Set(10)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		large := make(chan error, 1)
		go func() { large <- pool.Claim(ann).Wait(ctx, 80) }()
		synctest.Wait()

		start := time.Now()
		if err := pool.Claim(ann).Wait(t.Context(), 10); err != nil || time.Since(start) != time.Minute {
			t.Errorf("the small claim got %v after %v", err, time.Since(start))
		}
		if err := <-large; !errors.Is(err, context.DeadlineExceeded) || pool.Used() != 20 {
			t.Errorf("the large claim got %v, and %d are used", err, pool.Used())
		}
	})
}

func TestConcurrentClaimsNeverExceedThePoolAndAllComeBack(t *testing.T) {
	const size = 4
	pool := fair.NewPool(size, 0)
	var held atomic.Int64
	var group sync.WaitGroup
	for i := range 40 {
		group.Go(func() {
			claim := pool.Claim([]fair.Party{ann, abe, gus, ines}[i%4])
			for patience := range 50 {
				ctx, cancel := context.WithTimeout(t.Context(), time.Duration(patience)*20*time.Microsecond)
				if claim.Wait(ctx, 1) == nil {
					if n := held.Add(1); n > size {
						t.Errorf("%d are held", n)
					}
					time.Sleep(10 * time.Microsecond)
					held.Add(-1)
					claim.Release()
				}
				cancel()
			}
		})
	}
	testwait.Call(t, "the claims", group.Wait)
	if used := pool.Used(); used != 0 {
		t.Errorf("%d are still used", used)
	}
}

func TestAWaitWithinALimitTellsItsOwnEndFromTheCallers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool := fair.NewPool(1, 0)
		held := pool.Claim(ann)
		held.Set(1)
		if err := pool.Claim(gus).WaitWithin(t.Context(), 1, time.Second); !errors.Is(err, fair.ErrTimeout) {
			t.Errorf("at the limit: %v", err)
		}
		hurried, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if err := pool.Claim(gus).WaitWithin(hurried, 1, time.Second); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("at the caller's deadline: %v", err)
		}
		time.AfterFunc(time.Millisecond, held.Release)
		if err := pool.Claim(gus).WaitWithin(t.Context(), 1, time.Second); err != nil || pool.Used() != 1 {
			t.Errorf("after a release: %v, with %d in use", err, pool.Used())
		}
	})
}
