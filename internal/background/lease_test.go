package background_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/testwait"
)

// A process has a database open, and background work on it.
type process struct {
	*background.Group
	t  *testing.T
	db *crud.DB
}

func start(t *testing.T, address string, leaseTime time.Duration) process {
	db, err := crud.Open(t.Context(), address)
	if err != nil {
		t.Fatal(err)
	}
	leases := *bridge.Background(db)
	leases.LeaseTime = leaseTime
	p := process{Group: background.NewGroup(quiet, &leases), t: t, db: db}
	t.Cleanup(func() {
		p.Stop()
		if err := db.Close(); err != nil {
			t.Error(err)
		}
	})
	return p
}

func (p process) hourly(run func(context.Context)) {
	p.Repeat(background.Task{Name: "work", Every: time.Hour, Leased: true, Run: func(ctx context.Context) error {
		run(ctx)
		return nil
	}})
}

func (p process) exec(query string, args ...any) {
	if _, err := p.db.Bun(p.t.Context()).ExecContext(p.t.Context(), query, args...); err != nil {
		p.t.Fatal(err)
	}
}

func (p process) number(query string) (n int64) {
	if err := p.db.Bun(p.t.Context()).NewRaw(query).Scan(p.t.Context(), &n); err != nil {
		p.t.Fatal(err)
	}
	return n
}

func (p process) expiry() time.Time {
	return time.UnixMilli(p.number("SELECT coalesce(max(expires), 0) FROM satchel_leases"))
}

func TestConcurrentProcessesRunALeasedTaskOnceInAPeriod(t *testing.T) {
	address := dbtest.New(t)
	var processes []process
	for range 4 {
		processes = append(processes, start(t, address, time.Minute))
	}
	var runs atomic.Int32
	for _, p := range processes {
		p.hourly(func(context.Context) { runs.Add(1) })
	}
	testwait.Until(t, "the end of the run", func() bool { return time.Until(processes[0].expiry()) > 50*time.Minute })

	// Nor does a restart add a run.
	start(t, address, time.Minute).hourly(func(context.Context) { runs.Add(1) })
	time.Sleep(200 * time.Millisecond)
	if runs.Load() != 1 {
		t.Errorf("it ran %d times", runs.Load())
	}
}

func TestConcurrentProcessTakesOverWhenALeaseEnds(t *testing.T) {
	for name, expires := range map[string]time.Duration{"a dead holder's": 300 * time.Millisecond, "a wrong clock's": 24 * time.Hour} {
		p, ran := start(t, dbtest.New(t), time.Minute), make(chan time.Time, 1)
		until := time.Now().Add(expires).Truncate(time.Millisecond)
		p.exec("INSERT INTO satchel_leases VALUES ('work', 'gone', ?)", until.UnixMilli())
		p.hourly(func(context.Context) { ran <- time.Now() })
		if at := testwait.Receive(t, "the run after "+name+" lease", ran); expires < time.Hour && at.Before(until) {
			t.Errorf("it ran %v before %s lease had expired", until.Sub(at), name)
		}
	}
}

func TestConcurrentHolderRenewsItsLeaseAndStopsIfItIsLost(t *testing.T) {
	const term = 3 * time.Second
	p, running, ended := start(t, dbtest.New(t), term), make(chan struct{}), make(chan struct{})
	p.hourly(func(ctx context.Context) {
		close(running)
		<-ctx.Done()
		close(ended)
	})
	testwait.Receive(t, "the run", running)
	first := p.expiry()
	testwait.Until(t, "a renewal", func() bool { return p.expiry().After(first) })

	theirs := time.Now().Add(time.Minute).UnixMilli()
	p.exec("UPDATE satchel_leases SET holder = 'another', expires = ?", theirs)
	testwait.Receive(t, "the end of the run", ended)
	p.Stop()
	if p.expiry().UnixMilli() != theirs {
		t.Error("it changed a lease that it had lost")
	}
}

func TestConcurrentStopHandsAnUnfinishedRunOn(t *testing.T) {
	address, running := dbtest.New(t), make(chan string, 2)
	for i := range 2 {
		p := start(t, address, time.Hour)
		p.hourly(func(ctx context.Context) {
			running <- fmt.Sprint(i)
			<-ctx.Done()
		})
		testwait.Receive(t, fmt.Sprint("the run of process ", i), running)
		p.Stop()
	}
}

func TestDeleteRowsTakesAllThatMeetTheConditionAndNoOthers(t *testing.T) {
	p := start(t, dbtest.New(t), 0)
	p.exec("CREATE TABLE crumbs (id BIGINT PRIMARY KEY, owner TEXT)")
	p.exec(`INSERT INTO crumbs WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)
		SELECT i, CASE WHEN i % 2 = 0 THEN 'who?' ELSE 'kept' END FROM n`)
	if err := bridge.Background(p.db).DeleteRows(t.Context(), "crumbs", "id", "owner = ? AND id > ?", "who?", 10); err != nil {
		t.Fatal(err)
	}
	if left := p.number("SELECT count(*) FROM crumbs"); left != 2505 {
		t.Errorf("%d rows are left, want the odd ones and five more", left)
	}
}

func TestConcurrentWriterDoesNotLeaveATaskWithAnExpiredLease(t *testing.T) {
	const term = 1500 * time.Millisecond
	p, left := start(t, dbtest.New(t), term), make(chan time.Duration, 1)
	p.exec("INSERT INTO satchel_leases VALUES ('work', 'an earlier process', 0)")
	err := p.db.InTx(t.Context(), func(ctx context.Context) error {
		_, err := p.db.Bun(ctx).ExecContext(ctx, "UPDATE satchel_leases SET holder = holder")
		p.hourly(func(context.Context) { left <- time.Until(p.expiry()) })
		time.Sleep(term + term/3)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	if left := testwait.Receive(t, "the run", left); left <= 0 {
		t.Errorf("the task began %v after its lease had expired", -left)
	}
}
