package auth

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"net/mail"
	"strings"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

// A User is an account.
type User struct {
	ID    string `json:"id"`
	Email string `json:"email"`
	// Verified is set if the address is known to be the user's: they have opened a
	// link that was mailed to it, or whoever runs the installation added them.
	Verified    bool         `json:"verified"`
	Disabled    bool         `json:"disabled"`
	CreatedAt   time.Time    `json:"created_at"`
	Memberships []Membership `json:"memberships"`
}

// A Membership is a user's role in an organisation.
type Membership struct {
	OrganizationID string `json:"organization_id"`
	Organization   string `json:"org"`
	Role           string `json:"role"`
}

// A NewUser is an account to be made, with its first membership.
type NewUser struct {
	Email, Password string
	Role            string
	Organization    string
}

// AddUser makes an account, and returns it as the caller that it signs in as. A
// user who exists joins the organisation, and keeps their password. It is for those
// who run the installation; others use [Service.Invite].
func (s *Service) AddUser(ctx context.Context, u NewUser) (caller crud.Caller, err error) {
	if err := s.requireInstallation(ctx); err != nil {
		return caller, err
	}
	if err := validateRole(ctx, u.Role); err != nil {
		return caller, err
	}
	user, err := s.existingOrNew(ctx, u)
	if err != nil {
		return caller, err
	}
	err = s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		actor, err := s.requireInOrg(ctx, u.Organization, ManageMembers)
		if err != nil {
			return err
		}
		if user.ID == "" {
			user.Verified = true
			if err := insertUser(ctx, db, user); err != nil {
				return err
			}
		}
		caller, err = addMember(ctx, db, user, actor.targetID, u.Role)
		return err
	})
	return caller, err
}

// existingOrNew returns the user with an address, or one with no ID yet.
func (s *Service) existingOrNew(ctx context.Context, u NewUser) (*userRow, error) {
	user, err := userNamed(ctx, s.db.Bun(ctx), u.Email)
	if crud.CodeOf(err) == crud.CodeNotFound {
		return s.newUser(ctx, u.Email, u.Password)
	}
	if err != nil || user.Verified {
		return user, err
	}
	// A stranger may have signed up with this address, hoping to be given its owner's role.
	if right, err := s.hasher.verify(ctx, u.Password, user.PasswordHash); !right {
		return nil, cmp.Or[error](err, crud.Errorf(crud.CodeConflict,
			"there is a user %s whose address is not verified; invite them, or set their password first", user.Email))
	}
	return user, nil
}

// newUser checks an address and a password. It is slow, so call it outside a transaction.
func (s *Service) newUser(ctx context.Context, email, password string) (*userRow, error) {
	email, err := checkEmail(ctx, email)
	if err != nil {
		return nil, err
	}
	hash, err := s.hasher.hash(ctx, password)
	return &userRow{Email: email, PasswordHash: hash}, err
}

func insertUser(ctx context.Context, db bun.IDB, user *userRow) error {
	user.ID = newID()
	user.CreatedAt = now()
	err := affected(db.NewInsert().Model(user).On("CONFLICT DO NOTHING").Exec(ctx))
	if errors.Is(err, sql.ErrNoRows) {
		return errEmailTaken(ctx, user.Email)
	}
	return err
}

// checkNotInherited refuses a user whose account is an inherited one.
func checkNotInherited(ctx context.Context, db bun.IDB, user *userRow) error {
	own, err := db.NewSelect().Model(user).WherePK().Exists(ctx)
	if err == nil && !own {
		return crud.Errorf(crud.CodeForbidden, "this account is in a read-only database")
	}
	return err
}

// checkEmail returns an address in the one form in which it is stored.
func checkEmail(ctx context.Context, text string) (string, error) {
	const maxLength = 200
	text = strings.ToLower(strings.TrimSpace(text))
	address, err := mail.ParseAddress(text)
	if err != nil || address.Address != text || len(text) > maxLength || text != printable(text) {
		return "", fieldError(ctx, "email", "field.email")
	}
	return text, nil
}

// userWhere returns the user who meets a condition, here or in the inherited database, or else a zero one.
func (s *Service) userWhere(ctx context.Context, where, value string) (*userRow, error) {
	user := new(userRow)
	_, err := s.find(ctx, func(db bun.IDB) error { return db.NewSelect().Model(user).Where(where, value).Scan(ctx) })
	return user, err
}

