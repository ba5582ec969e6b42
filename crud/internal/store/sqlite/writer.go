package sqlite

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"modernc.org/sqlite"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/fair"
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

// A writer is the one connection that writes, with group commit. Each write runs on its
// caller's goroutine, while that holds the [turn]. When it ends and another write is waiting,
// it hands on the open transaction; the last in line commits for all, with one sync.
type writer struct {
	turn    turn
	file    *file
	schema  *schemaCache
	options store.Options
	backlog backlog
	closing atomic.Bool

	// The rest belongs to whoever has the turn.

	// conn is nil once the writer is closed.
	conn *conn
	// batch is nil when no transaction is open.
	batch  *batch
	upkeep upkeep
	// untilMerge counts down, by the IDs of search indexes, the commits until their next merge.
	untilMerge map[int64]int
}

// A batch is the writes that share a transaction.
type batch struct {
	started time.Time
	writes  int
	// deadline is the earliest of the writes that have ended, or zero.
	deadline time.Time
	// alone keeps other writes out of the batch.
	alone bool
	// resolvingTables is that of the [schemaInfo] when the batch began.
	resolvingTables map[string]bool
	mode
	// heavy is set once a write is known to be large, or passes store.LargeBytes. It is then the batch's last.
	heavy bool
	// unindexed is set if the commit has left changed rows out of the search indexes.
	unindexed bool
	// lost is set when SQLite has rolled back the transaction.
	lost bool
	// complete is set once every write has ended, and the batch may be committed.
	complete bool
	// done is closed when the outcome is known, and err holds it.
	done chan struct{}
	err  error
}

func newWriter(ctx context.Context, address string, f *file, schema *schemaCache, options store.Options) (*writer, error) {
	c, err := openConn(address + writerSettings)
	if err != nil {
		return nil, err
	}
	w := &writer{conn: c, file: f, schema: schema, options: options, untilMerge: map[int64]int{}}
	w.turn = turn{longestCooldown: options.WriteWait / 2, coolingDown: map[account]bool{}}
	c.driver.RegisterRollbackHook(func() {
		if w.batch != nil {
			w.batch.lost = true
		}
	})
	c.driver.RegisterCommitHook(w.vetoEarlyCommit)
	if err := w.openLog(ctx); err != nil {
		return nil, errors.Join(err, c.close())
	}
	return w, nil
}

// openLog puts the database in WAL mode, and notes which file its log is.
func (w *writer) openLog(ctx context.Context) error {
	// SQLite backs off for up to 100 ms at a time, and would rarely find the
	// short gaps between a busy server's transactions. So we do the waiting.
	if err := w.conn.run("PRAGMA busy_timeout = 0"); err != nil {
		return err
	}
	// SQLite opens the log at the first read.
	for _, sql := range []string{"PRAGMA journal_mode = WAL", "PRAGMA schema_version"} {
		if err := w.retry(ctx, time.Now().Add(w.options.WriteWait), sql); err != nil {
			return err
		}
	}
	return w.file.pinLog()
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
		if !background.Sleep(ctx, rand.N(2*time.Millisecond)) {
			return ctx.Err()
		}
	}
}

// A mode is what a write needs of its transaction.
type mode struct {
	// A write whose kind is not ordinary gets a transaction to itself. Only such a write may set the other fields.
	kind kind
	// reshaping switches foreign keys off, and spilling sends sorts and journals to temporary files.
	reshaping, spilling bool
}

func (w *writer) start(ctx context.Context, wait time.Duration, m mode) (store.Transaction, error) {
	if w.closing.Load() {
		return nil, store.ErrClosed
	}
	party := w.options.Party(ctx)
	if err := w.takeBatch(ctx, party, time.Now().Add(wait), m); err != nil {
		return nil, err
	}
	return w.join(ctx, party)
}

// takeBatch takes the turn, and sees to it that a batch of the mode is open.
func (w *writer) takeBatch(ctx context.Context, party fair.Party, deadline time.Time, m mode) error {
	if err := w.turn.take(ctx, party, m.kind, deadline); err != nil {
		return err
	}
	if w.batch != nil && m.kind != ordinaryTurn {
		w.endBatch(w.commit())
	}
	if w.batch != nil {
		return nil
	}
	err := w.open(ctx, deadline, m)
	if err != nil {
		w.turn.release()
	}
	return err
}

