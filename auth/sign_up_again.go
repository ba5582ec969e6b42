package auth

import (
	"cmp"
	"context"
	"net/http"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/words"
)

// ResendSignUp mails again the link that [Service.SignUp] mails. Neither its result
// nor the time that it takes tells whether the address has an account.
func (s *Service) ResendSignUp(r *http.Request, email string) error {
	if s.config.SignUp == (SignUp{}) {
		return errNoSignUp
	}
	if !s.CanMail() {
		return errNoMail
	}
	email, err := checkEmail(r.Context(), email)
	if err != nil {
		return err
	}
	user, err := s.userWhere(r.Context(), "email = ?", email)
	if err != nil {
		return err
	}
	if user.Pending {
		return s.requestLink(r, email, PurposeVerify)
	}
	return s.requestLink(r, email, PurposeReset)
}

// repeatSignUp gives an account that nobody has used yet the password and the organisation's name of a second try.
// A stranger gains nothing by it, as verifying takes both the mailed link and the password.
func (s *Service) repeatSignUp(ctx context.Context, db bun.IDB, waiting *userRow, passwordHash, organization string) error {
	if s.config.SignUp.OwnOrganization {
		if err := renameFoundedOrganization(ctx, db, waiting, organization); err != nil {
			return err
		}
	}
	if err := checkNotExpected(ctx, db, waiting); err != nil {
		return err
	}
	return replacePassword(ctx, db, waiting, passwordHash)
}

// checkNotExpected treats an address as taken if its user has been invited, or has joined a second organisation.
// Otherwise a stranger could replace the password with which they are to accept or verify.
func checkNotExpected(ctx context.Context, db bun.IDB, waiting *userRow) error {
	invited, err := db.NewSelect().Model((*linkRow)(nil)).
		Where("purpose = ? AND email = ? AND expires_at > ?", PurposeInvite, waiting.Email, now()).Exists(ctx)
	if err != nil {
		return err
	}
	memberships, err := db.NewSelect().Model((*membershipRow)(nil)).Where("user_id = ?", waiting.ID).Count(ctx)
	if err != nil {
		return err
	}
	if invited || memberships > 1 {
		return errEmailTaken(ctx, waiting.Email)
	}
	return nil
}

// renameFoundedOrganization renames the organisation that a sign-up has made, unless others have joined it.
func renameFoundedOrganization(ctx context.Context, db bun.IDB, founder *userRow, name string) error {
	var org Organization
	first := db.NewSelect().Model((*membershipRow)(nil)).Column("organization_id").
		Where("user_id = ?", founder.ID).OrderExpr("created_at").Limit(1)
	if err := db.NewSelect().Model((*organizationRow)(nil)).Where("o.id = (?)", first).Scan(ctx, &org); ignoreNoRows(err) != nil {
		return err
	}
	if org.ID != "" && words.LowerASCII(org.Name) == words.LowerASCII(name) {
		return nil
	}
	if err := checkOrganizationName(ctx, db, name); err != nil {
		return err
	}
	members, err := membersOf(db, org.ID).Count(ctx)
	if err != nil {
		return err
	}
	if members != 1 || org.ID == DefaultOrganizationID {
		return errEmailTaken(ctx, founder.Email)
	}
	return affected(db.NewUpdate().Model(&organizationRow{ID: org.ID, Name: name}).Column("name").WherePK().Exec(ctx))
}

// mistypedFounder returns the account of an earlier try with another address, or nil. That the
// second try has the same password shows that it is the same person who wants the organisation.
func (s *Service) mistypedFounder(ctx context.Context, email string, c Credentials) (*userRow, error) {
	if !s.config.SignUp.OwnOrganization || !s.CanMail() {
		return nil, nil
	}
	db := s.db.Bun(ctx)
	var org Organization
	if err := selectOrganization(db, c.Organization).Scan(ctx, &org); err != nil {
		return nil, ignoreNoRows(err)
	}
	var members []Member
	if err := membersOf(db, org.ID).Limit(2).Scan(ctx, &members); err != nil {
		return nil, err
	}
	if len(members) != 1 || !members[0].Pending || members[0].Disabled || members[0].Email == email || org.ID == DefaultOrganizationID {
		return nil, nil
	}
	founder, err := userNamed(ctx, db, members[0].UserID)
	if err != nil {
		return nil, err
	}
	// Whoever has invited the account, or added it to their organisation, meant its address.
	if err := checkNotExpected(ctx, db, founder); err != nil {
		if crud.CodeOf(err) == crud.CodeConflict {
			return nil, nil
		}
		return nil, err
	}
	if same, err := s.hasher.verify(ctx, c.Password, founder.PasswordHash); !same {
		return nil, err
	}
	return founder, nil
}

// correctAddress gives an account that nobody has used yet another address. The links to the first stop working.
func (s *Service) correctAddress(ctx context.Context, db bun.IDB, waiting *userRow, email string) error {
	if other, err := s.userWhere(ctx, "email = ?", email); err != nil || other.ID != "" {
		return cmp.Or(err, errEmailTaken(ctx, email))
	}
	move := db.NewUpdate().Model((*userRow)(nil)).Set("email = ?", email).
		Where("id = ? AND password_hash = ? AND pending", waiting.ID, waiting.PasswordHash)
	if err := affected(move.Exec(ctx)); err != nil {
		return orNotFound(err, "the earlier sign-up has changed meanwhile; try again")
	}
	return voidAccountLinks(ctx, db, waiting.Email)
}
