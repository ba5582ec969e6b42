package addon

import (
	"context"
	"regexp"
	"strings"

	"github.com/satchel/satchel/app/addon/internal/manifest"
	"github.com/satchel/satchel/crud"
)

// A tableSet is one set of an addon's tables: all organisations', or under
// schema-per-tenant one organisation's.
type tableSet struct {
	manager *Manager
	bundle  *Bundle
	code    Code
	// name starts the names of the tables.
	name string
	// tenant is the organisation whose tables they are, or "" if they are shared.
	tenant string
	// collections is by model key. It is set by load, before anything is served.
	collections map[string]*crud.Collection
}

func (m *Manager) newTableSet(b *Bundle, organizationID string) *tableSet {
	s := &tableSet{manager: m, bundle: b, code: m.codeOf(b.Key()), name: b.manifest.Namespace()}
	if b.manifest.Isolation == manifest.SchemaPerTenant {
		s.name += "_" + tenantSuffix(organizationID)
		s.tenant = organizationID
	}
	return s
}

// tenantSuffix takes the end of an id, since UUIDv7s made within a minute share their start.
func tenantSuffix(organizationID string) string {
	return organizationID[max(len(organizationID)-8, 0):]
}

func (s *tableSet) handle(organizationID string) *Handle {
	return &Handle{tableSet: s, organizationID: organizationID}
}

func (s *tableSet) module(ctx context.Context) crud.Module {
	return crud.Module{
		Name: s.name, Alias: s.bundle.manifest.Namespace(), Migrations: s.bundle.migrations,
		Define: s.define,
		Guard: func(table string, write bool) error {
			kind := manifest.DBRead
			if write {
				kind = manifest.DBWrite
			}
			return s.manager.enforcer.check(ctx, s.bundle.manifest, kind, targetOf(table, s.tenant))
		},
	}
}

func (s *tableSet) define() (definitions []crud.Definition) {
	m := s.bundle.manifest
	for i, built := range m.Build(s.name) {
		definitions = append(definitions, crud.Definition{Model: built, Options: s.options(&m.Models[i])})
	}
	return definitions
}

func (s *tableSet) load(ctx context.Context) error {
	collections, err := s.manager.db.LoadModule(ctx, s.module(ctx))
	s.collections = map[string]*crud.Collection{}
	for _, c := range collections {
		s.collections[c.Name()] = c
	}
	return err
}

var addonTable = regexp.MustCompile(`^(?i)(addon_\w+?)__(.+)$`)

// targetOf returns what capabilities call a table: addon_tickets.tickets for
// addon_tickets__tickets. One organisation's own tables are named without its
// suffix, so no capability written that way covers another organisation's.
func targetOf(table, organizationID string) string {
	parts := addonTable.FindStringSubmatch(table)
	if parts == nil {
		return table
	}
	return strings.TrimSuffix(strings.ToLower(parts[1]), "_"+tenantSuffix(organizationID)) + "." + parts[2]
}
