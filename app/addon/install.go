package addon

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/Masterminds/semver/v3"

	"github.com/satchel/satchel/app/addon/internal/manifest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/schema"
)

// A Plan is what installing a bundle for an organisation does.
type Plan struct {
	Key, Name, Version string
	// From is the version that the database has, for any organisation, or "".
	From         string
	Organization string
	// Adds is set if the organisation does not have the addon yet. Replaces is set if
	// the bundle takes the place of another, for all the organisations that have it.
	Adds, Replaces bool
	// Resources names the addon's resources.
	Resources    []string
	Capabilities []Capability
	// Warnings say, in sentences, how an upgrade changes who sees which records.
	Warnings []string
	// Schema is the changes to the tables.
	Schema *schema.Plan
}

// Empty reports whether installing changes nothing.
func (p *Plan) Empty() bool { return !p.Adds && !p.Replaces && len(p.Schema.Steps) == 0 }

// A Capability is something that an addon's manifest asks to be allowed.
type Capability struct {
	Kind, Target, Reason string
	// New is set unless the version that the database has asks for it too.
	New bool
}

// InstallOptions say for whom to install, and what is agreed to.
type InstallOptions struct {
	Organization string
	// AllowDestructive agrees to the steps that lose data. A migration counts as one only if Plan is set.
	AllowDestructive bool
	// Plan, if set, is the ID of the [Plan.Schema] that was agreed to. Any other is refused.
	Plan string
}

// Plan says what [Manager.Install] would do, and changes nothing.
func (m *Manager) Plan(ctx context.Context, b *Bundle, organization string) (*Plan, error) {
	c, err := m.prepare(ctx, b, organization)
	if err != nil {
		return nil, err
	}
	return c.plan, nil
}

// Install installs and enables an addon for an organisation. If the database has
// an earlier version, that is upgraded for every organisation. It is one
// transaction: a failure leaves nothing, and doing it again changes nothing.
//
// The secret is returned only when the organisation first gets the addon, and is
// stored only as a hash: see [Manager.VerifySecret].
func (m *Manager) Install(ctx context.Context, b *Bundle, options InstallOptions) (done *Plan, secret string, err error) {
	c, err := m.prepare(ctx, b, options.Organization)
	if err != nil {
		return nil, "", err
	}
	if c.plan.Empty() {
		return c.plan, "", nil
	}
	if c.plan.Adds {
		secret = "sas_" + rand.Text()
	}
	c.plan.Schema, err = m.db.Apply(ctx, c.target, crud.ApplyOptions{
		Plan: options.Plan, AllowDestructive: options.AllowDestructive,
		Then: func(ctx context.Context) error { return m.saveInstallation(ctx, c, secret) },
	})
	if err != nil {
		return nil, "", err
	}
	return c.plan, secret, nil
}

// A change is an installation that has been checked and planned.
type change struct {
	bundle *Bundle
	row    addonRow
	org    auth.Organization
	// from is the state against which it was planned.
	from   state
	target crud.Target
	plan   *Plan
}

func (m *Manager) prepare(ctx context.Context, b *Bundle, organization string) (c *change, err error) {
	c = &change{bundle: b}
	if c.org, err = m.organization(ctx, organization); err != nil {
		return nil, err
	}
	if c.from, err = m.readState(ctx); err != nil {
		return nil, err
	}
	if c.row, err = b.encode(); err != nil {
		return nil, err
	}
	sets, err := m.tableSetsFor(c)
	err = errors.Join(err, c.checkUpgrade(), m.checkNames(ctx, c), m.codeOf(b.Key()).check(b.manifest))
	if err != nil {
		return nil, asConflict(err)
	}
	c.plan = c.describe(ctx)
	// Without an upgrade, the other organisations' tables do not change.
	if c.plan.Adds && !c.plan.Replaces {
		sets = sets[:1]
	}
	for _, s := range sets {
		c.target.Modules = append(c.target.Modules, s.module(ctx))
	}
	c.plan.Schema, err = m.db.Plan(ctx, c.target)
	return c, err
}

// asConflict gives the faults of a bundle an error code, so that whoever installs it is shown their text.
func asConflict(err error) error { return crud.Errorf(crud.CodeConflict, "%v", err) }

// tableSetsFor returns the tables of all who are to have the addon, disabled or not.
// The first are those of the organisation that it is installed for.
func (m *Manager) tableSetsFor(c *change) ([]*tableSet, error) {
	own := m.newTableSet(c.bundle, c.org.ID)
	sets := []*tableSet{own}
	for _, i := range c.from.installationsOf(c.row.Key) {
		s := m.newTableSet(c.bundle, i.OrganizationID)
		switch {
		case s.name != own.name:
			sets = append(sets, s)
		case s.tenant != own.tenant:
			return nil, fmt.Errorf("the ids of the organisations %s and %s end alike, so their tables would have the same names; "+
				"use another organisation", own.tenant, s.tenant)
		}
	}
	return sets, nil
}

