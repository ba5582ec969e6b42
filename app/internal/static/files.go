package static

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/satchel/satchel/app/internal/dbpath"
)

// FromFS returns the folder "public" if files has nothing else, as with an [embed.FS], and otherwise files, which may be nil.
func FromFS(files fs.FS) (fs.FS, error) {
	if files == nil {
		return nil, nil
	}
	entries, _ := fs.ReadDir(files, ".") // one that cannot be listed is served as it is
	if len(entries) == 1 && entries[0].IsDir() && entries[0].Name() == "public" {
		return fs.Sub(files, "public")
	}
	return files, nil
}

// FromDir returns the files of a folder, unless it holds the database or the folder of backups.
func FromDir(dir, db, backupDir string) (fs.FS, error) {
	if !dbpath.IsURL(db) && contains(dir, db) {
		return nil, fmt.Errorf("the public folder %s holds the database, which anyone could then download; choose another folder", dir)
	}
	if wouldContain(dir, backupDir) {
		return nil, fmt.Errorf("the public folder %s holds the backups, which anyone could then download; choose another --backup-dir", dir)
	}
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if _, err := folder(absolute).Stat("."); err != nil {
		return nil, fmt.Errorf("cannot serve the public folder: %w", err)
	}
	return folder(absolute), nil
}

// A folder is the files at a path. Unlike [os.DirFS], it does not follow links out of the folder.
// Unlike an [os.Root] that is kept open, it follows a build or a release that replaces the folder.
type folder string

func (dir folder) Open(name string) (fs.File, error) {
	return inRoot(dir, func(root fs.FS) (fs.File, error) { return root.Open(name) })
}

func (dir folder) Stat(name string) (fs.FileInfo, error) {
	return inRoot(dir, func(root fs.FS) (fs.FileInfo, error) { return fs.Stat(root, name) })
}

func inRoot[T any](dir folder, use func(fs.FS) (T, error)) (result T, err error) {
	root, err := os.OpenRoot(string(dir))
	if err != nil {
		return result, err
	}
	defer func() { _ = root.Close() }() // it was only read
	return use(root.FS())
}

// contains reports whether a file lies in a folder or below it.
func contains(dir, file string) bool {
	folder, _ := os.Stat(dir)
	file, _ = filepath.Abs(file)
	if resolved, err := filepath.EvalSymlinks(file); err == nil {
		file = resolved
	}
	for parent := filepath.Dir(file); parent != file; file, parent = parent, filepath.Dir(parent) {
		if info, err := os.Stat(parent); err == nil && os.SameFile(info, folder) {
			return true
		}
	}
	return false
}

// wouldContain reports whether the files of inner, which may not exist yet, would
// lie in a folder or below it.
func wouldContain(dir, inner string) bool {
	resolved, err := filepath.EvalSymlinks(inner)
	if parent := filepath.Dir(inner); err != nil && parent != inner {
		return wouldContain(dir, parent)
	}
	return contains(dir, filepath.Join(resolved, "any file"))
}
