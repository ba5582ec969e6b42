package dev

import (
	"context"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/satchel/satchel/internal/background"
)

const (
	// lookEvery is the shortest time between two looks at the files. Saves that are closer than that are one change.
	lookEvery = 100 * time.Millisecond
	// A large tree is looked at less often, down to once a second, so that
	// looking takes at most one part in idleShare of a core.
	idleShare = 20
)

// A watcher notices changes to an app's source. It polls: that needs no watch on each new folder, is not misled
// by an editor that saves by renaming, and works on the mounts of containers too. It is safe for concurrent use.
type watcher struct {
	mu      sync.Mutex
	sources sources
	// built holds the files as the latest attempt has found them.
	built snapshot
}

func newWatcher(root string) *watcher { return &watcher{sources: sources{root: root}} }

// awaitQuiet waits until the files have stopped changing, and returns them. Later changes are counted from there.
func (w *watcher) awaitQuiet(ctx context.Context) snapshot {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.built = w.sources.scan()
	for background.Sleep(ctx, lookEvery) {
		now := w.sources.scan()
		if maps.Equal(now, w.built) {
			break
		}
		w.built = now
	}
	return maps.Clone(w.built)
}

// awaitChange returns the name of a file that has been changed, added or removed, or "" once ctx ends.
func (w *watcher) awaitChange(ctx context.Context) string {
	// The quickest look tells the size of the tree, and the others how busy the machine is.
	quickest := time.Hour
	for pause := lookEvery; background.Sleep(ctx, pause); {
		began := time.Now()
		if changed := w.changed(); changed != "" {
			return changed
		}
		quickest = min(quickest, time.Since(began))
		pause = min(max(lookEvery, idleShare*quickest), time.Second)
	}
	return ""
}

func (w *watcher) changed() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := w.sources.scan()
	if maps.Equal(now, w.built) {
		return ""
	}
	paths := slices.Concat(slices.Sorted(maps.Keys(now)), slices.Sorted(maps.Keys(w.built)))
	path := paths[slices.IndexFunc(paths, func(path string) bool { return now[path] != w.built[path] })]
	if short, err := filepath.Rel(w.sources.root, path); err == nil {
		return short
	}
	return path
}

// follow watches the files of the packages that an attempt has used. That a file is watched from
// now on is no change, unless it was written after the attempt began. Nor is that it no longer is.
func (w *watcher) follow(packages []localPackage, began time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	before := w.sources.scan()
	w.sources.packages = packages
	after := w.sources.scan()
	for path, stamp := range after {
		if _, watched := before[path]; !watched && stamp.modified < began.UnixNano() {
			w.built[path] = stamp
		}
	}
	for path := range before {
		if _, watched := after[path]; !watched {
			delete(w.built, path)
		}
	}
}
