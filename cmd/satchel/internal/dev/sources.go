package dev

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// sources says which files an app is built from. Nothing else is watched, so nothing that the app writes starts a build.
type sources struct {
	// root is the folder of the app's module. All of its code counts, as a new package may be what a failed build lacks.
	root string
	// packages adds the embedded files, and the code of other modules on this machine.
	packages []localPackage
}

// A snapshot holds some files by their paths.
type snapshot map[string]stamp

type stamp struct{ size, modified int64 }

// scan leaves out what it cannot read. If that matters, the build says so.
func (s sources) scan() snapshot {
	files := snapshot{}
	files.addModule(s.root)
	for _, p := range s.packages {
		if filepath.Dir(p.Module.GoMod) != s.root {
			files.add(p.Module.GoMod)
			files.addPackage(p.Dir)
		}
		for _, pattern := range p.EmbedPatterns {
			files.addEmbedded(p.Dir, pattern)
		}
	}
	return files
}

func (s snapshot) add(path string) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		s[path] = stamp{size: info.Size(), modified: info.ModTime().UnixNano()}
	}
}

// addModule adds a module's code and templates, without the Go files that templ makes of those.
// Of a module that lies within it, it adds only go.mod.
func (s snapshot) addModule(root string) {
	// With the slash, a root that is a symbolic link is followed.
	root += string(filepath.Separator)
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == root {
			return nil //nolint:nilerr // see scan
		}
		name := entry.Name()
		if !entry.IsDir() {
			if isModuleSource(name) {
				s.add(path)
			}
			return nil
		}
		if isHidden(name) || isAppData(name) || slices.Contains([]string{"node_modules", "testdata", "vendor"}, name) {
			return fs.SkipDir
		}
		goMod := filepath.Join(path, "go.mod")
		s.add(goMod)
		if _, isModule := s[goMod]; isModule {
			return fs.SkipDir
		}
		return nil
	})
}

func (s snapshot) addPackage(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if isCode(entry.Name()) {
			s.add(filepath.Join(dir, entry.Name()))
		}
	}
}

// addEmbedded adds what a pattern of go:embed matches now, and so also files that are new.
func (s snapshot) addEmbedded(dir, pattern string) {
	pattern, withHidden := strings.CutPrefix(pattern, "all:")
	files := os.DirFS(dir)
	matches, _ := fs.Glob(files, pattern)
	for _, match := range matches {
		_ = fs.WalkDir(files, match, func(path string, entry fs.DirEntry, err error) error {
			if err != nil {
				return nil //nolint:nilerr // see scan
			}
			name := entry.Name()
			hidden := isHidden(name) && !withHidden && path != match
			skip := hidden || isAppData(name) || isScratch(name) || name == ".git" || strings.HasSuffix(name, "_templ.go")
			if skip && entry.IsDir() {
				return fs.SkipDir
			}
			if path = filepath.Join(dir, path); !skip && !entry.IsDir() && !isOpenDatabase(path) {
				s.add(path)
			}
			return nil
		})
	}
}

// isHidden reports whether the Go tools pass over a file or a folder.
func isHidden(name string) bool { return name[0] == '.' || name[0] == '_' }

func isCode(name string) bool {
	return slices.Contains([]string{".go", ".s", ".c", ".h"}, filepath.Ext(name)) && !isHidden(name) && !strings.HasSuffix(name, "_test.go")
}

func isModuleSource(name string) bool {
	if slices.Contains([]string{"go.mod", "go.sum", "go.work"}, name) {
		return true
	}
	return (isCode(name) && !strings.HasSuffix(name, "_templ.go")) || (filepath.Ext(name) == ".templ" && !isHidden(name))
}

var (
	// isAppData matches what Satchel writes beside a database.
	isAppData = regexp.MustCompile(`(-wal|-shm|-journal|-lock-[0-9a-f]{8}|\.backups|\.certs)$|^\.satchel-draft-`).MatchString
	// isScratch matches the files that Vim, Emacs, JetBrains' editors and the Finder keep beside others.
	isScratch = regexp.MustCompile(`~$|^\.?#|^\..*\.sw.$|___jb_\w+___$|^\.DS_Store$`).MatchString
)

func isOpenDatabase(path string) bool {
	_, err := os.Lstat(path + "-wal")
	return err == nil
}
