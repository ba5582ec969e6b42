package sqlite

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"runtime"
	"time"

	"modernc.org/sqlite"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/panics"
)

// A batch stops taking writes at these bounds, so that its first write is not
// kept waiting by a queue that never empties.
const (
	maxBatchWrites = 128
	maxBatchAge    = 50 * time.Millisecond
)

// On macOS a sync reaches the disk only with fullfsync, which does nothing elsewhere.
const writerSettings = "&_pragma=foreign_keys(1)&_pragma=synchronous(FULL)&_pragma=fullfsync(1)&_pragma=temp_store(MEMORY)" +
	"&_pragma=cache_size(-6144)&_pragma=wal_autocheckpoint(4000)&_pragma=journal_size_limit(20000000)&_pragma=analysis_limit(1000)"

// A writer is the one connection that writes. Each write runs on its caller's
// goroutine, in a savepoint. When it ends and another write is waiting, it hands
// on the open transaction; the last in line commits for all, with one sync.
type writer struct {
	turn   turn
	schema *schemaCache
	logger *slog.Logger

	// The rest belongs to whoever has the turn.

	// conn is nil once the writer is closed.
	conn *conn
	// batch is nil when no transaction is open.
	batch  *batch
	upkeep upkeep
}

// A batch is the writes that share a transaction.
type batch struct {
	started time.Time
	writes  int
	// alone keeps other writes out of the batch.
	alone bool
	// resolvingTables is that of the schema's [facts] when the batch began.
	resolvingTables map[string]bool
	// reshaping is set while foreign keys are off.
	reshaping bool
	// lost is set when SQLite has rolled back the transaction.
	lost bool
	// complete is set once every write has ended, and the batch may be committed.
	complete bool
	// done is closed when the outcome is known, and err holds it.
	done chan struct{}
	err  error
}

func newWriter(ctx context.Context, address string, schema *schemaCache, options store.Options) (*writer, error) {
	c, err := openConn(address + writerSettings)
	if err != nil {
		return nil, err
	}
	w := &writer{conn: c, schema: schema, logger: options.Logger}
	c.driver.RegisterRollbackHook(func() {
		if w.batch != nil {
			w.batch.lost = true
		}
	})
	c.driver.RegisterCommitHook(w.vetoEarlyCommit)
	// SQLite backs off for up to 100 ms at a time, and would rarely find the
	// short gaps between a busy server's transactions. So we do the waiting.
	err = c.run("PRAGMA busy_timeout = 0")
	if err == nil {
		err = w.retry(ctx, time.Now().Add(options.WriteWait), "PRAGMA journal_mode = WAL")
	}
	if err != nil {
		return nil, errors.Join(err, c.close())
	}
	return w, nil
}

// vetoEarlyCommit turns a COMMIT in a user's SQL into a rollback. It would keep
// the first half of a write, and writes that are then reported as undone.
func (w *writer) vetoEarlyCommit() int32 {
	if w.batch != nil && !w.batch.complete {
		return 1
	}
	return 0
}

// retry runs a statement that needs the file's write lock, which another
// process may hold.
func (w *writer) retry(ctx context.Context, deadline time.Time, sql string) error {
	for {
		err := w.conn.run(sql)
		if !errors.Is(err, store.ErrBusy) || time.Now().After(deadline) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(rand.N(2 * time.Millisecond)):
		}
	}
}

func (w *writer) begin(ctx context.Context, wait time.Duration) (store.Transaction, error) {
	deadline := time.Now().Add(wait)
	if err := w.turn.take(ctx, deadline); err != nil {
		return nil, err
	}
	if store.IsLarge(ctx) {
		return w.beginLarge(ctx, deadline)
	}
	if w.batch == nil {
		if err := w.open(ctx, deadline); err != nil {
			w.turn.release()
			return nil, err
		}
	}
	return w.join()
}

// reshape begins a write that has a transaction to itself, with foreign keys off.
// They can be switched only between transactions.
func (w *writer) reshape(ctx context.Context, wait time.Duration) (store.Transaction, error) {
	deadline := time.Now().Add(wait)
	if err := w.turn.take(ctx, deadline); err != nil {
		return nil, err
	}
	if w.batch != nil {
		w.settle(w.commit())
	}
	err := store.ErrClosed
	if w.conn != nil {
		if err = w.switchForeignKeys("OFF"); err == nil {
			err = w.open(ctx, deadline)
		}
		if err != nil {
			err = errors.Join(err, w.switchForeignKeys("ON"))
		}
	}
	if err != nil {
		w.turn.release()
		return nil, err
	}
	w.batch.alone, w.batch.reshaping = true, true
	return w.join()
}

// switchForeignKeys prepares its statement anew, as that is when SQLite acts on it.
func (w *writer) switchForeignKeys(state string) error {
	return store.Define(context.Background(), w.conn, "PRAGMA foreign_keys = "+state)
}

// join adds a write to the open batch.
func (w *writer) join() (store.Transaction, error) {
	w.batch.writes++
	if err := w.conn.run("SAVEPOINT satchel_write"); err != nil {
		w.finish(err)
		return nil, err
	}
	return write{w}, nil
}

