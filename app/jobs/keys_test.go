package jobs_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestAKeyReplacesAndCancelsAWaitingJob(t *testing.T) {
	var did journal
	var other *jobs.Job[string]
	r := startOn(t, "", func(a *app.App) { other = jobs.Define(a.Jobs, "other", did.add) }, did.add)
	r.enqueue("first", jobs.Key(7), jobs.After(time.Hour))
	r.enqueue("moved", jobs.Key("7"), jobs.After(3*time.Hour))
	r.enqueue("cancelled", jobs.Key(8), jobs.After(time.Hour))
	check(t, other.Enqueue(r.system, "of another name", jobs.Key(8), jobs.After(time.Hour)))
	check(t, r.work.Cancel(r.system, jobs.Key(8)))
	check(t, r.work.Cancel(r.system, jobs.Key("none")))
	_ = r.DB.InTx(r.system, func(ctx context.Context) error {
		check(t, r.work.Cancel(ctx, jobs.Key(7)))
		return errDown
	})
	check(t, r.pass(2*time.Hour))
	did.want(t, "of another name")
	check(t, r.pass(2*time.Hour))
	did.want(t, "moved")

	r.enqueue("the key is free again", jobs.Key(7))
	r.RunDue()
	did.want(t, "the key is free again")
}

func TestOrganisationsShareKeysOnlyWithTheSystem(t *testing.T) {
	var did journal
	r := start(t, did.add)
	north, south := r.AsIn("north", "owner").Context(), r.AsIn("south", "owner").Context()
	queueIn := func(ctx context.Context, text, key string) {
		check(t, r.work.Enqueue(ctx, text, jobs.Key(key), jobs.After(time.Hour)))
	}
	queueIn(north, "north's", "digest")
	queueIn(south, "south's", "digest")
	queueIn(north, "north's own", "mine")
	check(t, r.work.Cancel(south, jobs.Key("mine")))
	queueIn(r.system, "imported", "visit 1")
	queueIn(north, "edited", "visit 1")
	queueIn(north, "booked", "visit 2")
	check(t, r.work.Cancel(r.system, jobs.Key("visit 2")))
	check(t, r.pass(2*time.Hour))
	did.want(t, "north's", "south's", "north's own", "edited")
}

func TestAJobWaitsForTheRunningOneWithItsKeyWhichIsNotTriedAgain(t *testing.T) {
	g := newGate()
	r := start(t, g.run)
	r.enqueue("old", jobs.Key(1))
	testwait.Receive(t, "the old job", g.entered)
	r.enqueue("new", jobs.Key(1))
	r.enqueue("later, with another key", jobs.Key(2))
	if got := testwait.Receive(t, "the next job", g.entered); got != "later, with another key" {
		t.Fatalf("%q started beside the old job", got)
	}
	check(t, r.work.Cancel(r.system, jobs.Key(2)))
	g.outcome <- errDown
	g.outcome <- errDown
	if got := testwait.Receive(t, "the new job", g.entered); got != "new" {
		t.Fatalf("%q started", got)
	}
	testwait.Until(t, "both to fail", func() bool { return len(r.list(queue.Failed)) == 2 })
	for _, failed := range r.list(queue.Failed) {
		if failed.Key != "1" {
			continue
		}
		if err := r.queue.Retry(r.system, failed.ID); crud.CodeOf(err) != crud.CodeConflict {
			t.Errorf("a retry beside the job that replaced it gave %v", err)
		}
	}
	g.outcome <- nil
	_ = r.pass(time.Hour)
	if len(g.entered) > 0 {
		t.Errorf("%q ran again", <-g.entered)
	}
}

func TestAJobCanQueueItsOwnSuccessor(t *testing.T) {
	var did journal
	var r *rig
	r = start(t, func(ctx context.Context, text string) error {
		if len(text) < 3 {
			check(t, r.work.Enqueue(ctx, text+"x", jobs.Key("chain")))
		}
		return did.add(ctx, fmt.Sprint(text, " ", ctx.Err()))
	})
	r.enqueue("x", jobs.Key("chain"))
	r.RunDue()
	did.want(t, "x <nil>", "xx <nil>", "xxx <nil>")
}

func TestConcurrentJobsWithOneKeyLeaveOne(t *testing.T) {
	var did journal
	r := start(t, did.add)
	var writers sync.WaitGroup
	for range 6 {
		writers.Go(func() {
			for range 10 {
				if err := r.work.Enqueue(r.system, "one", jobs.Key("same"), jobs.After(time.Hour)); err != nil {
					t.Error(err)
				}
			}
		})
	}
	testwait.Call(t, "the writers", writers.Wait)
	check(t, r.pass(2*time.Hour))
	did.want(t, "one")
}