// userNamed returns the user with an address or an ID. It does not look in the inherited database.
func userNamed(ctx context.Context, db bun.IDB, name string) (*userRow, error) {
	user := new(userRow)
	err := db.NewSelect().Model(user).Where("email = ?0 OR id = ?0", strings.ToLower(printable(name))).Scan(ctx)
	return user, orNotFound(err, "there is no user %.200s", printable(name))
}

// Users lists all accounts by address. It is for those who run the installation.
func (s *Service) Users(ctx context.Context) ([]User, error) {
	if err := s.requireInstallation(ctx); err != nil {
		return nil, err
	}
	return loadUsers(ctx, s.db.Bun(ctx), "TRUE")
}

// loadUsers returns the users who meet a condition, with their memberships.
func loadUsers(ctx context.Context, db bun.IDB, where string, args ...any) ([]User, error) {
	var rows []struct {
		userRow `bun:",extend"`
		Membership
	}
	err := db.NewSelect().Model(&rows).ColumnExpr("u.*, m.organization_id, m.role, o.name AS organization").
		Join("LEFT JOIN satchel_memberships AS m ON m.user_id = u.id").
		Join("LEFT JOIN satchel_organizations AS o ON o.id = m.organization_id").
		Where(where, args...).OrderExpr("u.email, m.created_at").Scan(ctx)
	all := []User{}
	for _, row := range rows {
		if len(all) == 0 || all[len(all)-1].ID != row.ID {
			all = append(all, User{
				ID: row.ID, Email: row.Email, Verified: row.Verified, Disabled: row.Disabled, CreatedAt: row.CreatedAt,
				Memberships: []Membership{},
			})
		}
		if last := &all[len(all)-1]; row.OrganizationID != "" {
			last.Memberships = append(last.Memberships, row.Membership)
		}
	}
	return all, err
}

// SetPassword gives a user a password, and ends their sign-ins. It is for those
// who run the installation.
func (s *Service) SetPassword(ctx context.Context, user, password string) error {
	if err := s.requireInstallation(ctx); err != nil {
		return err
	}
	hash, err := s.hasher.hash(ctx, password)
	if err != nil {
		return err
	}
	return s.changeUser(ctx, user, func(ctx context.Context, db bun.IDB, row *userRow) error { return recoverAccount(ctx, db, row, hash) })
}

// changeUser runs fn for the user with an address or an ID, if the caller runs the installation.
func (s *Service) changeUser(ctx context.Context, name string, fn userFunc) error {
	return s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		if err := s.requireInstallation(ctx); err != nil {
			return err
		}
		user, err := userNamed(ctx, db, name)
		if err != nil {
			return err
		}
		return fn(ctx, db, user)
	})
}

// recoverAccount sets a password for someone who has shown that the account's address is theirs.
// If it was not verified before, a stranger may have made the account, so its keys are deleted.
func recoverAccount(ctx context.Context, db bun.IDB, user *userRow, passwordHash string) error {
	if !user.Verified {
		if _, err := db.NewDelete().Model((*keyRow)(nil)).Where("user_id = ?", user.ID).Exec(ctx); err != nil {
			return err
		}
	}
	user.Verified, user.Pending = true, false
	return replacePassword(ctx, db, user, passwordHash)
}

// replacePassword saves a user with a new password, and ends their sign-ins and their links, except invitations.
func replacePassword(ctx context.Context, db bun.IDB, user *userRow, hash string) error {
	user.PasswordHash = hash
	if _, err := db.NewUpdate().Model(user).Column("password_hash", "verified", "pending").WherePK().Exec(ctx); err != nil {
		return err
	}
	if err := voidAccountLinks(ctx, db, user.Email); err != nil {
		return err
	}
	return endSignIns(ctx, db, user.ID)
}

// SetDisabled stops a user's password, sign-ins and keys from working, or lets the
// password and keys work again. It is for those who run the installation.
func (s *Service) SetDisabled(ctx context.Context, user string, disabled bool) error {
	return s.changeUser(ctx, user, func(ctx context.Context, db bun.IDB, row *userRow) error {
		if disabled {
			// Another organisation can be given a new owner, and the default one cannot.
			if err := checkNotLastOwner(ctx, db, DefaultOrganizationID, row.ID); err != nil {
				return err
			}
			if err := endSignIns(ctx, db, row.ID); err != nil {
				return err
			}
		}
		return affected(db.NewUpdate().Model(row).Set("disabled = ?", disabled).WherePK().Exec(ctx))
	})
}
