package addon

import (
	"context"
	"fmt"

	"github.com/satchel/satchel/crud"
)

// Enable gives an organisation back the resources of an addon that it has installed.
func (m *Manager) Enable(ctx context.Context, key, organization string) error {
	return m.setEnabled(ctx, key, organization, true)
}

// Disable makes an addon's resources absent for an organisation. Its rows stay.
func (m *Manager) Disable(ctx context.Context, key, organization string) error {
	return m.setEnabled(ctx, key, organization, false)
}

func (m *Manager) setEnabled(ctx context.Context, key, organization string, enabled bool) error {
	org, err := m.organization(ctx, organization)
	if err != nil {
		return err
	}
	return m.db.InTx(ctx, func(ctx context.Context) error {
		current, err := m.readState(ctx)
		if err != nil {
			return err
		}
		row, found := current.installation(key, org.ID)
		if !found {
			return crud.Errorf(crud.CodeNotFound, "the organisation %s has no addon %.100q; install it first", org.Name, key)
		}
		row.Enabled = enabled
		changed, err := saveEnabled(ctx, m.db.Bun(ctx), row)
		if err != nil || !changed {
			return err
		}
		if err := m.db.AdvanceGeneration(ctx); err != nil {
			return err
		}
		if err := m.reloadAfterCommit(ctx); err != nil {
			return err
		}
		stored, _ := current.addon(key)
		return m.runSwitchHook(ctx, stored, row)
	})
}

// runSwitchHook runs OnEnable or OnDisable. An addon that cannot be served can still be disabled.
func (m *Manager) runSwitchHook(ctx context.Context, stored addonRow, row installationRow) error {
	s, err := m.loadTableSet(ctx, stored, row.OrganizationID)
	switch {
	case err != nil && row.Enabled:
		return asConflict(err)
	case err != nil:
		m.logger.WarnContext(ctx, "disabling an addon without its hook", "addon", stored.Key, "error", err)
		return nil
	case row.Enabled:
		return s.runHook(ctx, "OnEnable", s.code.OnEnable, row.OrganizationID)
	}
	return s.runHook(ctx, "OnDisable", s.code.OnDisable, row.OrganizationID)
}

// loadTableSet returns an organisation's tables of an installed addon, ready for use.
func (m *Manager) loadTableSet(ctx context.Context, stored addonRow, organizationID string) (*tableSet, error) {
	b, err := stored.bundle()
	if err != nil {
		return nil, err
	}
	s := m.newTableSet(b, organizationID)
	if a := m.served().addon(stored.Key); a != nil && a.row.Checksum == stored.Checksum {
		for _, served := range a.enabled {
			if served.name == s.name {
				return served, nil
			}
		}
	}
	if err := s.code.check(b.manifest); err != nil {
		return nil, err
	}
	return s, s.load(ctx)
}

// runHook runs OnInstall, OnEnable or OnDisable, if the addon has it.
func (s *tableSet) runHook(ctx context.Context, name string, hook func(context.Context, *Handle) error, organizationID string) error {
	if hook == nil {
		return nil
	}
	if err := hook(ctx, s.handle(organizationID)); err != nil {
		return fmt.Errorf("%s of the addon %s: %w", name, s.bundle.Key(), err)
	}
	return nil
}
