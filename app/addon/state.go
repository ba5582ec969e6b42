package addon

import (
	"context"
	"slices"
	"time"

	"github.com/uptrace/bun"
)

// An addonRow is the one version of an addon that all organisations share.
type addonRow struct {
	bun.BaseModel `bun:"table:satchel_addons,alias:a"`

	Key     string `bun:"addon,pk"`
	Version string `bun:",notnull"`
	// Manifest and Migrations are JSON, and Checksum is of both.
	Manifest   string    `bun:",notnull,type:text"`
	Migrations string    `bun:",notnull,type:text"`
	Checksum   string    `bun:",notnull"`
	UpdatedAt  time.Time `bun:",notnull"`
}

type installationRow struct {
	bun.BaseModel `bun:"table:satchel_addon_installations,alias:i"`

	Addon          string    `bun:",pk"`
	OrganizationID string    `bun:",pk"`
	Enabled        bool      `bun:",notnull"`
	SecretHash     string    `bun:",notnull"`
	InstalledAt    time.Time `bun:",notnull"`
}

// hasTables is for a read-only database, which has not been upgraded. It is false also
// if the database cannot be read, which other calls report.
func hasTables(ctx context.Context, db bun.IDB) bool {
	_, err := db.NewSelect().Model((*installationRow)(nil)).Exists(ctx)
	return err == nil
}

// A state is what the database says of addons, in the order of their keys.
type state struct {
	addons        []addonRow
	installations []installationRow
}

func (m *Manager) readState(ctx context.Context) (s state, err error) {
	db := m.db.Bun(ctx)
	if m.readOnly && !hasTables(ctx, db) {
		return s, nil
	}
	// No addon is ever removed, so in this order each installation finds its own.
	if err := db.NewSelect().Model(&s.installations).Order("addon", "organization_id").Scan(ctx); err != nil {
		return s, err
	}
	err = db.NewSelect().Model(&s.addons).Order("addon").Scan(ctx)
	return s, err
}

func (s state) addon(key string) (addonRow, bool) {
	return find(s.addons, func(a addonRow) bool { return a.Key == key })
}

func (s state) installation(key, organizationID string) (installationRow, bool) {
	return find(s.installations, func(i installationRow) bool { return i.Addon == key && i.OrganizationID == organizationID })
}

func (s state) installationsOf(key string) []installationRow {
	return slices.DeleteFunc(slices.Clone(s.installations), func(i installationRow) bool { return i.Addon != key })
}

func find[T any](all []T, match func(T) bool) (found T, ok bool) {
	if i := slices.IndexFunc(all, match); i >= 0 {
		return all[i], true
	}
	return found, false
}

func saveAddon(ctx context.Context, db bun.IDB, row addonRow) error {
	row.UpdatedAt = now()
	_, err := db.NewInsert().Model(&row).On("CONFLICT (addon) DO UPDATE").
		Set("version = EXCLUDED.version, manifest = EXCLUDED.manifest, migrations = EXCLUDED.migrations").
		Set("checksum = EXCLUDED.checksum, updated_at = EXCLUDED.updated_at").Exec(ctx)
	return err
}

// saveEnabled reports whether it changed the row, as only one of several calls at once does.
func saveEnabled(ctx context.Context, db bun.IDB, row installationRow) (changed bool, err error) {
	result, err := db.NewUpdate().Model(&row).Column("enabled").WherePK().Where("enabled <> ?", row.Enabled).Exec(ctx)
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n > 0, err
}

func now() time.Time { return time.Now().UTC().Truncate(time.Microsecond) }