func (w *writer) open(ctx context.Context, deadline time.Time) error {
	if w.conn == nil {
		return store.ErrClosed
	}
	if err := w.retry(ctx, deadline, "BEGIN IMMEDIATE"); err != nil {
		return err
	}
	facts, err := w.schema.committed(context.WithoutCancel(ctx), w.conn)
	if err != nil {
		return errors.Join(err, w.conn.run("ROLLBACK"))
	}
	w.batch = &batch{started: time.Now(), alone: facts.mayRollBack, resolvingTables: facts.resolvingTables, done: make(chan struct{})}
	return nil
}

// A write is one caller's part of a batch. It has the turn until it ends.
type write struct{ *writer }

func (w write) Query(ctx context.Context, s store.Statement) (store.Rows, error) {
	if w.batch.lost {
		return store.Rows{}, store.ErrAborted
	}
	s, err := w.strict(ctx, s)
	if err != nil {
		return store.Rows{}, err
	}
	// Cancelling a statement would roll back the whole batch, so requests cannot.
	return w.conn.Query(context.WithoutCancel(ctx), s)
}

func (w write) Scan(ctx context.Context, s store.Statement, use func([]driver.Value) error) error {
	if w.batch.lost {
		return store.ErrAborted
	}
	return w.conn.Scan(context.WithoutCancel(ctx), s, use)
}

func (w write) Exec(ctx context.Context, s store.Statement) (driver.Result, error) {
	if w.batch.lost {
		return nil, store.ErrAborted
	}
	s, err := w.strict(ctx, s)
	if err != nil {
		return nil, err
	}
	return w.conn.Exec(context.WithoutCancel(ctx), s)
}

func (w write) End(commit bool) error {
	b := w.batch
	if b.lost {
		w.finish(store.ErrAborted)
		if commit {
			return store.ErrAborted
		}
		return nil // this write's own error says why
	}
	var refusal error
	if commit {
		refusal = w.checkDeferred()
	}
	switch err := w.release("satchel_write", commit && refusal == nil); {
	case err != nil:
		w.finish(fmt.Errorf("%w: %w", store.ErrAborted, err))
	case b.alone || b.writes >= maxBatchWrites || time.Since(b.started) > maxBatchAge || !w.handOn():
		w.finish(w.commit())
	}
	<-b.done
	if b.err != nil {
		return b.err
	}
	return refusal
}

// handOn passes the open transaction to the next write. It does not wait for one,
// but does let the goroutines that are ready to run get in line first.
func (w *writer) handOn() bool {
	if w.turn.handOn() {
		return true
	}
	runtime.Gosched()
	return w.turn.handOn()
}

// checkDeferred finds now what would otherwise fail the whole batch's commit.
func (w *writer) checkDeferred() error {
	broken, _, err := w.conn.driver.Status(sqlite.DBStatusDeferredFKs, false)
	if err == nil && broken > 0 {
		err = &store.ConstraintError{Constraint: store.Reference, Err: errors.New("deferred FOREIGN KEY constraint failed")}
	}
	return err
}

// release ends a savepoint, keeping or undoing its work.
func (w *writer) release(savepoint string, keep bool) error {
	if !keep {
		if err := w.conn.run("ROLLBACK TO " + savepoint); err != nil {
			return err
		}
	}
	return w.conn.run("RELEASE " + savepoint)
}

func (w *writer) commit() error {
	if err := w.conn.run("SAVEPOINT satchel_index"); err != nil {
		return err
	}
	// An index that cannot be written must not stop the data from being written.
	// Its rows stay in the queue.
	indexErr := panics.Catch(w.updateIndexes)
	if w.batch.lost {
		return indexErr
	}
	if indexErr != nil {
		w.logger.Error("cannot update the search index", "error", indexErr)
	}
	if err := w.release("satchel_index", indexErr == nil); err != nil {
		return err
	}
	w.batch.complete = true
	return w.conn.run("COMMIT")
}

func (w *writer) updateIndexes() error {
	ctx := context.Background()
	facts, err := w.schema.current(ctx, w.conn)
	if err != nil {
		return err
	}
	for _, index := range facts.indexes {
		if index.Stale {
			continue
		}
		if err := drain(ctx, w.conn, index, drainBudget); err != nil {
			return fmt.Errorf("table %s: %w", index.Table, err)
		}
	}
	return nil
}

// finish tells a batch's writes its outcome, and gives up the turn.
func (w *writer) finish(err error) {
	if w.settle(err); err == nil {
		w.tidy()
	}
	w.turn.release()
}

func (w *writer) settle(err error) {
	b := w.batch
	if err != nil && !b.lost {
		_ = w.conn.run("ROLLBACK") // it fails only if there is nothing to roll back
	}
	if b.reshaping {
		if err := w.switchForeignKeys("ON"); err != nil {
			w.logger.Error("cannot switch foreign keys on again; restart the program", "error", err)
		}
	}
	b.err, w.batch = err, nil
	close(b.done)
}

// close waits for the writes that are in line, then closes the connection.
func (w *writer) close() error {
	for {
		if err := w.turn.take(context.Background(), time.Now().Add(math.MaxInt64)); err != nil {
			return err
		}
		if w.batch == nil {
			break
		}
		w.finish(w.commit())
	}
	defer w.turn.release()
	c := w.conn
	if w.conn = nil; c == nil {
		return nil
	}
	return c.close()
}
