package addon

import (
	"context"
	"slices"

	"github.com/satchel/satchel/crud"
)

// A snapshot is what this process serves. It is replaced whole, and never changed.
type snapshot struct {
	addons []*servedAddon
	// owners gives the addon of each resource that is mounted.
	owners map[string]*servedAddon
}

type servedAddon struct {
	row           addonRow
	installations []installationRow
	// bundle is nil if it cannot be read.
	bundle *Bundle
	// enabled gives the tables of each organisation that has the addon enabled.
	enabled map[string]*tableSet
	// problem is why the addon is not served.
	problem error
}

func (m *Manager) served() *snapshot { return m.snapshot.Load() }

func (c *snapshot) addon(key string) *servedAddon {
	a, _ := find(c.addons, func(a *servedAddon) bool { return a.row.Key == key })
	return a
}

// Reload serves the addons as the database now has them. Package app calls it at
// the start, and when another process has changed them.
//
// An addon that this program cannot serve is logged and left out, so that the app
// still runs and the addon can be upgraded or disabled.
func (m *Manager) Reload(ctx context.Context) error {
	// The result is served to everyone, so one caller's cancellation must not cut it short.
	ctx = context.WithoutCancel(ctx)
	m.reloading.Lock()
	defer m.reloading.Unlock()
	current, err := m.readState(ctx)
	if err != nil {
		return err
	}
	old := m.served()
	next := &snapshot{owners: map[string]*servedAddon{}}
	for _, row := range current.addons {
		a := &servedAddon{row: row, installations: current.installationsOf(row.Key)}
		a.problem = m.load(ctx, a, old.addon(row.Key))
		if crud.CodeOf(a.problem) == crud.CodeUnavailable {
			return a.problem // the failure may be temporary, so the old snapshot stays
		}
		next.addons = append(next.addons, a)
	}
	m.replace(ctx, old, next)
	return nil
}

// replace serves one snapshot in place of another.
func (m *Manager) replace(ctx context.Context, old, next *snapshot) {
	for _, a := range next.addons {
		if a.problem == nil {
			a.problem = m.mount(a, old, next)
		}
		if a.problem != nil {
			a.enabled = nil
			m.logger.ErrorContext(ctx, "an addon cannot be served", "addon", a.row.Key, "error", a.problem)
		}
	}
	m.snapshot.Store(next)
	for name := range old.owners {
		if next.owners[name] == nil {
			m.api.Unmount("/" + name)
		}
	}
}

// load makes an addon's collections ready, keeping those of old that are current.
func (m *Manager) load(ctx context.Context, a, old *servedAddon) (err error) {
	if a.bundle, err = a.row.bundle(); err != nil {
		return err
	}
	if err := m.codeOf(a.row.Key).check(a.bundle.manifest); err != nil {
		return err
	}
	loaded := map[string]*tableSet{}
	if old != nil && old.row.Checksum == a.row.Checksum {
		for _, s := range old.enabled {
			loaded[s.name] = s
		}
	}
	a.enabled = map[string]*tableSet{}
	for _, i := range a.installations {
		if !i.Enabled {
			continue
		}
		s := m.newTableSet(a.bundle, i.OrganizationID)
		if loaded[s.name] == nil {
			if err := s.load(ctx); err != nil {
				return err
			}
			loaded[s.name] = s
		}
		a.enabled[i.OrganizationID] = loaded[s.name]
	}
	return nil
}

// mount gives an addon's resources their paths, all or none.
func (m *Manager) mount(a *servedAddon, old, next *snapshot) error {
	if len(a.enabled) == 0 {
		return nil
	}
	names := a.bundle.manifest.ModelKeys()
	missing := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return old.owners[name] != nil })
	for i, name := range missing {
		if err := m.api.MountFunc("/"+name, m.resolver(name)); err != nil {
			for _, mounted := range missing[:i] {
				m.api.Unmount("/" + mounted)
			}
			return err
		}
	}
	for _, name := range names {
		next.owners[name] = a
	}
	return nil
}

// resolver returns the function that finds a resource for each caller.
func (m *Manager) resolver(name string) func(context.Context) *crud.Collection {
	return func(ctx context.Context) *crud.Collection {
		if a := m.served().owners[name]; a != nil {
			if s := a.enabled[organizationOf(ctx)]; s != nil {
				return s.collections[name]
			}
		}
		return nil
	}
}

// Absent reports whether a resource is an addon's that the caller's organisation
// lacks, or has disabled.
func (m *Manager) Absent(ctx context.Context, resource string) bool {
	declares := func(a *servedAddon) bool {
		return a.bundle != nil && slices.Contains(a.bundle.manifest.ModelKeys(), resource)
	}
	return slices.ContainsFunc(m.served().addons, declares) && m.api.Collection(ctx, resource) == nil
}

// reloadAfterCommit has this process serve what the context's transaction changes,
// before the call that changes it returns.
func (m *Manager) reloadAfterCommit(ctx context.Context) error {
	return m.db.AfterCommit(ctx, func(ctx context.Context) {
		if err := m.Reload(ctx); err != nil {
			m.logger.ErrorContext(ctx, "cannot reload the addons", "error", err)
		}
	})
}
