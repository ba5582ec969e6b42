package queue

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/panics"
)

// A claim is one start of a job. A job that has been taken over has a later one, and the earlier can store nothing.
type claim struct{ ID, Starts int64 }

// A job is a row that has been claimed.
type job struct {
	ID, Starts                 int64
	Kind, Args, OrganizationID string
	Failures                   int
}

func (j job) claim() claim { return claim{ID: j.ID, Starts: j.Starts} }

// Why a try's context ends.
var (
	errStopping  = errors.New("the server is stopping")
	errCancelled = errors.New("the job has been cancelled")
	errTakenOver = errors.New("another process has taken the job over")
	errTimeLimit = errors.New("the job has reached its time limit")
)

type permanentError struct{ error }

func (e permanentError) Unwrap() error { return e.error }

// Permanent marks an error after which a job is not tried again. It returns nil for nil.
func Permanent(err error) error {
	if err == nil {
		return nil
	}
	return permanentError{err}
}

// A Run is what a running job can learn of itself.
type Run struct {
	ID int64
	// Try counts from 1, and Last is set if a failure will be the end.
	Try  int
	Last bool
	// Period is when the run of a schedule was due.
	Period time.Time
}

type runKey struct{}

// Current returns the run to which a context belongs, or the zero Run.
func Current(ctx context.Context) Run {
	run, _ := ctx.Value(runKey{}).(Run)
	return run
}

// A Try is how one try has ended.
type Try struct {
	Kind string
	Took time.Duration
	// Err is nil if the job is done.
	Err error
}

func (w *worker) start(j job) {
	ctx, cancel := context.WithCancelCause(w.trying)
	w.held.Lock()
	w.running[j.claim()] = cancel
	w.held.Unlock()
	w.tries.Go(func() {
		defer func() {
			cancel(nil)
			w.held.Lock()
			defer w.held.Unlock()
			delete(w.running, j.claim())
		}()
		panics.Log(ctx, w.logger, "the end of a job", func() { w.run(ctx, j) })
	})
}

// run tries a job, and only then stores how that went. After a crash between the two it runs again.
func (w *worker) run(ctx context.Context, j job) {
	began := time.Now()
	failure := errors.New("it ended its goroutine, as runtime.Goexit and t.Fatal do")
	defer func() { w.end(ctx, j, failure, time.Since(began)) }()
	failure = w.try(ctx, j)
}

func (w *worker) end(ctx context.Context, j job, failure error, took time.Duration) {
	// A job that was told to stop has not failed.
	interrupted := failure != nil && ctx.Err() != nil
	if !interrupted {
		for _, observe := range w.observers {
			observe(Try{Kind: j.Kind, Took: took, Err: failure})
		}
	}
	if failure == nil && w.storedByRound(j) {
		return
	}
	defer w.look()
	ctx = w.keeping.Context()
	for logged := false; ; logged = true {
		err := w.storeOutcome(ctx, j, failure, interrupted)
		if err == nil {
			return
		}
		if !logged {
			w.logger.WarnContext(ctx, "cannot store how a job has ended, and will keep trying", "job", j.Kind, "id", j.ID, "error", err)
		}
		if !background.Sleep(ctx, lookEvery) {
			return
		}
	}
}

// storedByRound offers a success to the next round, and reports whether that has stored it.
func (w *worker) storedByRound(j job) bool {
	if w.kinds[j.Kind].Keep == Forget {
		return false
	}
	s := success{job: j, stored: make(chan bool, 1)}
	select {
	case w.succeeded <- s:
		return <-s.stored
	case <-w.claiming.Context().Done():
		return false
	}
}

