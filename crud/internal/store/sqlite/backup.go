package sqlite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"modernc.org/sqlite"

	"github.com/satchel/satchel/crud/internal/store"
)

// copyStep is how many pages are copied between two looks at the context.
const copyStep = 1024

type maintenance struct{ readers *pool }

func (b *backend) Maintenance() store.Maintenance { return maintenance{readers: b.readers} }

func (m maintenance) Copy(ctx context.Context, path string) error {
	return m.snapshot(ctx, func(c *conn) error { return copyPages(ctx, c, path) })
}

// snapshot calls fn with a new connection, which has no pages cached from
// earlier. It takes a reader's place meanwhile, so that Close waits for it.
func (m maintenance) snapshot(ctx context.Context, fn func(*conn) error) error {
	_, release, err := m.readers.take(ctx)
	if err != nil {
		return err
	}
	defer release()
	if err := m.readers.file.check(); err != nil {
		return err
	}
	return withSnapshot(m.readers.address, fn)
}

// withSnapshot calls fn with a connection that sees one state throughout.
func withSnapshot(address string, fn func(*conn) error) error {
	return withConn(address, func(c *conn) error {
		if err := c.run("BEGIN"); err != nil {
			return err
		}
		// A transaction's state is fixed by its first read.
		if err := c.run("PRAGMA schema_version"); err != nil {
			return err
		}
		return fn(c)
	})
}

func withConn(address string, fn func(*conn) error) error {
	c, err := openConn(address)
	if err != nil {
		return err
	}
	return errors.Join(fn(c), c.close())
}

// fileAddress returns the address that opens the file at an absolute path.
func fileAddress(path, settings string) string {
	uri := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: settings}
	return uri.String()
}

// copyPages copies a database page by page; VACUUM INTO may renumber the rowids
// by which tables with no key are addressed. Unless the source is in a
// transaction, each write to it starts the copy again.
func copyPages(ctx context.Context, source *conn, path string) error {
	copier, ok := source.driver.(interface {
		NewBackup(address string) (*sqlite.Backup, error)
	})
	if !ok {
		return fmt.Errorf("unsupported driver connection %T", source.driver)
	}
	// A copy that fails is thrown away, so it needs no journal.
	target := fileAddress(path, "mode=rw&_pragma=synchronous(OFF)")
	backup, err := copier.NewBackup(target + "&_pragma=journal_mode(OFF)")
	if err != nil {
		return translate(err)
	}
	stepErr := stepToEnd(ctx, backup)
	finishErr := backup.Finish()
	if err := cmp.Or(stepErr, finishErr); err != nil {
		return translate(err)
	}
	// The copied header is in WAL mode, for which even a reader would create a log.
	return withConn(target, func(c *conn) error { return c.run("PRAGMA journal_mode = DELETE") })
}

func stepToEnd(ctx context.Context, backup *sqlite.Backup) error {
	for ctx.Err() == nil {
		if more, err := backup.Step(copyStep); err != nil || !more {
			return err
		}
	}
	return ctx.Err()
}

// WriteBackup has fill write a database into an empty file, verifies it, and
// only then gives it the name path, which must be free.
func WriteBackup(ctx context.Context, path string, fill func(ctx context.Context, path string) error) error {
	if err := checkFree(path); err != nil {
		return err
	}
	d, err := newDraft(path)
	if err != nil {
		return err
	}
	defer d.discard()
	if err := fill(ctx, d.path); err != nil {
		return err
	}
	if err := verify(ctx, d.path); err != nil {
		return err
	}
	return d.publish(path)
}

// verify refuses a file that is damaged, or that a later Satchel has written to.
func verify(ctx context.Context, path string) error {
	return withSnapshot(fileAddress(path, "mode=ro"), func(c *conn) error {
		damage, err := findDamage(ctx, c)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(damage, func(report string) bool { return !inSearchIndex.MatchString(report) }); i >= 0 {
			return fmt.Errorf("it is damaged: %s", damage[i])
		}
		if len(damage) > 0 {
			return fmt.Errorf("%w: %s", store.ErrIndexDamaged, damage[0])
		}
		_, err = store.ReadMeta(ctx, catalog{}, c)
		return err
	})
}

// Fill opens the empty file at path for fill to write to, and leaves it as one file.
func Fill(ctx context.Context, path string, options store.Options, fill func(store.Backend) error) error {
	options.ReadOnly = false
	target, err := Open(ctx, path, options)
	if err != nil {
		return err
	}
	if err := errors.Join(fill(target), target.Close()); err != nil {
		return err
	}
	if path, err = filepath.Abs(path); err != nil {
		return err
	}
	return withConn(fileAddress(path, "mode=rw"), func(c *conn) error { return c.run("PRAGMA journal_mode = DELETE") })
}
