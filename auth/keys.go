package auth

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

// keyPrefix lets people and scanners tell an API key from other secrets.
const keyPrefix = "satchel_"

// A NewKey is an API key to be made.
type NewKey struct {
	// User is the one for whom the key acts. The default is the caller, and only
	// the system can name another.
	User string `json:"-"`
	// Organization is the one in which it acts. The default is the caller's, or
	// for the system the first that the user joined.
	Organization string `json:"org,omitempty"`
	// Name says what the key is for.
	Name      string     `json:"name,omitempty"`
	ExpiresAt *time.Time `json:"expires_at,omitempty"`
	// Capabilities, unless it is nil, limits the key to those of its user's that it covers.
	Capabilities []string `json:"capabilities,omitempty"`
}

// A Key describes an API key.
type Key struct {
	ID string `json:"id"`
	// Secret is the key itself. It is known only when the key is made.
	Secret       string `json:"key,omitempty"`
	Name         string `json:"name"`
	Email        string `json:"email"`
	Organization string `json:"org"`
	// Capabilities is empty unless the key is limited.
	Capabilities []string   `json:"capabilities"`
	CreatedAt    time.Time  `json:"created_at"`
	ExpiresAt    *time.Time `json:"expires_at"`
	// LastUsedAt can be a minute behind.
	LastUsedAt *time.Time `json:"last_used_at"`
}

func (k keyRow) limit() patterns {
	if k.Capabilities == "" {
		return nil
	}
	return strings.Split(k.Capabilities, "\n")
}

// CreateKey makes an API key. Its secret cannot be shown again.
func (s *Service) CreateKey(ctx context.Context, k NewKey) (key Key, err error) {
	switch {
	case k.ExpiresAt != nil && (!k.ExpiresAt.After(now()) || k.ExpiresAt.UTC().Year() > 9999):
		return key, fieldError(ctx, "expires_at", "auth_field.future")
	case k.Capabilities != nil && len(k.Capabilities) == 0:
		return key, fieldError(ctx, "capabilities", "auth_field.key_capabilities")
	}
	secret, hash := newToken(keyPrefix)
	err = s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		holder, err := s.keyHolder(ctx, db, k)
		if err != nil {
			return err
		}
		if err := validateCapabilities(ctx, k.Capabilities); err != nil {
			return err
		}
		row := &keyRow{
			ID: newID(), Hash: hash, UserID: holder.UserID, OrganizationID: holder.OrganizationID, Name: printable(k.Name),
			Capabilities: strings.Join(k.Capabilities, "\n"), CreatedAt: now(), ExpiresAt: k.ExpiresAt,
		}
		if _, err := db.NewInsert().Model(row).Exec(ctx); err != nil {
			return err
		}
		made, err := s.keys(ctx, db, "k.id = ?", row.ID)
		if err != nil {
			return err
		}
		key = made[0]
		key.Secret = secret
		return nil
	})
	return key, err
}

// keyHolder returns the member for whom a new key will act.
func (s *Service) keyHolder(ctx context.Context, db bun.IDB, k NewKey) (crud.Caller, error) {
	caller, err := requireSignIn(ctx)
	switch {
	case crud.IsSystem(ctx) && k.User != "": // the system may name anyone
	case err != nil:
		return caller, err
	case k.User != "":
		return caller, crud.Errorf(crud.CodeForbidden, "a key can be made only for oneself")
	default:
		k.User = caller.UserID
		k.Organization = cmp.Or(k.Organization, caller.OrganizationID)
	}
	user, err := userNamed(ctx, db, k.User)
	if err != nil {
		return caller, err
	}
	holder, found, err := s.callerIn(ctx, user.ID, k.Organization)
	if !found && err == nil {
		where := cmp.Or(printable(k.Organization), "any organisation")
		return holder, crud.Errorf(crud.CodeNotFound, "%s is not an active member of %s", user.Email, where)
	}
	return holder, err
}

// reachableKeys returns the condition for the keys that a caller may see and revoke.
func reachableKeys(ctx context.Context) (where, userID string, err error) {
	if crud.IsSystem(ctx) {
		return "k.user_id <> ?", "", nil // true of every key
	}
	caller, err := requireSignIn(ctx)
	return "k.user_id = ?", caller.UserID, err
}

// Keys lists the caller's API keys, and for the system everyone's, oldest first.
func (s *Service) Keys(ctx context.Context) ([]Key, error) {
	where, userID, err := reachableKeys(ctx)
	if err != nil {
		return nil, err
	}
	return s.keys(ctx, s.db.Bun(ctx), where, userID)
}

func (s *Service) keys(ctx context.Context, db bun.IDB, where, id string) ([]Key, error) {
	var rows []struct {
		keyRow              `bun:",extend"`
		Email, Organization string
	}
	err := db.NewSelect().Model(&rows).ColumnExpr("k.*, u.email, o.name AS organization").
		Join("JOIN satchel_users AS u ON u.id = k.user_id").Join("JOIN satchel_organizations AS o ON o.id = k.organization_id").
		Where(where, id).OrderExpr("k.id").Scan(ctx)
	keys := make([]Key, len(rows))
	for i, row := range rows {
		keys[i] = Key{
			ID: row.ID, Name: row.Name, Email: row.Email, Organization: row.Organization, Capabilities: append([]string{}, row.limit()...),
			CreatedAt: row.CreatedAt, ExpiresAt: row.ExpiresAt, LastUsedAt: cmp.Or(s.uses.last(row.ID), row.LastUsedAt),
		}
	}
	return keys, err
}

// RevokeKey ends one of the keys that [Service.Keys] lists, given its ID or its secret.
func (s *Service) RevokeKey(ctx context.Context, key string) error {
	where, userID, err := reachableKeys(ctx)
	if err != nil {
		return err
	}
	return s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		revoke := db.NewDelete().Model((*keyRow)(nil)).Where(where, userID).Where("k.id = ? OR k.hash = ?", printable(key), hashToken(key))
		return orNotFound(affected(revoke.Exec(ctx)), "there is no such key")
	})
}

func (s *Service) keyIdentity(ctx context.Context, key string) (id identity, found bool, err error) {
	found, err = s.find(ctx, func(db bun.IDB) error {
		return joinWorkingKeys(selectActiveMembers(db)).ColumnExpr("k.id").Where("k.hash = ?", hashToken(key)).
			Scan(ctx, &id.UserID, &id.Email, &id.OrganizationID, &id.Role, &id.KeyID)
	})
	return id, found, err
}