func (c *change) checkUpgrade() error {
	old, found := c.from.addon(c.row.Key)
	if !found {
		return nil
	}
	if was, err := semver.NewVersion(old.Version); err == nil && semver.MustParse(c.row.Version).LessThan(was) {
		return fmt.Errorf("%s %s is installed, and %s is older; to go back, restore a backup or publish a higher version",
			old.Key, old.Version, c.row.Version)
	}
	if was := old.uncheckedManifest().Isolation; was != c.bundle.manifest.Isolation {
		return fmt.Errorf("tenant_isolation cannot change once an addon is installed; make it %q again", was)
	}
	return nil
}

// checkNames keeps a resource's name, and so its capabilities, from meaning two things.
func (m *Manager) checkNames(ctx context.Context, c *change) error {
	taken, own := map[string]string{}, map[string]bool{}
	for _, mount := range m.api.Mounts(ctx) {
		for _, name := range []string{strings.TrimPrefix(mount.Path, "/"), mount.Collection.Name()} {
			taken[strings.ToLower(name)] = "a resource or a table that the app serves"
		}
	}
	for _, row := range c.from.addons {
		for _, name := range row.uncheckedManifest().ModelKeys() {
			taken[name] = "a resource of the addon " + row.Key
			own[name] = row.Key == c.row.Key
		}
	}
	var faults []error
	for i, name := range c.bundle.manifest.ModelKeys() {
		if taken[name] != "" && !own[name] {
			faults = append(faults, fmt.Errorf("model_definitions[%d].model_key: %q is the name of %s; choose another",
				i, name, taken[name]))
		}
	}
	return errors.Join(faults...)
}

func (c *change) describe(ctx context.Context) *Plan {
	m := c.bundle.manifest
	old, known := c.from.addon(m.Key)
	_, installed := c.from.installation(m.Key, c.org.ID)
	p := &Plan{
		Key: m.Key, Name: m.Name, Version: m.Version, From: old.Version, Organization: c.org.Name, Resources: m.ModelKeys(),
		Adds: !installed, Replaces: known && old.Checksum != c.row.Checksum, Warnings: upgradeWarnings(ctx, old.uncheckedManifest(), m),
	}
	held := map[manifest.Capability]bool{}
	for _, had := range old.uncheckedManifest().Capabilities {
		held[manifest.Capability{Kind: had.Kind, Target: had.Target}] = true
	}
	for _, asked := range m.Capabilities {
		isNew := !held[manifest.Capability{Kind: asked.Kind, Target: asked.Target}]
		p.Capabilities = append(p.Capabilities, Capability{Kind: asked.Kind, Target: asked.Target, Reason: asked.Reason, New: isNew})
	}
	return p
}

// saveInstallation is the part of an installation that follows the changes to the tables.
func (m *Manager) saveInstallation(ctx context.Context, c *change, secret string) error {
	current, err := m.readState(ctx)
	if err != nil {
		return err
	}
	if !c.from.allowsSamePlan(current, c.row.Key) {
		return crud.Errorf(crud.CodeConflict, "another installation has happened meanwhile; try again")
	}
	db := m.db.Bun(ctx)
	if err := saveAddon(ctx, db, c.row); err != nil {
		return err
	}
	if err := m.reloadAfterCommit(ctx); err != nil {
		return err
	}
	// Loading shows that the addon can be served, while a failure still undoes all.
	s := m.newTableSet(c.bundle, c.org.ID)
	if err := s.load(ctx); err != nil || !c.plan.Adds {
		return err
	}
	row := installationRow{Addon: c.row.Key, OrganizationID: c.org.ID, Enabled: true, SecretHash: hashSecret(secret), InstalledAt: now()}
	if _, err := db.NewInsert().Model(&row).Exec(ctx); err != nil {
		return err
	}
	if err := s.runHook(ctx, "OnInstall", s.code.OnInstall, c.org.ID); err != nil {
		return err
	}
	return s.runHook(ctx, "OnEnable", s.code.OnEnable, c.org.ID)
}

// allowsSamePlan reports whether an addon's plan that was made against s is still right for other.
func (s state) allowsSamePlan(other state, key string) bool {
	return len(s.installationsOf(key)) == len(other.installationsOf(key)) &&
		slices.EqualFunc(s.addons, other.addons, func(a, b addonRow) bool { return a.Checksum == b.Checksum })
}
