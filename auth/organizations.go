package auth

import (
	"cmp"
	"context"
	"time"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/words"
)

// The organisation that runs the installation. Its id is the same everywhere, so
// that code and fixtures can name it.
const (
	DefaultOrganization   = "default"
	DefaultOrganizationID = "00000000-0000-7000-8000-000000000001"
)

// An Organization is a group of users with records of its own.
type Organization struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"created_at"`
}

// AddOrganization makes an organisation with no members. It is for those who run
// the installation.
func (s *Service) AddOrganization(ctx context.Context, name string) (org Organization, err error) {
	err = s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		if err := s.requireInstallation(ctx); err != nil {
			return err
		}
		org, err = addOrganization(ctx, db, name)
		return err
	})
	return org, err
}

func addOrganization(ctx context.Context, db bun.IDB, name string) (Organization, error) {
	org := Organization{ID: newID(), Name: name, CreatedAt: now()}
	if err := checkOrganizationName(ctx, db, name); err != nil {
		return org, err
	}
	_, err := db.NewInsert().Model(&organizationRow{ID: org.ID, Name: org.Name, CreatedAt: org.CreatedAt}).Exec(ctx)
	return org, err
}

// checkOrganizationName refuses a name that is unfit or taken.
func checkOrganizationName(ctx context.Context, db bun.IDB, name string) error {
	if name == "" || name != printable(name) || uuid.Validate(name) == nil {
		return fieldError(ctx, "org", "auth_field.organization_name")
	}
	taken, err := selectOrganization(db, name).Exists(ctx)
	if taken {
		return takenError(ctx, "org", "there is already an organisation "+name)
	}
	return err
}

// Organizations lists them all, oldest first. It is for those who run the installation.
func (s *Service) Organizations(ctx context.Context) (all []Organization, err error) {
	if err := s.requireInstallation(ctx); err != nil {
		return nil, err
	}
	err = s.db.Bun(ctx).NewSelect().Model((*organizationRow)(nil)).OrderExpr("created_at, id").Scan(ctx, &all)
	return all, err
}

// Organization returns the one with a name or an ID. It is for those who run the installation.
func (s *Service) Organization(ctx context.Context, name string) (org Organization, err error) {
	if err := s.requireInstallation(ctx); err != nil {
		return org, err
	}
	err = selectOrganization(s.db.Bun(ctx), name).Scan(ctx, &org)
	return org, orNotFound(err, "there is no organisation %.200q", name)
}

// InOrganization returns a context whose caller acts in another of their organisations,
// with the role that they have there. Unlike [Service.SwitchOrganization], it leaves their
// sign-in as it is. An API key stays in its own organisation. With an error it returns ctx.
func (s *Service) InOrganization(ctx context.Context, organization string) (context.Context, error) {
	caller, signedIn := crud.CallerFrom(ctx)
	if !signedIn {
		return ctx, errSignedOut
	}
	there, found, err := s.callerIn(ctx, caller.UserID, cmp.Or(organization, caller.OrganizationID))
	switch {
	case err != nil:
		return ctx, err
	case !found:
		return ctx, errNotMember(organization)
	case caller.KeyID != "" && there.OrganizationID != caller.OrganizationID:
		return ctx, crud.Errorf(crud.CodeForbidden, "this API key is for another organisation than %s", printable(organization))
	}
	there.KeyID = caller.KeyID
	return crud.WithCaller(context.WithValue(ctx, organizationKey{}, there.OrganizationID), there), nil
}

// organizationKey is the context key of the organisation that [Service.InOrganization] has chosen.
type organizationKey struct{}

// stayInOrganization keeps that choice for a request that is identified again, as an open feed's is.
func (s *Service) stayInOrganization(ctx context.Context) (context.Context, error) {
	if chosen, ok := ctx.Value(organizationKey{}).(string); ok {
		return s.InOrganization(ctx, chosen)
	}
	return ctx, nil
}

// selectOrganization selects the organisation with a name, whatever the case of its ASCII letters, or with an ID.
func selectOrganization(db bun.IDB, name string) *bun.SelectQuery {
	name = printable(name)
	// PostgreSQL would fold a literal by the database's locale, and the column by its own.
	return db.NewSelect().Model((*organizationRow)(nil)).Where("lower(o.name) = ? OR o.id = ?", words.LowerASCII(name), name)
}

func (s *Service) organizationID(ctx context.Context, name string) (id string, err error) {
	err = selectOrganization(s.db.Bun(ctx), name).Column("id").Scan(ctx, &id)
	return id, orNotFound(err, "there is no organisation %.200q", name)
}
