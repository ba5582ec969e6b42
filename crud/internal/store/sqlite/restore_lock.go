package sqlite

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// CheckUnused fails with [store.ErrInUse] if anything has a database open.
func CheckUnused(path string) error {
	path, err := resolve(path)
	if err != nil {
		return err
	}
	l, err := lockExclusively(path)
	if err == nil {
		l.release()
	}
	return err
}

// An exclusiveLock keeps everyone else out of a database. It has no connection if the
// file is missing or too damaged to open, for them as well.
type exclusiveLock struct{ conn *conn }

// lockExclusively takes SQLite's exclusive lock. Every connection to a database that has a
// write-ahead log stands in its way, even an idle one.
func lockExclusively(path string) (*exclusiveLock, error) {
	if err := checkDescriptors(path); err != nil {
		return nil, err
	}
	// SQLite deletes the log of an empty file, and that log may be all that is left.
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		return &exclusiveLock{}, nil
	}
	c, err := openExclusively(path)
	switch {
	case err == nil, isDamage(err):
		return &exclusiveLock{conn: c}, nil
	case errors.Is(err, store.ErrBusy):
		return nil, store.ErrInUse
	}
	return nil, err
}

func openExclusively(path string) (*conn, error) {
	c, err := openConn(fileAddress(path, "mode=rw&_pragma=locking_mode(EXCLUSIVE)"))
	if err != nil {
		return nil, err
	}
	if err := c.run("BEGIN EXCLUSIVE; COMMIT"); err != nil {
		_ = c.close() // it has written nothing
		return nil, err
	}
	return c, nil
}

// foldLog moves what the write-ahead log holds into the file, and removes the log.
func (l *exclusiveLock) foldLog() error {
	if l.conn == nil {
		return nil
	}
	// A journal on disk would be removed at the release, when its name is another's.
	if err := l.conn.run("PRAGMA journal_mode = MEMORY"); !isDamage(err) {
		return err
	}
	return nil
}

func (l *exclusiveLock) release() {
	if l.conn != nil {
		_ = l.conn.close() // it has nothing left to write
		l.conn = nil
	}
}

// checkDescriptors looks for those who have a database open and hold no lock on
// it: it has no write-ahead log, or is damaged, or has been deleted under them.
// It sees what /proc shows, which on other systems than Linux is nothing.
func checkDescriptors(path string) error {
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*") // the pattern is valid
	file, _ := os.Stat(path)
	for _, descriptor := range descriptors {
		target, _ := os.Readlink(descriptor)
		held := target == path+" (deleted)"
		// In a container, the same file may be in another folder.
		if filepath.Base(target) == filepath.Base(path) {
			info, err := os.Stat(descriptor)
			held = err == nil && os.SameFile(info, file)
		}
		if held {
			return fmt.Errorf("%w by process %s", store.ErrInUse, strings.Split(descriptor, "/")[2])
		}
	}
	return nil
}
