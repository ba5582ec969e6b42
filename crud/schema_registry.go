package crud

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
)

// existingGroup is the group of the existing tables. No module can have its name.
const existingGroup = "_existing"

// A registry holds the ready collections. It can be read without waiting for a
// migration, and its zero value has none.
type registry struct {
	mu sync.Mutex
	// groups holds the declared ones under "", and a module's under its name.
	groups map[string][]*Collection
	// merged is nil from a change until it is next asked for. So a start that loads a
	// module for each of many organisations merges them once.
	merged atomic.Pointer[published]
}

// published is the collections of all groups.
type published struct {
	collections  []*Collection
	capabilities []Capability
	foreignKeys  func() foreignKeys
}

// publish makes collections the ready ones of a group.
func (db *DB) publish(group string, collections []*Collection) {
	r := &db.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.groups == nil {
		r.groups = map[string][]*Collection{}
	}
	r.groups[group] = collections
	r.merged.Store(nil)
}

// group returns the ready collections of one group.
func (r *registry) group(name string) []*Collection {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.groups[name]
}

func (r *registry) all() *published {
	if merged := r.merged.Load(); merged != nil {
		return merged
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if merged := r.merged.Load(); merged != nil {
		return merged
	}
	merged := &published{}
	for _, name := range slices.Sorted(maps.Keys(r.groups)) {
		merged.collections = append(merged.collections, r.groups[name]...)
	}
	merged.capabilities = capabilitiesOf(merged.collections)
	merged.foreignKeys = sync.OnceValue(func() foreignKeys { return foreignKeysOf(merged.collections) })
	r.merged.Store(merged)
	return merged
}

func capabilitiesOf(collections []*Collection) []Capability {
	var ofActions, ofFields []Capability
	for _, c := range collections {
		if c.isLink {
			continue
		}
		for _, action := range c.possible {
			ofActions = append(ofActions, c.capability(action.verb()))
		}
		for _, f := range c.guarded {
			ofFields = append(ofFields, c.capability(cmp.Or(f.ReadWith, f.WriteWith)), c.capability(cmp.Or(f.WriteWith, f.ReadWith)))
		}
	}
	return distinct(append(ofActions, ofFields...))
}

func (db *DB) ready() []*Collection { return db.registry.all().collections }

// Capabilities lists those that the ready resources ask for: of their actions,
// and then of their fields. It must not be changed.
func (db *DB) Capabilities() []Capability { return db.registry.all().capabilities }
