package sqlite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
)

// Restore puts a copy of a backup in the place of the database at path, once prepare
// has changed that copy. It returns where what was there now is, or "" if there was nothing.
func Restore(ctx context.Context, backup, path string, prepare Edit) (kept string, err error) {
	if backup, err = filepath.Abs(backup); err != nil {
		return "", err
	}
	if path, err = resolve(path); err != nil {
		return "", err
	}
	// The copy may take long, and the commonest refusal should not wait for it.
	if err := errors.Join(checkPair(backup, path), checkDescriptors(path)); err != nil {
		return "", err
	}
	d, err := newDraft(path)
	if err != nil {
		return "", err
	}
	defer d.discard()
	if err := copyBackup(ctx, backup, d.path); err != nil {
		return "", fmt.Errorf("the backup cannot be used: %w", err)
	}
	if err := EditDraft(ctx, d.path, prepare); err != nil {
		return "", err
	}
	return replace(ctx, path, d)
}

// resolve returns the absolute path at which a file is, or would be created.
func resolve(path string) (string, error) {
	resolved, err := filepath.EvalSymlinks(path)
	if err == nil {
		return filepath.Abs(resolved)
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	dir, err := filepath.EvalSymlinks(filepath.Dir(path))
	if err != nil {
		return "", err
	}
	target, err := os.Readlink(path)
	if err != nil {
		return filepath.Abs(filepath.Join(dir, filepath.Base(path)))
	}
	if !filepath.IsAbs(target) {
		target = filepath.Join(dir, target)
	}
	return resolve(target)
}

func checkPair(backup, path string) error {
	source, err := os.Stat(backup)
	if err != nil {
		return err
	}
	if !source.Mode().IsRegular() {
		return errors.New("the backup must be a file")
	}
	target, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !target.Mode().IsRegular():
		return errors.New("the database must be a file")
	case os.SameFile(source, target):
		return errors.New("they are the same file")
	}
	return nil
}

// copyBackup verifies the copy rather than the backup, as the copy is what will be used.
func copyBackup(ctx context.Context, backup, path string) error {
	err := withSnapshot(fileAddress(backup, "mode=ro"), func(c *conn) error {
		// To SQLite an empty file, as a failed download leaves, is a sound database.
		tables, err := store.Select(ctx, c, "SELECT 1 FROM sqlite_schema LIMIT 1")
		if err != nil {
			return err
		}
		if len(tables) == 0 {
			return errors.New("it has no tables")
		}
		return copyPages(ctx, c, path)
	})
	if err != nil {
		return err
	}
	return verify(ctx, path)
}

// replace moves a draft to path. The old file gets its second name first, and
// one rename then takes its first, so that path is never without a database.
func replace(ctx context.Context, path string, d draft) (kept string, err error) {
	old, err := lockExclusively(path)
	if err != nil {
		return "", err
	}
	defer old.release()
	if err := old.carryCounters(ctx, d.path); err != nil {
		return "", err
	}
	if err := copyAccess(path, d.path); err != nil {
		return "", err
	}
	if err := syncFile(d.path); err != nil {
		return "", err
	}
	if err := ctx.Err(); err != nil {
		return "", err
	}
	if err := old.foldLog(); err != nil {
		return "", err
	}
	if runtime.GOOS == "windows" {
		old.release() // there, a file that anyone has open cannot be replaced
	}
	if kept, err = keep(path); err != nil {
		return kept, err
	}
	if err := os.Rename(d.path, path); err != nil {
		return kept, err
	}
	return kept, syncDir(filepath.Dir(path))
}

// keep gives a database another name, and moves there any log that could not be
// folded into it: SQLite would apply that log to the next file at path.
func keep(path string) (kept string, err error) {
	name := unusedName(path + ".replaced-" + time.Now().UTC().Format("2006-01-02T15-04-05Z"))
	if exists(path) {
		if err := link(path, name); err != nil {
			return "", err
		}
		kept = name
	}
	for _, ending := range []string{"-wal", "-journal"} {
		err := os.Rename(path+ending, name+ending)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return kept, err
		}
		kept = cmp.Or(kept, name+ending)
	}
	if err := os.Remove(path + "-shm"); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return kept, err
	}
	return kept, syncDir(filepath.Dir(path))
}

func unusedName(stem string) string {
	name := stem
	for n := 2; checkFree(name) != nil; n++ {
		name = fmt.Sprintf("%s-%d", stem, n)
	}
	return name
}