func (w *worker) try(ctx context.Context, j job) error {
	kind := w.kinds[j.Kind]
	ctx, cancel := context.WithTimeoutCause(ctx, kind.Timeout, errTimeLimit)
	defer cancel()
	ctx = context.WithValue(ctx, runKey{}, Run{ID: j.ID, Try: j.Failures + 1, Last: j.Failures+1 >= kind.Tries})
	if j.OrganizationID == "" {
		ctx = crud.AsSystem(ctx)
	} else {
		ctx = crud.AsSystemIn(ctx, j.OrganizationID)
	}
	overdue := time.AfterFunc(kind.Timeout+w.Lease, func() {
		w.logger.Error("a job goes on past its time limit; it must return when its context ends", "job", j.Kind, "id", j.ID)
	})
	defer overdue.Stop()

	err := panics.Catch(func() error { return kind.Run(ctx, []byte(j.Args)) })
	if err != nil && errors.Is(context.Cause(ctx), errTimeLimit) {
		return fmt.Errorf("it took longer than its limit of %v: %w", kind.Timeout, err)
	}
	return err
}

// putBack is the start of an UPDATE for jobs that have been interrupted. Those that meet a condition have failed.
func (w *worker) putBack(failed string) schema.QueryWithArgs {
	return bun.SafeQuery(`UPDATE satchel_jobs SET at = CASE WHEN ?0 OR cancelled OR superseded THEN ?1 ELSE at END,
		state = CASE WHEN ?0 THEN 'failed' WHEN cancelled OR superseded THEN 'cancelled' ELSE 'waiting' END`,
		bun.Safe(failed), w.Now().UnixMilli())
}

func (w *worker) storeOutcome(ctx context.Context, j job, failure error, interrupted bool) (err error) {
	switch {
	case interrupted:
		_, err = w.change(ctx, j, "?", w.putBack("FALSE"))
	case failure != nil:
		err = w.storeFailure(ctx, j, failure)
	case w.kinds[j.Kind].Keep == Forget:
		_, err = w.change(ctx, j, "DELETE FROM satchel_jobs")
	default:
		_, err = w.change(ctx, j, "UPDATE satchel_jobs SET state = 'done', at = ?, error = ''", w.Now().UnixMilli())
	}
	return err
}

func (w *worker) storeFailure(ctx context.Context, j job, failure error) error {
	kind, now, try := w.kinds[j.Kind], w.Now(), j.Failures+1
	_, permanent := errors.AsType[permanentError](failure)
	pause := kind.pauseAfter(try)
	state, err := w.change(ctx, j, `UPDATE satchel_jobs SET failures = failures + 1, error = ?0,
		state = CASE WHEN cancelled THEN 'cancelled' WHEN superseded OR ?1 THEN 'failed' ELSE 'waiting' END,
		at = CASE WHEN cancelled OR superseded OR ?1 THEN ?2 ELSE ?3 END`,
		errorText(failure), permanent || try >= kind.Tries, now.UnixMilli(), now.Add(pause).UnixMilli())
	if err != nil {
		return err
	}
	logger := w.logger.With("job", j.Kind, "id", j.ID, "try", try)
	switch state {
	case Waiting:
		logger.WarnContext(ctx, "a job has failed, and will be tried again", "in", pause.Round(time.Second), "error", failure)
	case Failed:
		logger.ErrorContext(ctx, "a job has failed for good", "error", failure)
	default:
		logger.WarnContext(ctx, "a job has failed after it was cancelled or taken over", "error", failure)
	}
	return nil
}

// change applies a statement that has no WHERE to a job's row, and returns the row's state.
// If another process has taken the job over, it does nothing and returns "".
func (w *worker) change(ctx context.Context, j job, statement string, args ...any) (state State, err error) {
	err = w.inTx(ctx, func(ctx context.Context) error {
		return w.scan(ctx, &state, "? WHERE id = ? AND starts = ? AND state = 'running' RETURNING state",
			bun.SafeQuery(statement, args...), j.ID, j.Starts)
	})
	return state, err
}

// pauseAfter adds up to a tenth, so that jobs that failed together do not come back together.
func (k *Kind) pauseAfter(failures int) time.Duration {
	pause := k.FirstPause
	for range failures - 1 {
		if pause > k.LongestPause/3 {
			pause = k.LongestPause
			break
		}
		pause *= 3
	}
	return pause + rand.N(pause/10+1)
}

// errorText returns text that either back end can store. Formatting survives an Error method that panics.
func errorText(err error) string {
	text := fmt.Sprintf("%.4000v", err)
	return strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", "\uFFFD"), "\uFFFD")
}
