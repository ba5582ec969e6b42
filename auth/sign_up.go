package auth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

var errNoSignUp = crud.Errorf(crud.CodeForbidden, "this server takes no sign-ups; ask for an invitation")

// SignUp says what strangers become when they make an account. The zero SignUp lets nobody.
type SignUp struct {
	// Role makes them members of the default organisation.
	Role string
	// OwnOrganization makes each the owner of a new organisation, which they name.
	OwnOrganization bool
}

func (s SignUp) check(ctx context.Context, superRoles []string) error {
	switch {
	case s.Role == "":
		return nil
	case s.OwnOrganization:
		return errors.New("sign-up gives a role or an organisation; choose one")
	case slices.Contains(superRoles, s.Role):
		return fmt.Errorf("sign-up as %s would let any stranger run the installation; choose another role", s.Role)
	}
	return validateRole(ctx, s.Role)
}

// SignUpPolicy says whether and how strangers may make accounts.
func (s *Service) SignUpPolicy() SignUp { return s.config.SignUp }

// SignUp makes a stranger's account, if the policy allows it. If mail can be sent,
// the account works once its address is verified, and the result does not tell
// whether there already was one. Otherwise it works at once.
//
// Until the address is verified, a second try takes the place of the first.
func (s *Service) SignUp(r *http.Request, c Credentials) error {
	if s.config.SignUp == (SignUp{}) {
		return errNoSignUp
	}
	ctx := r.Context()
	email, err := checkEmail(ctx, c.Email)
	if err != nil {
		return err
	}
	if err := s.countAttempt(ctx, mailLimits(r, email)); err != nil {
		return err
	}
	user, err := s.newUser(ctx, email, c.Password)
	if err != nil {
		return err
	}
	user.Pending = s.CanMail()
	mistyped, err := s.mistypedFounder(ctx, email, c)
	if err != nil {
		return err
	}
	err = s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		if mistyped != nil {
			return s.correctAddress(ctx, db, mistyped, email)
		}
		return s.addSignedUpUser(ctx, db, user, c.Organization)
	})
	switch {
	case !s.CanMail():
		return err
	case err == nil:
		return s.mailInBackground(r, email, PurposeVerify)
	case crud.CodeOf(err) == crud.CodeConflict && crud.ErrorOf(err).Fields["email"] != "":
		return s.mailInBackground(r, email, PurposeReset) // only the address's owner learns that it has an account
	}
	return err
}

// addSignedUpUser stores a user who has signed up, with the membership that the policy gives them.
func (s *Service) addSignedUpUser(ctx context.Context, db bun.IDB, user *userRow, organization string) error {
	if organization != "" && !s.config.SignUp.OwnOrganization {
		return fieldError(ctx, "org", "auth_field.organization_not_chosen")
	}
	earlier, err := userNamed(ctx, db, user.Email)
	if err != nil && crud.CodeOf(err) != crud.CodeNotFound {
		return err
	}
	if user.Pending && earlier.Pending && !earlier.Disabled {
		return s.repeatSignUp(ctx, db, earlier, user.PasswordHash, organization)
	}
	org := Organization{ID: DefaultOrganizationID}
	role := s.config.SignUp.Role
	if s.config.SignUp.OwnOrganization {
		role = Owner
		if org, err = addOrganization(ctx, db, organization); err != nil {
			return err
		}
	}
	// A new account would hide an inherited one with its address.
	if other, err := s.userWhere(ctx, "email = ?", user.Email); err != nil || other.ID != "" {
		return cmp.Or(err, errEmailTaken(ctx, user.Email))
	}
	if err := insertUser(ctx, db, user); err != nil {
		return err
	}
	_, err = addMember(ctx, db, user, org.ID, role)
	return err
}
