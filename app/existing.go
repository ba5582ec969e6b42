package app

import (
	"context"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/satchel/satchel/crud"
)

// existingTables is the tables that are served without a declaration, by their paths.
type existingTables struct {
	served atomic.Pointer[map[string]*crud.Collection]
	// mounted holds the paths at which the API has them.
	mounted map[string]bool
}

// mountExisting serves the existing tables as they now are. If it cannot, it
// serves none: a column that was to be hidden may have another name.
func (a *App) mountExisting(ctx context.Context) error {
	collections, err := a.existingCollections(ctx)
	if crud.CodeOf(err) == crud.CodeUnavailable {
		return err
	}
	e := &a.existing
	byPath := map[string]*crud.Collection{}
	for _, c := range collections {
		byPath[pathOf(c.Name())] = c
	}
	e.served.Store(&byPath)
	for path := range e.mounted {
		if byPath[path] == nil {
			a.API.Unmount(path)
		}
	}
	mounted := map[string]bool{}
	for _, c := range collections {
		path := pathOf(c.Name())
		if !e.mounted[path] {
			failure := a.API.MountFunc(path, func(context.Context) *crud.Collection { return (*e.served.Load())[path] })
			if failure != nil {
				err = errors.Join(err, failure)
				continue
			}
		}
		mounted[path] = true
	}
	e.mounted = mounted
	return err
}

func (a *App) existingCollections(ctx context.Context) ([]*crud.Collection, error) {
	if !a.config.Existing && len(a.settings.Tables) == 0 {
		if len(a.settings.Hide) > 0 {
			return nil, errors.New(
				`--hide is for existing tables, and none is served; name them with --tables, or tag the field crud:"hidden"`)
		}
		return nil, nil
	}
	options := map[string][]crud.Option{}
	maps.Copy(options, a.config.TableOptions)
	if a.settings.History {
		options["*"] = append(slices.Clip(options["*"]), crud.WithHistory())
	}
	if a.settings.Live {
		options["*"] = append(slices.Clip(options["*"]), crud.WithLive())
	}
	storedAs, err := a.settings.storedAs()
	if err != nil {
		return nil, err
	}
	return a.DB.Existing(ctx, crud.ExistingOptions{Tables: a.settings.Tables, Hide: a.settings.Hide, StoredAs: storedAs, Options: options})
}

// pathOf returns the path for a name of any kind. Those that start with _ are Satchel's.
func pathOf(name string) string {
	if rest, reserved := strings.CutPrefix(name, "_"); reserved {
		return "/%5F" + url.PathEscape(rest)
	}
	return "/" + url.PathEscape(name)
}
