package auth

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
)

// The capabilities over an organisation's own members. No * covers them.
const (
	// ReadMembers shows the members, their invitations and the roles.
	ReadMembers = "_members.read"
	// ManageMembers also invites, changes roles and removes.
	ManageMembers = "_members.manage"
	// ManageRoles grants and revokes.
	ManageRoles = "_roles.manage"
)

// ManageWebhooks adds, pauses and removes an organisation's webhooks. No * covers it.
const ManageWebhooks = "_webhooks.manage"

// ReadMail shows an organisation's mail in the admin. No * covers it.
const ReadMail = "_mail.read"

var (
	memberCapabilities = []string{ReadMembers, ManageMembers, ManageRoles}
	rolePattern        = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,39}$`)
	// A table's name can be almost anything.
	capabilityPattern = regexp.MustCompile(`^(\*|(\*|[^*\pC]{1,150})\.(\*|[a-z][a-z0-9_-]{0,39}))$`)
)

func validateRole(ctx context.Context, name string) error {
	if !rolePattern.MatchString(name) {
		return fieldError(ctx, "role", "auth_field.role_name")
	}
	return nil
}

func validateCapabilities(ctx context.Context, patterns []string) error {
	const most = 1000
	if len(patterns) > most {
		return fieldError(ctx, "capabilities", "field.lte", i18n.Text("value", strconv.Itoa(most)))
	}
	for _, pattern := range patterns {
		if !capabilityPattern.MatchString(pattern) {
			return fieldError(ctx, "capabilities", "auth_field.capability_form", i18n.Text("value", fmt.Sprintf("%.80q", pattern)))
		}
	}
	return nil
}

// parseCapability returns the two halves of a capability or a pattern.
func parseCapability(name string) crud.Capability {
	dot := strings.LastIndexByte(name, '.')
	if dot < 0 {
		return crud.Capability{Resource: name, Verb: "*"}
	}
	return crud.Capability{Resource: name[:dot], Verb: name[dot+1:]}
}

// patterns lists capabilities, in which * stands for any resource or any verb.
type patterns []string

// cover reports whether one of the patterns includes c, which may be a pattern too.
func (all patterns) cover(c crud.Capability) bool {
	return slices.ContainsFunc(all, func(pattern string) bool {
		p := parseCapability(pattern)
		hasResource := p.Resource == c.Resource || (p.Resource == "*" && !strings.HasPrefix(c.Resource, "_"))
		return hasResource && (p.Verb == "*" || p.Verb == c.Verb)
	})
}

// capability parses a name or a pattern, and sets Tenant if each organisation has its own of
// what it is about. One that names no known resource belongs to the installation.
func (s *Service) capability(name string) crud.Capability {
	c := parseCapability(name)
	c.Tenant = c.Resource == "_members" || c.Resource == "_roles" || c.Resource == "_webhooks" || c.Resource == "_mail"
	if tenant, known := s.tenancy()[c.Resource]; known {
		c.Tenant = tenant
	}
	return c
}

// A tenancyIndex says by resource whether its rows belong to organisations.
type tenancyIndex struct {
	// source is the list that it was made from, which the database replaces and never changes.
	source     []crud.Capability
	byResource map[string]bool
}

// tenancy returns the index of the resources as they are now. Without one, checking
// every capability would take the square of their number.
func (s *Service) tenancy() map[string]bool {
	known := s.resourceDB().Capabilities()
	if len(known) == 0 {
		return nil
	}
	if last := s.tenancies.Load(); last != nil && len(last.source) == len(known) && &last.source[0] == &known[0] {
		return last.byResource
	}
	index := &tenancyIndex{source: known, byResource: map[string]bool{}}
	for _, c := range slices.Backward(known) {
		index.byResource[c.Resource] = c.Tenant
	}
	s.tenancies.Store(index)
	return index.byResource
}

// resourceDB returns the database that has the resources.
func (s *Service) resourceDB() *crud.DB { return cmp.Or(s.config.Inherit, s.db) }

// Capabilities lists every capability that a resource or a gate asks for.
func (s *Service) Capabilities() []string {
	var names []string
	for _, c := range s.resourceDB().Capabilities() {
		names = append(names, c.String())
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range slices.Concat(s.gated, memberCapabilities) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// OfferedCapabilities is [Service.Capabilities] without those of the resources that are
// absent for the caller's organisation. It is the list to show to people.
func (s *Service) OfferedCapabilities(ctx context.Context) []string {
	return slices.DeleteFunc(s.Capabilities(), func(name string) bool {
		return s.config.Absent != nil && s.config.Absent(ctx, parseCapability(name).Resource)
	})
}

// Covers reports whether a pattern, such as "tickets.*", has a capability.
func Covers(pattern, capability string) bool {
	return patterns{pattern}.cover(parseCapability(capability))
}
