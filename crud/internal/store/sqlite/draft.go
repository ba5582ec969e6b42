package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
)

const (
	draftPrefix = ".satchel-draft-"
	// abandonedAfter is the age at which a draft is taken for a killed process's.
	abandonedAfter = 24 * time.Hour
)

// companions are the endings of the files that SQLite keeps beside a database.
// It takes any file with such a name for its own.
var companions = []string{"-wal", "-journal", "-shm"}

// A draft is a temporary database file, which becomes a backup or a restored database once it is
// complete and verified. It has a private folder, on the same file system as its destination.
type draft struct{ path string }

func newDraft(destination string) (draft, error) {
	parent, err := filepath.Abs(filepath.Dir(destination))
	if err != nil {
		return draft{}, err
	}
	discardAbandoned(parent)
	dir, err := os.MkdirTemp(parent, draftPrefix)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return draft{}, fmt.Errorf("cannot write in %s: %w", parent, failure.Err)
	}
	if err != nil {
		return draft{}, err
	}
	d := draft{path: filepath.Join(dir, "db")}
	if err = os.WriteFile(d.path, nil, 0o600); err != nil {
		d.discard()
	}
	return d, err
}

// An Edit changes a database that nobody else has open.
type Edit func(ctx context.Context, catalog store.Catalog, c store.Conn) error

// EditDraft changes the file that is to become a backup, or a restored database. It
// keeps no journal, as a draft that fails is thrown away. The caller syncs the file.
func EditDraft(ctx context.Context, path string, edit Edit) error {
	address := fileAddress(path, "mode=rw&_pragma=synchronous(OFF)&_pragma=journal_mode(OFF)")
	return withConn(address, func(c *conn) error { return edit(ctx, catalog{}, c) })
}

// discard removes a draft. What it cannot remove, a later draft will.
func (d draft) discard() { _ = os.RemoveAll(filepath.Dir(d.path)) }

func discardAbandoned(parent string) {
	entries, _ := os.ReadDir(parent) // a folder may be open to writing alone
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), draftPrefix) {
			continue
		}
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > abandonedAfter {
			draft{path: filepath.Join(parent, entry.Name(), "db")}.discard()
		}
	}
}

// publish gives a draft a name that is free. Both are then on disk.
func (d draft) publish(path string) error {
	if err := syncFile(d.path); err != nil {
		return err
	}
	if err := link(d.path, path); err != nil {
		return err
	}
	if err := syncDir(filepath.Dir(path)); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

// link gives a file a second name and, unlike a rename, never replaces another.
// On a file system that has no links, the file loses its first name.
func link(path, name string) error {
	if os.Link(path, name) == nil {
		return nil
	}
	if err := checkFree(name); err != nil {
		return err
	}
	return os.Rename(path, name)
}

// checkFree refuses a name under which a new database would replace a file, or
// be mixed up with another database.
func checkFree(path string) error {
	if path == "" {
		return errors.New("give the path of a new file")
	}
	if exists(path) {
		return fmt.Errorf("%w, and is never replaced; choose another name", fs.ErrExist)
	}
	for _, ending := range companions {
		if strings.HasSuffix(path, ending) {
			return fmt.Errorf("SQLite keeps names that end in %s for itself; choose another", ending)
		}
		if exists(path + ending) {
			return fmt.Errorf("SQLite would take %s for a part of it; choose another name", path+ending)
		}
	}
	return nil
}

// MakeDir makes a private folder and its parents, each on disk when it returns.
func MakeDir(path string) error {
	path = filepath.Clean(path)
	parent := filepath.Dir(path)
	if exists(path) || parent == path {
		return nil
	}
	if err := MakeDir(parent); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDir(parent)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// syncFile must not be given an open database: closing any descriptor of a file
// drops all of the process's locks on it.
func syncFile(path string) error { return syncOpened(os.OpenFile(path, os.O_WRONLY, 0)) }

func syncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it has no such call
	}
	return syncOpened(os.Open(path))
}

func syncOpened(file *os.File, err error) error {
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
