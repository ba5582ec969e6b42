package dev

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyWhatAnAppIsBuiltFromIsWatched(t *testing.T) {
	t.Setenv("GOWORK", "off")
	dir := t.TempDir()
	watched := strings.Fields(`app/go.mod app/cmd/main.go app/new/folder/new.go app/page.templ app/other/go.mod
		app/cmd/public/index.html app/cmd/public/js/app.js app/cmd/all/.well-known/a app/cmd/mail.txt lib/go.mod lib/lib.go`)
	ignored := strings.Fields(`app/page_templ.go app/cmd/main_test.go app/README.md app/cmd/upload.png app/cmd/app.log
		app/cmd/app.db app/cmd/app.db-wal app/cmd/app.db.backups/a.go app/node_modules/a/a.go app/.git/a.go app/testdata/a.go
		app/other/other.go app/.#main.go app/cmd/public/.hidden app/cmd/public/index.html~ app/cmd/all/.a.swp app/cmd/all/.git/HEAD
		app/cmd/public/a.db app/cmd/public/a.db-wal app/cmd/public/a.db-shm app/cmd/public/a.db-lock-0123abcd
		app/cmd/public/a.db.backups/a.db app/cmd/public/a.db.certs/key lib/unused/unused.go`)
	for _, name := range slices.Concat(watched, ignored) {
		write(t, filepath.Join(dir, name), "package main\n")
	}
	write(t, dir+"/lib/go.mod", "module example.com/lib\n")
	write(t, dir+"/lib/lib.go", "package lib\n")
	write(t, dir+"/app/go.mod", "module example.com/app\ngo 1.26\nrequire example.com/lib v0.0.0\nreplace example.com/lib => ../lib\n")
	write(t, dir+"/app/cmd/main.go",
		"package main\nimport (\"embed\"; _ \"example.com/lib\")\n//go:embed public all:all *.txt\nvar files embed.FS\n")

	b, err := newBuilder(t.Context(), filepath.Join(dir, "app/cmd"), t.TempDir())
	check(t, err)
	packages, err := b.localPackages(t.Context())
	check(t, err)
	var got []string
	for _, path := range slices.Sorted(maps.Keys(sources{root: b.root, packages: packages}.scan())) {
		got = append(got, filepath.ToSlash(path[len(dir)+1:]))
	}
	if slices.Sort(watched); !slices.Equal(got, watched) {
		t.Errorf("got %q, want %q", got, watched)
	}
}

func TestABurstOfSavesIsOneChange(t *testing.T) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		w := newWatcher(dir)
		w.awaitQuiet(t.Context())
		go func() {
			for i := range 10 {
				time.Sleep(70 * time.Millisecond)
				write(t, filepath.Join(dir, fmt.Sprint(i, ".go")), "package main")
			}
		}()
		w.awaitChange(t.Context())
		if files := w.awaitQuiet(t.Context()); len(files) != 10 || w.changed() != "" {
			t.Errorf("the build would have %d files", len(files))
		}
		check(t, os.Remove(filepath.Join(dir, "3.go")))
		if changed := w.awaitChange(t.Context()); changed != "3.go" {
			t.Errorf("a removal gave %q", changed)
		}
	})
}

func TestAFileThatIsNewlyWatchedIsAChangeOnlyIfWrittenDuringTheBuild(t *testing.T) {
	dir := t.TempDir()
	write(t, dir+"/go.mod", "module example.com/app\ngo 1.26\n")
	write(t, dir+"/main.go", "package main\nimport _ \"embed\"\n//go:embed a.txt\nvar a string\n")
	write(t, dir+"/a.txt", "a")
	b, err := newBuilder(t.Context(), dir, t.TempDir())
	check(t, err)
	packages, err := b.localPackages(t.Context())
	check(t, err)
	for began, want := range map[time.Time]string{time.Now().Add(time.Hour): "", time.Now().Add(-time.Hour): "a.txt"} {
		w := newWatcher(dir)
		w.built = w.sources.scan()
		if w.follow(packages, began); w.changed() != want {
			t.Errorf("the change is %q, want %q", w.changed(), want)
		}
	}
}
