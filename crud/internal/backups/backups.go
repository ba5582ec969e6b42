// Package backups names and lists the files in a database's backup folder.
package backups

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store/sqlite"
)

// timeLayout sorts as text, and has no character that a file system refuses.
const timeLayout = "2006-01-02T15-04-05.000Z"

var (
	// afterPrefix matches what follows the database's name in a backup's.
	afterPrefix = regexp.MustCompile(`^_([0-9T.-]+Z)_([a-z0-9-]+)\.db$`)
	notInReason = regexp.MustCompile(`[^a-z0-9]+`)
)

// A Folder is where one database's backups go. Other databases may share it.
type Folder struct {
	Dir    string
	prefix string
}

// FolderOf returns the folder for the database at a path. If dir is empty, it lies beside that.
func FolderOf(path, dir string) Folder {
	name := filepath.Base(path)
	return Folder{Dir: cmp.Or(dir, path+".backups"), prefix: strings.TrimSuffix(name, filepath.Ext(name))}
}

// Add has write make a backup under a new name, and returns its path. If that
// name is taken, write must fail with [fs.ErrExist].
func (f Folder) Add(reason string, write func(path string) error) (string, error) {
	if err := sqlite.MakeDir(f.Dir); err != nil {
		return "", fmt.Errorf("cannot make the backup folder: %w", err)
	}
	reason = strings.Trim(notInReason.ReplaceAllString(strings.ToLower(reason), "-"), "-")
	for at := time.Now(); ; at = at.Add(time.Millisecond) {
		name := fmt.Sprintf("%s_%s_%.60s.db", f.prefix, at.UTC().Format(timeLayout), cmp.Or(reason, "backup"))
		path := filepath.Join(f.Dir, name)
		err := write(path)
		if err == nil {
			return path, nil
		}
		if !errors.Is(err, fs.ErrExist) {
			return "", err
		}
	}
}

// A File is a backup in a folder.
type File struct {
	Path   string
	Time   time.Time
	Reason string
	Size   int64
}

// List returns the database's backups, newest first.
func (f Folder) List() ([]File, error) {
	entries, err := os.ReadDir(f.Dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot list the backups: %w", err)
	}
	var files []File
	for _, entry := range slices.Backward(entries) {
		if file, ok := f.describe(entry); ok {
			files = append(files, file)
		}
	}
	return files, nil
}

// describe reports false for whatever is not one of the database's backups.
func (f Folder) describe(entry fs.DirEntry) (File, bool) {
	rest, ours := strings.CutPrefix(entry.Name(), f.prefix)
	parts := afterPrefix.FindStringSubmatch(rest)
	if !ours || parts == nil || !entry.Type().IsRegular() {
		return File{}, false
	}
	at, err := time.Parse(timeLayout, parts[1])
	if err != nil {
		return File{}, false
	}
	info, err := entry.Info()
	if err != nil {
		return File{}, false // it has just been removed
	}
	return File{Path: filepath.Join(f.Dir, entry.Name()), Time: at, Reason: parts[2], Size: info.Size()}, true
}