// enterMode switches the connection to a mode, and returns the mode without any switch that it has skipped.
// SQLite acts on these statements as it prepares them, so they are prepared anew.
func (w *writer) enterMode(m mode) (mode, error) {
	ctx := context.Background()
	if m.spilling {
		// The switch would drop the temporary tables and triggers that an app has made.
		made, err := store.Select(ctx, w.conn, "SELECT 1 FROM temp.sqlite_schema LIMIT 1")
		if err != nil {
			return mode{}, err
		}
		m.spilling = len(made) == 0
	}
	var switches []string
	if m.spilling {
		switches = append(switches, "PRAGMA temp_store = FILE")
	}
	if m.reshaping {
		switches = append(switches, "PRAGMA foreign_keys = OFF")
	}
	return m, store.Define(ctx, w.conn, switches...)
}

// leaveMode undoes [writer.enterMode].
func (w *writer) leaveMode(m mode) {
	ctx := context.Background()
	if m.reshaping {
		if err := store.Define(ctx, w.conn, "PRAGMA foreign_keys = ON"); err != nil {
			w.options.Logger.Error("cannot switch foreign keys on again; restart the program", "error", err)
		}
	}
	if m.spilling {
		_ = store.Define(ctx, w.conn, "PRAGMA temp_store = MEMORY") // files work too, if more slowly
	}
}

func (w *writer) open(ctx context.Context, deadline time.Time, m mode) (err error) {
	if w.conn == nil {
		return store.ErrClosed
	}
	defer func() {
		if err != nil {
			w.leaveMode(m)
		}
	}()
	if m, err = w.enterMode(m); err != nil {
		return err
	}
	if err := w.retry(ctx, deadline, "BEGIN IMMEDIATE"); err != nil {
		return err
	}
	info, err := w.schema.committed(context.WithoutCancel(ctx), w.conn)
	if err != nil {
		return errors.Join(err, w.conn.run("ROLLBACK"))
	}
	w.batch = &batch{
		started: time.Now(), mode: m, heavy: m.kind != ordinaryTurn, alone: info.mayRollBack,
		resolvingTables: info.resolvingTables, done: make(chan struct{}),
	}
	return nil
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
		w.options.Logger.Error("cannot update the search index", "error", indexErr)
		w.batch.unindexed = false // trying again at once would fail again
		w.backlog.clear()
	}
	if err := w.release("satchel_index", indexErr == nil); err != nil {
		return err
	}
	if err := w.file.check(); err != nil {
		return err
	}
	w.batch.complete = true
	return w.conn.run("COMMIT")
}

// endTurn ends the batch with an outcome, does any upkeep that is due, and gives up the turn.
func (w *writer) endTurn(err error) {
	heavy := w.batch.heavy
	w.endBatch(err)
	if err == nil {
		w.doUpkeep()
	} else if errors.Is(err, store.ErrMoved) {
		_ = w.checkFile() // its error is this one
	}
	if heavy {
		w.turn.chargeHeavy()
	}
	w.turn.release()
}

// endBatch rolls the batch back if err is not nil, and tells its writes the outcome.
func (w *writer) endBatch(err error) {
	b := w.batch
	if err != nil && !b.lost {
		_ = w.conn.run("ROLLBACK") // it fails only if there is nothing to roll back
	}
	w.leaveMode(b.mode)
	b.err = err
	w.batch = nil
	close(b.done)
}

// close waits for the writes that are in line, then closes the connection.
func (w *writer) close() error {
	w.closing.Store(true)
	for {
		if err := w.turn.take(context.Background(), fair.Party{}, ordinaryTurn, time.Now().Add(math.MaxInt64)); err != nil {
			return err
		}
		if w.batch != nil {
			w.endTurn(w.commit())
			continue
		}
		if !w.turn.handOn() {
			break
		}
	}
	defer w.turn.release()
	if w.conn == nil {
		return nil
	}
	_ = w.checkFile() // it has been logged, and closing is all that is left to do
	c := w.conn
	w.conn = nil
	return c.close()
}
