package crud_test

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

// holdWriter begins a transaction that has changed case 1, and returns the function that commits it.
func (o office) holdWriter() (commit func()) {
	o.t.Helper()
	begun, letGo := make(chan struct{}), make(chan struct{})
	ended := later(func() error {
		return o.db.InTx(o.t.Context(), func(ctx context.Context) error {
			_, err := o.db.Bun(ctx).NewRaw("UPDATE cases SET subject = 'held' WHERE id = 1").Exec(ctx)
			close(begun)
			<-letGo
			return err
		})
	})
	testwait.Receive(o.t, "the write to begin", begun)
	commit = sync.OnceFunc(func() {
		close(letGo)
		check(o.t, testwait.Receive(o.t, "the work to end", ended))
	})
	o.t.Cleanup(commit)
	return commit
}

func TestABatchOfGetsTakesNoTurnToWriteAndStoresNothing(t *testing.T) {
	o := newOffice(t, crud.Limits{WriteWait: time.Second})
	o.addCases(ann, 2, 1000)
	gets := batchOf(times(499, `{"method":"GET","resource":"cases","id":1}`), `{"method":"GET","resource":"cases","id":2}`)
	commit := o.holdWriter()
	got := call(t, as(ann, o.API), "POST /_batch", gets, "Idempotency-Key: k").is(200)
	equal(t, "results", len(got.pluck("results.etag")), 500)
	equal(t, "the first subject", got.pluck("results.body.subject")[0], "")
	commit()

	got = call(t, as(ann, o.API), "POST /_batch", gets, "Idempotency-Key: k").is(200)
	equal(t, "the first subject afterwards", got.pluck("results.body.subject")[0], "held")
	equal(t, "Idempotent-Replayed", got.header.Get("Idempotent-Replayed"), "")
}

func TestABatchOfGetsKeepsTheRulesOfOneThatWrites(t *testing.T) {
	o := newOffice(t, crud.Limits{})
	o.addCases(ann, 1, 1)
	o.addCases(bob, 1, 1)
	api := as(ann, o.API)
	call(t, api, "POST /remarks", `{"case_id":1}`).is(201)
	const remark = `{"method":"GET","resource":"remarks","id":1,"ref":"r"}`
	batch(t, api, remark, `{"method":"GET","resource":"cases","id":{"$ref":"r.case_id"}}`).yields("results.body.id", "1 1")
	mentions(t, batch(t, api, remark, `{"method":"GET","resource":"cases","id":2}`).fails(404, "not_found").body, `"index":1`)
	batch(t, api, `{"method":"GET","resource":"cases","id":1,"if_match":"\"old\""}`).fails(412, "precondition_failed")
}

func TestConcurrentBatchesOfGetsLetPresentersRead(t *testing.T) {
	var o office
	o = newOffice(t, crud.Limits{}, crud.WithPresenter(func(ctx context.Context, c *Case) map[string]int64 {
		time.Sleep(20 * time.Millisecond)
		again, err := o.cases.Get(ctx, fmt.Sprint(c.ID))
		if err != nil {
			return nil
		}
		return map[string]int64{"next": again.ID + 1}
	}))
	o.addCases(ann, 2, 1)
	together(t, 12, func(int) answer {
		return batch(t, o.as(ann), `{"method":"GET","resource":"cases","id":1,"ref":"c"}`, `{"method":"GET","resource":"cases","id":{"$ref":"c.next"}}`).
			yields("results.body.next", "2 3")
	})
}

func TestAStoredAnswerHasAnEighthOfTheLimit(t *testing.T) {
	o := newOffice(t, crud.Limits{AnswerBytes: 800_000})
	o.addCases(ann, 1, 30_000)
	updates := batchOf(times(4, `{"method":"PATCH","resource":"cases","id":1,"body":{"subject":"new"}}`))
	mentions(t, call(t, as(ann, o.API), "POST /_batch", updates, "Idempotency-Key: k").fails(413, "too_large").body, "limit of 100000 bytes")
	call(t, as(ann, o.API), "GET /cases/1", "").has(`{"subject":""}`)
	call(t, as(ann, o.API), "POST /_batch", updates).is(200)
}

