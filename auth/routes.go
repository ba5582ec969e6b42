package auth

import (
	"context"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
)

// Routes returns the routes that package app serves under /api/_auth.
func (s *Service) Routes() []Route {
	return slices.Concat(s.signInRoutes(), s.linkRoutes(), s.accountRoutes(), s.memberRoutes(), s.installationRoutes())
}

type (
	refreshRequest struct {
		RefreshToken string `json:"refresh_token"`
		Organization string `json:"org,omitempty"`
	}
	logoutRequest struct {
		RefreshToken string `json:"refresh_token,omitempty"`
		Everywhere   bool   `json:"everywhere,omitempty"`
	}
	passwordChange struct {
		CurrentPassword string `json:"current_password"`
		Password        string `json:"password"`
	}
	linkUse struct {
		Token    string `json:"token"`
		Password string `json:"password,omitempty"`
	}
	address struct {
		Email string `json:"email"`
	}
	roleChange struct {
		Role string `json:"role"`
	}
	userChange struct {
		Disabled *bool `json:"disabled"`
	}
	newOrganization struct {
		Name string `json:"name"`
	}
	resetLink struct {
		URL string `json:"url"`
	}
)

func (s *Service) signInRoutes() []Route {
	routes := []Route{
		route(s, "POST /login", "Sign in", s.login).public(),
		route(s, "POST /refresh", "Trade a refresh token for new tokens", func(c call, in refreshRequest) (Tokens, error) {
			return s.refresh(c.Context(), in.RefreshToken, in.Organization)
		}).public(),
		action(s, "POST /logout", "End this sign-in, or all of them", s.logout).public(),
	}
	if s.config.SignUp != (SignUp{}) {
		signUp := func(c call, in Credentials) error { return s.SignUp(c.Request, in) }
		routes = append(routes, action(s, "POST /signup", "Make an account", signUp).public())
	}
	return routes
}

func (s *Service) login(c call, in Credentials) (Tokens, error) {
	secrets, err := s.signInWithPassword(c.Request, byTokens, in)
	return secrets.tokens, err
}

// logout also takes a refresh token, for a client whose access token has expired.
func (s *Service) logout(c call, in logoutRequest) error {
	ctx := c.Context()
	if in.RefreshToken != "" {
		family, _, _ := strings.Cut(in.RefreshToken, ".")
		row, err := s.signInOfFamily(ctx, family)
		if err != nil {
			return err
		}
		ctx = crud.WithCaller(context.WithValue(ctx, signInKey{}, row.ID), crud.Caller{UserID: row.UserID})
		// A refresh token that has been used may be stolen, so it can end its own sign-in and no other.
		in.Everywhere = in.Everywhere && row.RefreshHash == hashToken(in.RefreshToken)
	}
	if _, err := requireSignIn(ctx); err != nil {
		return err
	}
	if in.Everywhere {
		if err := s.SignOutEverywhere(ctx); err != nil {
			return err
		}
	}
	return s.SignOut(c.Writer, c.WithContext(ctx))
}

func (s *Service) linkRoutes() []Route {
	return []Route{
		action(s, "POST /forgot", "Mail a link that resets a password", func(c call, in address) error {
			return s.ForgotPassword(c.Request, in.Email)
		}).public(),
		route(s, "POST /link", "Describe a one-time link", func(c call, in linkUse) (Link, error) {
			return s.Link(c.Context(), in.Token)
		}).public(),
		action(s, "POST /reset", "Set a password by a link", func(c call, in linkUse) error {
			return s.ResetPassword(c.Context(), in.Token, in.Password)
		}).public(),
		action(s, "POST /verify", "Verify an address by a link", func(c call, in linkUse) error {
			return s.VerifyAddress(c.Request, in.Token, in.Password)
		}).public(),
		route(s, "POST /accept", "Accept an invitation, and sign in there", func(c call, in linkUse) (Tokens, error) {
			member, err := s.AcceptInvitation(c.Request, in.Token, in.Password)
			if err != nil {
				return Tokens{}, err
			}
			return s.IssueTokens(c.Request, member)
		}).public(),
	}
}

