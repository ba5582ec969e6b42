package sqlite

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql/driver"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync/atomic"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/background"
)

const (
	// leadEvery is how soon another process takes over from a leader that has stopped.
	leadEvery = 200 * time.Millisecond
	// listenEvery is how soon a leader hears another process.
	listenEvery = time.Second
)

// peers reaches the other servers of a file. There mostly are none, so signals are
// stored only while this process is waiting for another to stop leading.
type peers struct {
	backend *backend
	// following counts the calls of Lead that have found another leader.
	following atomic.Int32
}

func (*peers) CommitInOrder() bool { return true }

// Notify does not keep the topic, so the others wake all their watchers.
func (p *peers) Notify(ctx context.Context, tx store.Conn, _ string) error {
	if p.following.Load() == 0 {
		return nil
	}
	_, err := tx.Exec(ctx, store.Statement{
		SQL: "INSERT OR REPLACE INTO satchel_meta (name, value) VALUES ('signalled', ?)", Args: []driver.Value{rand.Text()},
	})
	return err
}

func (p *peers) Listen(ctx context.Context, heard func(string)) {
	last, _ := p.lastSignal(ctx) // a failure costs one needless look
	for background.Sleep(ctx, listenEvery) {
		if signal, err := p.lastSignal(ctx); err == nil && signal != last {
			last = signal
			heard(store.AnyTopic)
		}
	}
}

func (p *peers) lastSignal(ctx context.Context) (signal string, err error) {
	err = store.WithReader(ctx, p.backend, func(ctx context.Context, c store.Conn) error {
		rows, err := c.Query(ctx, store.Statement{SQL: "SELECT value FROM satchel_meta WHERE name = 'signalled'"})
		signal = store.Text(rows.First())
		return err
	})
	return signal, err
}

// Lead holds a lock on an empty file beside the database, so the lock ends with the process.
func (p *peers) Lead(ctx context.Context, name string, work func(context.Context)) {
	f := p.backend.file
	sum := sha256.Sum256([]byte(name))
	path := fmt.Sprintf("%s-lock-%x", f.target, sum[:4])
	unlock, err := lockFile(path)
	if errors.Is(err, store.ErrBusy) {
		unlock, err = p.follow(ctx, path)
	}
	switch {
	case err == nil:
		defer unlock()
	case ctx.Err() != nil:
		return
	default:
		f.logger.WarnContext(ctx, "cannot lock a file beside the database, so a second server would do this work too",
			"work", name, "error", err)
	}
	work(ctx)
}

// follow waits for a lock that another has.
func (p *peers) follow(ctx context.Context, path string) (unlock func(), err error) {
	p.following.Add(1)
	defer p.following.Add(-1)
	for background.Sleep(ctx, leadEvery) {
		if unlock, err := lockFile(path); !errors.Is(err, store.ErrBusy) {
			return unlock, err
		}
	}
	return nil, ctx.Err()
}

// lockFile creates and locks a file, or returns [store.ErrBusy]. SQLite takes the
// lock, as its locks work on every system, and within one process too.
func lockFile(path string) (unlock func(), err error) {
	address := fileAddress(path, "mode=rwc")
	before, err := os.Stat(path)
	for errors.Is(err, fs.ErrNotExist) {
		if err := withConn(address, func(*conn) error { return nil }); err != nil {
			return nil, err
		}
		before, err = os.Stat(path)
	}
	if err != nil {
		return nil, err
	}
	c, err := openConn(address)
	if err != nil {
		return nil, err
	}
	err = c.run("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
	// The last holder removes the file, and a lock on a file that has no name keeps nobody out.
	if err == nil && hasMoved(path, before) {
		err = store.ErrBusy
	}
	if err != nil {
		return nil, errors.Join(err, c.close())
	}
	return func() {
		_ = os.Remove(path) // if the system keeps an open file, the next holder uses it again
		_ = c.close()       // it has written nothing
	}, nil
}