func TestOneCallersWaitingWritesDoNotComeBeforeAnothers(t *testing.T) {
	var mu sync.Mutex
	var order []string
	proceed := make(chan struct{})
	o := newOffice(t, crud.Limits{}, crud.WithHooks(crud.Hooks[Case]{BeforeCreate: func(_ context.Context, c *Case) error {
		mu.Lock()
		order = append(order, c.OrganizationID)
		mu.Unlock()
		if c.OrganizationID == ann.OrganizationID {
			<-proceed
		}
		return nil
	}}))
	anns := later(func() []int {
		return together(t, 100, func(int) answer { return call(t, o.as(ann), "POST /cases", `{}`) })
	})
	time.Sleep(200 * time.Millisecond) // for them to get in line, without which the test is only easier
	bobs := later(func() answer { return call(t, o.as(bob), "POST /cases", `{}`) })
	time.Sleep(200 * time.Millisecond)
	if dbtest.OnPostgres() {
		testwait.Receive(t, "bob's write", bobs).is(201) // it needs no turn, only a connection
		bobs = later(func() answer { return answer{t: t, status: 201} })
	}
	close(proceed)
	testwait.Receive(t, "bob's write", bobs).is(201)
	equal(t, "ann's statuses", fmt.Sprint(slices.Compact(testwait.Receive(t, "ann's writes", anns))), "[201]")
	if place := slices.Index(order, bob.OrganizationID); place > 50 {
		t.Errorf("bob's write came after %d of ann's", place)
	}
}

func TestAnOrganizationRestsAfterALargeWriteHasHeldUpAnother(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	db := openAt(t, sqliteFile(t, ""), crud.WithLimits(crud.Limits{WriteWait: time.Minute}))
	begun := make(chan struct{})
	notes := declare[Note](t, db, crud.WithHooks(crud.Hooks[Note]{BeforeCreate: func(_ context.Context, n *Note) error {
		if n.Title == "slow" {
			close(begun)
			time.Sleep(time.Second)
		}
		return nil
	}}))
	api := mountAll(t, db, notes)
	large := func(t testingT, caller crud.Caller, first string) answer {
		const note = `{"method":"POST","resource":"notes","body":{"title":"%s"}}`
		return batch(t, as(caller, api), fmt.Sprintf(note, first), times(40, fmt.Sprintf(note, "more")))
	}
	first := later(func() answer { return large(t, ann, "slow") })
	testwait.Receive(t, "the write to begin", begun)
	_, err := notes.Create(crud.WithCaller(t.Context(), bob), &Note{Title: "waits"})
	check(t, err)
	testwait.Receive(t, "the first batch", first).is(200)

	large(impatient(t), abe, "next").fails(503, "unavailable")
	create(t, as(ann, notes), `{"title":"ordinary"}`)
	large(t, bob, "another's").is(200)
}

func TestColleaguesGoOnAfterAWriteThatProvedHeavy(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	db := openAt(t, sqliteFile(t, ""), crud.WithLimits(crud.Limits{WriteWait: time.Minute}))
	begun := make(chan struct{})
	notes := declare[Note](t, db, crud.WithHooks(crud.Hooks[Note]{BeforeUpdate: func(context.Context, *Note, *Note) error {
		close(begun)
		time.Sleep(time.Second)
		return nil
	}}))
	huge := seed(t, notes, Note{Title: "huge", Body: strings.Repeat("word ", 200_000)})[0]
	heavy := later(func() answer { return call(t, as(ann, notes), "PATCH /"+huge.ID, `{"done":true}`) })
	testwait.Receive(t, "the write to begin", begun)
	_, err := notes.Create(crud.WithCaller(t.Context(), bob), &Note{Title: "waits"})
	check(t, err)
	testwait.Receive(t, "the heavy write", heavy).is(200)

	create(t, as(abe, notes), `{"title":"a colleague's"}`)
	call(impatient(t), as(ann, notes), "POST /", `{"title":"her own"}`).fails(503, "unavailable")
}

func TestABulkWriteKeepsFewRecordsInMemoryForItsAfterCommitHook(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	const count, size = 600, 50_000
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	var atLast int64
	var typed, drafts []string
	o := newOffice(t, crud.Limits{}, crud.WithSearch[Case]("subject", "body"), crud.WithHooks(crud.Hooks[Case]{
		AfterUpdate: func(_ context.Context, _, c *Case) error {
			if c.ID == count {
				atLast, c.Subject = heap(), "from the hook"
			}
			return nil
		},
		AfterCommit: func(_ context.Context, change crud.Change[Case]) {
			if change.Action == crud.ActionUpdate {
				typed = append(typed, fmt.Sprintf("%q %q %d", change.Old.Subject, change.New.Subject, len(change.New.Body)))
			}
		},
	}), crud.WithDraftHooks(crud.DraftHooks{AfterCommit: func(_ context.Context, d *crud.Draft) {
		if d.Action == crud.ActionUpdate {
			drafts = append(drafts, fmt.Sprintf("%q %q %d", d.Old("subject"), d.Value("subject"), len(d.Value("body").(string))))
		}
	}}))
	o.addCases(ann, count, size)
	before := heap()
	call(t, o.as(ann), "PATCH /cases?filter=id:gt:0", `{"subject":"new"}`).has(`{"count":600}`)

	if grown := atLast - before; atLast == 0 || grown > count*size/2 {
		t.Errorf("the heap grew by %d bytes for records of %d", grown, count*size)
	}
	equal(t, "calls", [2]int{len(typed), len(drafts)}, [2]int{count, count})
	sameList(t, "the typed hook's changes", slices.Compact(typed), `"" "new" 50000`, `"" "from the hook" 50000`)
	sameList(t, "the draft hook's changes", slices.Compact(drafts), `"" "new" 50000`)
}

