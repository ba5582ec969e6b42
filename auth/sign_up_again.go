package auth

import (
	"context"
	"net/http"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/internal/words"
)

// purposeSignUp is never stored. It stands for the link that a sign-up mails: one that
// verifies an account which waits for that, and one that resets any other.
const purposeSignUp Purpose = "sign-up"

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
	return s.requestLink(r, email, purposeSignUp)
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
