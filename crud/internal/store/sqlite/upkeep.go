package sqlite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/panics"
)

const (
	// maxLog is the size of the log past which writes wait for readers to leave
	// it, for logWait at most. SQLite starts it again only at a moment with no
	// reader in it, which a busy server never has.
	maxLog  = 32 << 20
	logWait = 100 * time.Millisecond

	// Statistics are looked at whenever the commits have doubled in number, and this often.
	statisticsEvery = 10 * time.Minute
)

// upkeep is what the writer does between transactions, when it is due.
type upkeep struct {
	readers *pool

	commits int
	// nextTrim keeps a reader that stays in the log from slowing every write.
	nextTrim, nextStatistics time.Time
}

// doUpkeep follows a commit. Nothing depends on it, so its failures are only logged.
func (w *writer) doUpkeep() {
	u, now := &w.upkeep, time.Now()
	info, err := os.Stat(w.file.logPath())
	if err == nil && info.Size() > maxLog && now.After(u.nextTrim) {
		if trimmed := w.trimLog(); !trimmed {
			u.nextTrim = now.Add(20 * logWait)
		}
	}
	const fewCommits = 64
	u.commits++
	doubled := u.commits >= fewCommits && u.commits&(u.commits-1) == 0
	if doubled || now.After(u.nextStatistics) {
		u.nextStatistics = now.Add(statisticsEvery)
		if err := panics.Catch(w.refreshStatistics); err != nil {
			w.options.Logger.Warn("cannot refresh the query planner's statistics", "error", err)
		}
	}
}

func (w *writer) trimLog() (done bool) {
	for deadline := time.Now().Add(logWait); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		busy, err := store.SelectInt(context.Background(), w.conn, "PRAGMA wal_checkpoint(TRUNCATE)")
		if err != nil || busy == 0 {
			return err == nil
		}
	}
	return false
}

// refreshStatistics samples the tables that have none, or whose size has changed
// tenfold. Small ones are left out: figures from a few rows mislead once there are more.
func (w *writer) refreshStatistics() error {
	const fewRows = 1000
	ctx := context.Background()
	due, err := w.conn.Query(ctx, store.Statement{SQL: "PRAGMA optimize(0x10003)", Once: true})
	for _, row := range due.Values {
		table := names(store.Text(row[0]))
		name := store.Quote(table[len(table)-1])
		query := fmt.Sprintf("SELECT 1 FROM %s LIMIT 1 OFFSET %d", name, fewRows)
		large, failure := w.conn.Query(ctx, store.Statement{Once: true, SQL: query})
		if len(large.Values) > 0 {
			failure = store.Define(ctx, w.conn, "ANALYZE "+name)
			w.upkeep.readers.renew() // a connection reads statistics only with the schema
		}
		// If another process is writing, there will be a next time. A missing collation is among the table's limitations.
		if !errors.Is(failure, store.ErrBusy) && !lacksCollation(failure) {
			err = cmp.Or(err, failure)
		}
	}
	return err
}

// checkFile needs the turn, with no transaction open. If the database's file has moved, it
// checkpoints the log into it. Otherwise the file would lack those writes under its new name,
// and at the next start the log would damage any other file that has taken the old name.
func (w *writer) checkFile() error {
	err := w.file.check()
	if err != nil && !errors.Is(err, errOverwritten) {
		w.trimLog()
	}
	return err
}

// checkFileIfIdle calls [writer.checkFile] if the turn is free. A write that holds it checks the file when it commits.
func (w *writer) checkFileIfIdle() {
	if w.turn.takeIfFree() {
		defer w.turn.release()
		if w.conn != nil {
			_ = w.checkFile() // the caller knows
		}
	}
}
