// Package sqlite is the store's SQLite back end: a pool of readers, and one
// writer that commits waiting writes together.
package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/background"
)

type backend struct {
	dialect dialect
	schema  schemaCache
	file    *file
	readers *pool
	peers   *peers
	// writer is nil in a read-only database.
	writer *writer
	work   *background.Group
}

// Open opens the database file at path, and creates it unless it is to be read-only.
func Open(ctx context.Context, path string, options store.Options) (store.Backend, error) {
	if err := prepareFile(path, options.ReadOnly); err != nil {
		return nil, err
	}
	f, err := newFile(path, options.Logger)
	if err != nil {
		return nil, err
	}
	mode := "rw"
	if options.ReadOnly {
		mode = "ro"
	}
	// Settings go in the address, so that a replaced connection has them too.
	address := fileAddress(f.path, fmt.Sprintf("mode=%s&_time_format=sqlite&_timezone=UTC&_pragma=busy_timeout(%d)",
		mode, options.ReadTimeout.Milliseconds()))

	b := &backend{dialect: newDialect(), file: f, work: background.NewGroup(options.Logger, nil)}
	b.peers = &peers{backend: b}
	// The caches are small: a commit empties them, and the driver's allocator takes twice a page's size.
	// With foreign keys on, a reader compiles a write as the writer would, and so can tell whether it is possible.
	b.readers = newPool(address+"&_pragma=query_only(1)&_pragma=foreign_keys(1)&_pragma=cache_size(-1280)", b.file, options)
	if err := store.WithReader(ctx, b, b.checkFormat); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	if !options.ReadOnly {
		if b.writer, err = newWriter(ctx, address, b.file, &b.schema, options); err != nil {
			return nil, errors.Join(err, b.Close())
		}
		b.writer.upkeep = upkeep{readers: b.readers}
		b.watchFile()
	}
	return b, nil
}

// prepareFile makes sure that there is a file at path.
func prepareFile(path string, readOnly bool) error {
	if path == "" || path == ":memory:" {
		return errors.New("a database is a file; give its path")
	}
	info, err := os.Stat(path)
	switch {
	case err == nil && info.IsDir():
		return errors.New("it is a folder; give the path of a file")
	case !errors.Is(err, fs.ErrNotExist):
		return err
	case readOnly:
		return errors.New("there is no such file, and a read-only database is not created")
	}
	// SQLite would let every user of the machine read it.
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil // another process has come first
	}
	if err != nil {
		return err
	}
	return file.Close()
}

// checkFormat runs before the writer exists, so that a refused file is untouched.
func (b *backend) checkFormat(ctx context.Context, c store.Conn) error {
	_, err := store.ReadMeta(ctx, b.Catalog(), c)
	return err
}

func (b *backend) Reader(ctx context.Context) (store.Conn, func(), error) { return b.readers.take(ctx) }

// watchFile checks the file even while nobody writes. If it has been moved, the latest writes
// must get from the write-ahead log into it before anyone copies it, or kills the process.
func (b *backend) watchFile() {
	const every = 500 * time.Millisecond
	b.work.Repeat(background.Task{Name: "check the database's file", First: every, Every: every, Run: func(context.Context) error {
		_ = b.Health() // it logs what it finds
		return nil
	}})
}

func (b *backend) Health() error {
	err := b.file.check()
	if err != nil && b.writer != nil {
		b.writer.checkFileIfIdle()
	}
	return err
}

func (b *backend) Begin(ctx context.Context, wait time.Duration) (store.Transaction, error) {
	if store.IsLarge(ctx) {
		return b.begin(ctx, wait, mode{kind: largeTurn, spilling: store.IsReshaping(ctx)})
	}
	return b.begin(ctx, wait, mode{kind: ordinaryTurn})
}

func (b *backend) Reshape(ctx context.Context, wait time.Duration) (store.Transaction, error) {
	return b.begin(ctx, wait, mode{kind: largeTurn, spilling: true, reshaping: true})
}

func (b *backend) begin(ctx context.Context, wait time.Duration, m mode) (store.Transaction, error) {
	if b.writer == nil {
		return nil, store.ErrReadOnly
	}
	return b.writer.start(ctx, wait, m)
}

func (b *backend) Peers() store.Peers     { return b.peers }
func (b *backend) Editor() store.Editor   { return editor{store.StandardEditor{Dialect: b.dialect}} }
func (b *backend) Dialect() store.Dialect { return b.dialect }
func (b *backend) Catalog() store.Catalog { return catalog{} }
func (b *backend) Search() store.Search   { return search{schema: &b.schema, writer: b.writer} }

// Close closes the writer last: the last connection folds the log into the
// database and removes it, which leaves one file.
func (b *backend) Close() error {
	b.work.Stop()
	err := b.readers.close()
	if b.writer != nil {
		err = errors.Join(err, b.writer.close())
	}
	return err
}
