package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"

	"modernc.org/sqlite"
	lib "modernc.org/sqlite/lib"

	"github.com/satchel/satchel/crud/internal/store"
)

// A file notices when the database's file is moved, deleted or overwritten. SQLite would go on
// writing to one that has lost its name, and all of that would be gone at the next start.
type file struct {
	// path is absolute, and target is where it leads if it is a link. SQLite keeps its log beside that.
	path, target string
	opened       fs.FileInfo
	logger       *slog.Logger

	mu sync.Mutex
	// log is the write-ahead log as the writer found it, or nil.
	log fs.FileInfo
	// examined is the file when its content was last looked at.
	examined fs.FileInfo
	// A file that has moved may come back, but one that has been overwritten is lost.
	moved, overwritten bool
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
func (f *file) pinLog() (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.log, err = os.Stat(f.logPath()); err != nil {
		return err
	}
	f.examined, err = os.Stat(f.path)
	return err
}

// check returns [store.ErrMoved] unless the database and its log are the ones that were opened. It logs each change of that.
func (f *file) check() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	path, moved := f.path, hasMoved(f.path, f.opened)
	if !moved && f.log != nil {
		if f.examine() {
			return errOverwritten
		}
		path, moved = f.logPath(), hasMoved(f.logPath(), f.log)
	}
	switch {
	case moved && !f.moved:
		f.logger.Error("the database's file has been removed or replaced, so writes are refused; put it back. "+
			"If it was deleted, do not stop this process, which has the only copy open: on Linux, copy that from its descriptors first",
			"path", path, "descriptors", fmt.Sprintf("/proc/%d/fd", os.Getpid()))
	case f.moved && !moved:
		f.logger.Info("the database's file is back, and writes are taken again", "path", f.path)
	}
	f.moved = moved
	if moved {
		return fmt.Errorf("%w: %s", store.ErrMoved, path)
	}
	return nil
}

var errOverwritten = fmt.Errorf("%w: its content has been overwritten", store.ErrMoved)

// examine reports whether another file has been copied over ours. Checkpoints change it too, also
// those of other programs, so it looks for what no checkpoint leaves: an empty file, or one not in WAL mode.
func (f *file) examine() (overwritten bool) {
	is, err := os.Stat(f.path)
	if f.overwritten || err != nil || (is.ModTime().Equal(f.examined.ModTime()) && is.Size() == f.examined.Size()) {
		return f.overwritten
	}
	f.examined = is
	f.overwritten = is.Size() == 0 || lacksLog(f.path)
	if f.overwritten {
		f.logger.Error("the database's file has been removed or replaced, so writes are refused; "+
			"it was overwritten in place, so stop the server and restore a backup with the command restore", "path", f.path)
	}
	return f.overwritten
}

// lacksLog reports whether a file's own header says that it is no database with a write-ahead log, as a backup's does.
// SQLite reads it, since closing a descriptor of our own would drop all of this process's locks on the file.
func lacksLog(path string) (lacks bool) {
	err := withConn(fileAddress(path, "mode=ro&immutable=1"), func(c *conn) error {
		const notWAL = "SELECT substr(data, 19, 1) <> x'02' FROM sqlite_dbpage WHERE pgno = 1"
		n, err := store.SelectInt(context.Background(), c, notWAL)
		lacks = n != 0
		return err
	})
	failure, failed := errors.AsType[*sqlite.Error](err)
	return lacks || (failed && failure.Code() == lib.SQLITE_NOTADB)
}

// hasMoved reports whether path leads to another file than was, or to none. If that cannot be told, it reports false.
func hasMoved(path string, was fs.FileInfo) bool {
	is, err := os.Stat(path)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	return !os.SameFile(is, was)
}