func TestAllOfALargeWriteIsFoundThoughOthersWroteMeanwhile(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	db := open(t)
	notes := declare[Note](t, db)
	api := mountAll(t, db, notes)
	operations := make([]string, 200)
	for i := range operations {
		operations[i] = `{"method":"POST","resource":"notes","body":{"title":"bulky","body":"` + numbered(1500, fmt.Sprintf("w%dx%%d", i)) + `"}}`
	}
	large := later(func() answer { return batch(t, misfitting(as(ann, api)), operations...) })
	others := 0
	for patience := testwait.Context(t); len(large) == 0 && patience.Err() == nil; others++ {
		create(t, as(bob, notes), `{"title":"slight"}`)
		list(t, notes, "q=slight").yields("pagination.total_count", fmt.Sprint(others+1))
	}
	testwait.Receive(t, "the large write", large).is(200)
	testwait.Until(t, "all to be found", func() bool { return len(list(t, notes, "q=bulky", "limit=200", "select=id").column("id")) == 200 })
	sameList(t, "problems", problems(t, db))
}

// raceForAMutex has a write a hold a mutex, which the hook of the next write b wants. It returns b's error.
func raceForAMutex(t *testing.T, wait, deadline time.Duration) (office, error) {
	var mutex sync.Mutex
	aWrites := make(chan struct{})
	o := newOffice(t, crud.Limits{WriteWait: wait}, crud.WithHooks(crud.Hooks[Case]{AfterCreate: func(_ context.Context, c *Case) error {
		if c.Subject == "a" {
			close(aWrites)
			time.Sleep(10 * time.Millisecond) // for b to get in line
		} else {
			mutex.Lock()
			defer mutex.Unlock()
		}
		return nil
	}}))
	ctx := crud.WithCaller(t.Context(), ann)
	a := later(func() error {
		mutex.Lock()
		defer mutex.Unlock()
		ctx, cancel := context.WithTimeout(ctx, deadline)
		defer cancel()
		_, err := o.cases.Create(ctx, &Case{Subject: "a"})
		return err
	})
	testwait.Receive(t, "the first write to begin", aWrites)
	b := later(func() error {
		_, err := o.cases.Create(ctx, &Case{Subject: "b"})
		return err
	})
	check(t, testwait.Receive(t, "the first write", a))
	return o, testwait.Receive(t, "the second write", b)
}

func TestAHookThatWaitsForAWriteInItsOwnCommitIsNamedAndUndone(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	t.Parallel()
	for _, limits := range [][2]time.Duration{{time.Second, time.Hour}, {time.Hour, 2 * time.Second}} {
		o, err := raceForAMutex(t, limits[0], limits[1])
		if dbtest.OnPostgres() {
			check(t, err) // no commit is shared
			continue
		}
		testwait.Until(t, "the two to share a commit", func() bool {
			if err == nil {
				o, err = raceForAMutex(t, limits[0], limits[1])
			}
			return err != nil
		})
		mentions(t, crud.ErrorOf(err).Message, "the hook AfterCreate of cases", "undone")
		mentions(t, o.log, "the hook AfterCreate of cases", "load_writes_test.go:")
		sameList(t, "cases", selectTexts(t, o.db, "SELECT subject FROM cases"), "a")
	}
}

// stuckAction returns an office whose action stall changes its case, and then waits for the test's end or letGo.
func stuckAction(t *testing.T, limits crud.Limits) (o office, stalled <-chan struct{}, letGo func()) {
	begun, proceed := make(chan struct{}), make(chan struct{})
	o = newOffice(t, limits, crud.WithAction("stall", func(ctx context.Context, _ *Case) error {
		_, err := o.db.Bun(ctx).NewRaw("UPDATE cases SET body = 'stalled'").Exec(ctx)
		close(begun)
		<-proceed
		return err
	}))
	letGo = sync.OnceFunc(func() { close(proceed) })
	t.Cleanup(letGo)
	o.addCases(ann, 1, 1)
	return o, begun, letGo
}

