// Package static serves an app's public files, and keeps its database and backups from being among them.
package static

import (
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/satchel/satchel/app/internal/dbpath"
	"github.com/satchel/satchel/internal/negotiate"
)

// OpenDir opens a folder of public files, unless it holds the database or the folder of backups.
// Unlike [os.DirFS], the result does not follow links out of the folder.
func OpenDir(dir, db, backupDir string) (*os.Root, error) {
	if !dbpath.IsURL(db) && contains(dir, db) {
		return nil, fmt.Errorf("the public folder %s holds the database, which anyone could then download; choose another folder", dir)
	}
	if wouldContain(dir, backupDir) {
		return nil, fmt.Errorf("the public folder %s holds the backups, which anyone could then download; choose another --backup-dir", dir)
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, fmt.Errorf("cannot serve the public folder: %w", err)
	}
	return root, nil
}

// Unwrap returns the folder "public" if files has nothing else, as with an [embed.FS], and otherwise files, which may be nil.
func Unwrap(files fs.FS) (fs.FS, error) {
	if files == nil {
		return nil, nil
	}
	entries, _ := fs.ReadDir(files, ".") // one that cannot be listed is served as it is
	if len(entries) == 1 && entries[0].IsDir() && entries[0].Name() == "public" {
		return fs.Sub(files, "public")
	}
	return files, nil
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

// Handler serves files, which may be nil. If they have no page for /, that redirects to home.
func Handler(files fs.FS, home string, notFound http.HandlerFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		reads := r.Method == http.MethodGet || r.Method == http.MethodHead
		switch {
		case reads && files != nil && isServed(files, r.URL.Path):
			http.FileServerFS(files).ServeHTTP(w, negotiate.Range(r))
		case reads && r.URL.Path == "/":
			http.Redirect(w, r, home, http.StatusFound)
		default:
			notFound(w, r)
		}
	})
}

// isServed is false for listings of folders, and files such as .env and .git.
func isServed(files fs.FS, urlPath string) bool {
	if strings.Contains(strings.TrimPrefix(urlPath, "/.well-known"), "/.") {
		return false
	}
	name := path.Join(".", urlPath)
	info, err := fs.Stat(files, name)
	if err == nil && info.IsDir() {
		info, err = fs.Stat(files, path.Join(name, "index.html"))
	}
	return err == nil && !info.IsDir()
}
