package auth

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
)

// Check returns nil if the context's caller holds a capability, and otherwise
// the error to answer them with.
func (s *Service) Check(ctx context.Context, capability string) error {
	caller, signedIn := callerFrom(ctx)
	switch {
	case crud.IsSystem(ctx):
		return nil
	case !signedIn:
		return errSignedOut
	}
	held, err := s.Authorize(ctx, caller, s.capability(capability))
	if err == nil && !held {
		err = errMissing(capability)
	}
	return err
}

// RequireAll lets through to a handler the callers who hold all of some
// capabilities. It panics if there are none, or one is malformed.
//
// A capability about a [crud.Tenant] resource is held by every organisation's
// owners, and any other by those of the default one.
func (s *Service) RequireAll(next http.Handler, capabilities ...string) http.Handler {
	return s.gate(next, capabilities, func(ctx context.Context) error {
		for _, capability := range capabilities {
			if err := s.Check(ctx, capability); err != nil {
				return err
			}
		}
		return nil
	})
}

// RequireAny is [Service.RequireAll] for callers who hold at least one of them.
func (s *Service) RequireAny(next http.Handler, capabilities ...string) http.Handler {
	return s.gate(next, capabilities, func(ctx context.Context) error {
		for _, capability := range capabilities {
			if err := s.Check(ctx, capability); crud.CodeOf(err) != crud.CodeForbidden {
				return err
			}
		}
		return crud.Errorf(crud.CodeForbidden, `missing capability "%s"`, strings.Join(capabilities, `" or "`))
	})
}

// Offer makes known capabilities that the app asks for only with [Service.Check], so that
// the admin lists them, and a role that has them is not taken to be misspelt. Resources,
// gates and pages offer their own. It panics if there are none, or one is malformed.
func (s *Service) Offer(capabilities ...string) {
	wild := slices.ContainsFunc(capabilities, func(name string) bool { return strings.Contains(name, "*") })
	if len(capabilities) == 0 || wild || validateCapabilities(context.Background(), capabilities) != nil {
		panic(fmt.Sprintf("auth: a gate needs capabilities written like reports.view, and has %q", capabilities))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.gated = append(s.gated, capabilities...)
}

func (s *Service) gate(next http.Handler, capabilities []string, check func(context.Context) error) http.Handler {
	s.Offer(capabilities...)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := check(r.Context()); err != nil {
			s.db.WriteError(w, r, err)
			return
		}
		next.ServeHTTP(w, r)
	})
}