func TestAWriteThatGivesUpWaitingNamesWhatHeldItUp(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	t.Parallel()
	o, stalled, letGo := stuckAction(t, crud.Limits{WriteWait: time.Second})
	stuck := later(func() answer { return call(t, o.as(ann), "POST /cases/1/stall", "") })
	testwait.Receive(t, "the stalled request", stalled)
	mentions(t, call(t, o.as(ann), "PATCH /cases/1", `{"subject":"new"}`).fails(503, "unavailable").body, "the action stall of cases has been running")
	mentions(t, o.log, "the action stall of cases is holding up", "stuckAction")
	letGo()
	testwait.Receive(t, "the stuck request", stuck).is(200).has(`{"body":"stalled"}`)
}

func TestAStuckWriteIsUndoneAtItsLimitOrWhenItsCallerHasGone(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	for name, test := range map[string]struct {
		limit  time.Duration
		caller func(*testing.T) testingT
		reason string
	}{
		"limit":   {time.Second, func(t *testing.T) testingT { return t }, "(the limit is 1s); the action stall of cases"},
		"hang-up": {time.Hour, impatient, "the request ended"},
	} {
		t.Run(name, func(t *testing.T) {
			o, stalled, letGo := stuckAction(t, crud.Limits{WriteTimeout: test.limit})
			stuck := later(func() answer { return call(test.caller(t), o.as(ann), "POST /cases/1/stall", "") })
			testwait.Receive(t, "the stalled request", stalled)
			if test.limit == time.Second {
				// On PostgreSQL the wait for the row counts against the next write's own limit, which must end well after the first's.
				time.Sleep(test.limit * 3 / 4)
			}
			call(t, o.as(ann), "PATCH /cases/1", `{"subject":"new"}`).is(200)
			letGo()
			mentions(t, testwait.Receive(t, "the stuck request", stuck).fails(503, "unavailable").body, test.reason)
			call(t, o.as(ann), "GET /cases/1", "").has(`{"subject":"new","body":"x"}`)
		})
	}
}

func TestAHooksOwnEndlessStatementEndsAtTheLimit(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	db, _ := withEndlessView(t, crud.Limits{WriteTimeout: time.Second})
	notes := declare[Note](t, db, crud.WithHooks(crud.Hooks[Note]{AfterCreate: func(ctx context.Context, n *Note) (err error) {
		if n.Title == "slow" {
			_, err = db.Bun(ctx).NewRaw("INSERT INTO t SELECT i FROM endless WHERE i = 1").Exec(ctx)
		}
		return err
	}}))
	got := testwait.Receive(t, "the answer", later(func() answer { return call(t, notes, "POST /", `{"title":"slow"}`) }))
	mentions(t, got.fails(503, "unavailable").body, "the limit is 1s")
	create(t, notes, `{"title":"quick"}`)
	sameList(t, "notes", titles(t, db), "quick")
}

func TestImportsAndTheAppsOwnTransactionsHaveNoTimeLimit(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	o := newOffice(t, crud.Limits{WriteTimeout: 100 * time.Millisecond}, crud.WithHooks(crud.Hooks[Case]{
		BeforeCreate: func(context.Context, *Case) error {
			time.Sleep(400 * time.Millisecond)
			return nil
		},
	}))
	call(t, o.as(ann), "POST /cases", `{}`).fails(503, "unavailable")
	call(t, o.as(ann), "POST /cases/_import", "subject\nfirst\n").is(200)
	call(t, o.as(ann), "POST /cases/_import", "subject\nsecond\n", "Idempotency-Key: k").is(200)
	_, err := o.cases.Create(crud.WithCaller(t.Context(), ann), &Case{Subject: "third"})
	check(t, err)
	equal(t, "cases", strings.Join(selectTexts(t, o.db, "SELECT subject FROM cases ORDER BY id"), " "), "first second third")
}

func TestWorkThatOutlivesItsRequestHasNoTimeLimit(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	var o office
	var background <-chan error
	o = newOffice(t, crud.Limits{WriteTimeout: time.Second}, crud.WithHooks(crud.Hooks[Case]{AfterCommit: func(ctx context.Context, _ crud.Change[Case]) {
		background = later(func() error {
			return o.db.InTx(ctx, func(ctx context.Context) error {
				time.Sleep(1500 * time.Millisecond)
				_, err := o.db.Bun(ctx).NewRaw("UPDATE cases SET subject = 'later'").Exec(ctx)
				return err
			})
		})
	}}))
	call(t, o.as(ann), "POST /cases", `{}`).is(201)
	check(t, testwait.Receive(t, "the background work", background))
}
