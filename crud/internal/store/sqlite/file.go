package sqlite

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/satchel/satchel/crud/internal/store"
)

// A file is the database's, as it was when it was opened. SQLite goes on writing to
// one that has lost its name, and all of that is gone at the next start.
type file struct {
	// path is absolute, and target is where it leads if it is a link. SQLite keeps its log beside that.
	path, target string
	opened       fs.FileInfo
	logger       *slog.Logger
	// log is the write-ahead log as the writer found it, or nil.
	log   atomic.Pointer[fs.FileInfo]
	moved atomic.Bool
}

func newFile(path string, logger *slog.Logger) (f *file, err error) {
	f = &file{logger: logger}
	if f.path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	if f.target, err = filepath.EvalSymlinks(f.path); err != nil {
		return nil, err
	}
	f.opened, err = os.Stat(f.path)
	return f, err
}

func (f *file) logPath() string { return f.target + "-wal" }

// pinLog notes which file the log is. That stays the same for as long as the writer is open.
func (f *file) pinLog() error {
	info, err := os.Stat(f.logPath())
	if err == nil {
		f.log.Store(&info)
	}
	return err
}

// check returns [store.ErrMoved] unless the database and its log are where they were. It logs each change of that.
func (f *file) check() error {
	path, moved := f.path, hasMoved(f.path, f.opened)
	if log := f.log.Load(); !moved && log != nil {
		path, moved = f.logPath(), hasMoved(f.logPath(), *log)
	}
	changed := f.moved.Swap(moved) != moved
	if !moved {
		if changed {
			f.logger.Info("the database's file is back, and writes are taken again", "path", f.path)
		}
		return nil
	}
	if changed {
		f.logger.Error("the database's file has been removed or replaced, so writes are refused; put it back, or restart", "path", path)
	}
	return fmt.Errorf("%w: %s", store.ErrMoved, path)
}

// hasMoved does not take a failure to look for an answer: the open file may still be the right one.
func hasMoved(path string, was fs.FileInfo) bool {
	is, err := os.Stat(path)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	return !os.SameFile(is, was)
}