func (s *Service) accountRoutes() []Route {
	return []Route{
		route(s, "GET /me", "Describe the caller", func(c call, _ nothing) (Account, error) { return s.Me(c.Context()) }),
		action(s, "POST /password", "Change the password, and end all sign-ins", func(c call, in passwordChange) error {
			return s.ChangePassword(c.Request, in.CurrentPassword, in.Password)
		}),
		action(s, "POST /send-verification", "Mail a link that verifies the address", func(c call, _ nothing) error {
			return s.SendVerification(c.Request)
		}),
		listing(s, "GET /sign-ins", "List the caller's sign-ins", s.SignIns),
		action(s, "DELETE /sign-ins/{id}", "End a sign-in", func(c call, _ nothing) error {
			return s.EndSignIn(c.Context(), c.PathValue("id"))
		}),
		listing(s, "GET /keys", "List the caller's API keys", s.Keys),
		route(s, "POST /keys", "Create an API key", func(c call, in NewKey) (Key, error) { return s.CreateKey(c.Context(), in) }),
		action(s, "DELETE /keys/{id}", "Revoke an API key", func(c call, _ nothing) error {
			if strings.HasPrefix(c.PathValue("id"), keyPrefix) {
				return crud.Errorf(crud.CodeInvalidRequest, "name the key by its id, as paths are logged")
			}
			return s.RevokeKey(c.Context(), c.PathValue("id"))
		}),
	}
}

func (s *Service) memberRoutes() []Route {
	return []Route{
		orgListing(s, "GET /members", "List the members", s.Members),
		action(s, "PATCH /members/{user}", "Change a member's role", func(c call, in roleChange) error {
			return s.SetRole(c.Context(), orgOf(c), c.PathValue("user"), in.Role)
		}).takingOrg(),
		action(s, "DELETE /members/{user}", "Remove a member", func(c call, _ nothing) error {
			return s.RemoveMember(c.Context(), orgOf(c), c.PathValue("user"))
		}).takingOrg(),
		orgListing(s, "GET /invitations", "List the open invitations", s.Invitations),
		route(s, "POST /invitations", "Invite someone", func(c call, in NewInvitation) (Invitation, error) {
			return s.Invite(withMailLanguage(c.Request), in)
		}),
		action(s, "DELETE /invitations/{id}", "Cancel an invitation", func(c call, _ nothing) error {
			return s.CancelInvitation(c.Context(), orgOf(c), c.PathValue("id"))
		}).takingOrg(),
		orgListing(s, "GET /roles", "List the roles", s.Roles),
		action(s, "POST /grant", "Grant capabilities", func(c call, in Grant) error { return s.Grant(c.Context(), in) }),
		action(s, "POST /revoke", "Revoke capabilities", func(c call, in Grant) error { return s.Revoke(c.Context(), in) }),
	}
}

func (s *Service) installationRoutes() []Route {
	return []Route{
		listing(s, "GET /orgs", "List all organisations", s.Organizations),
		route(s, "POST /orgs", "Add an organisation", func(c call, in newOrganization) (Organization, error) {
			return s.AddOrganization(c.Context(), in.Name)
		}),
		listing(s, "GET /users", "List all users", s.Users),
		action(s, "PATCH /users/{user}", "Disable or enable a user", func(c call, in userChange) error {
			if in.Disabled == nil {
				return fieldError(c.Context(), "disabled", "field.required")
			}
			return s.SetDisabled(c.Context(), c.PathValue("user"), *in.Disabled)
		}),
		route(s, "POST /users/{user}/reset-link", "Make a link that resets a user's password", func(c call, _ nothing) (resetLink, error) {
			url, err := s.ResetLink(c.Context(), c.PathValue("user"))
			return resetLink{URL: url}, err
		}),
	}
}
