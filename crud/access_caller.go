package crud

import (
	"cmp"
	"context"

	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/fair"
)

// A Caller is who is asking.
type Caller struct {
	UserID string
	Email  string
	// OrganizationID is the organisation in which the caller is acting, and
	// Role is the caller's role there.
	OrganizationID string
	Role           string
	// KeyID names the API key with which the caller asks, if any. A key may hold
	// fewer capabilities than its user.
	KeyID string
}

type identityKey struct{}

// An identity is what a context says about who is asking.
type identity struct {
	caller           Caller
	signedIn, system bool
	// confined keeps the system to the rows of its caller's organisation.
	confined bool
	// home is the organisation in which the caller signed in, which [AsSystemIn] does not change.
	home string
	// publicTenant is the organisation that a public action's scope has named in place of the caller's.
	publicTenant string
}

// global reports whether the system is asking, and is confined to no organisation.
func (id identity) global() bool { return id.system && !id.confined }

func (id identity) organization() string { return cmp.Or(id.publicTenant, id.caller.OrganizationID) }

// tenantOf returns the organisation to whose rows the database itself is to keep a context.
func tenantOf(ctx context.Context) string {
	id := identityOf(ctx)
	if id.global() {
		return ""
	}
	return id.organization()
}

// partyOf returns whose share of the connections and of the memory a context uses.
func partyOf(ctx context.Context) fair.Party {
	if fair.IsUrgent(ctx) {
		return fair.Urgent
	}
	if id := identityOf(ctx); id.signedIn || id.confined {
		return fair.Party{Organization: id.caller.OrganizationID, User: cmp.Or(id.caller.UserID, id.caller.OrganizationID)}
	}
	if request := budget.From(ctx); request != nil {
		return request.Party
	}
	return fair.Party{}
}

func identityOf(ctx context.Context) identity {
	id, _ := ctx.Value(identityKey{}).(identity)
	return id
}

// WithCaller returns a context in which caller is asking, with that caller's
// rights alone, even if ctx came from [AsSystem].
func WithCaller(ctx context.Context, caller Caller) context.Context {
	return context.WithValue(ctx, identityKey{}, identity{caller: caller, signedIn: true, home: caller.OrganizationID})
}

// CallerFrom returns who is asking, and false if nobody has signed in.
func CallerFrom(ctx context.Context) (Caller, bool) {
	id := identityOf(ctx)
	return id.caller, id.signedIn
}

// AsSystem returns a context that is free of capabilities, scopes and tenants,
// and whose typed calls see hidden fields. It keeps ctx's caller as the author
// of what it creates.
func AsSystem(ctx context.Context) context.Context {
	id := identityOf(ctx)
	id.system, id.confined = true, false
	return context.WithValue(ctx, identityKey{}, id)
}

// AsSystemIn is [AsSystem] for the rows of one organisation, and those of none.
// ctx's caller stays the author of what it writes, but has no role, and package auth
// treats the context as one in which nobody has signed in.
func AsSystemIn(ctx context.Context, organizationID string) context.Context {
	id := identityOf(ctx)
	id.system, id.confined, id.publicTenant = true, true, ""
	id.caller.OrganizationID, id.caller.Role = organizationID, ""
	return context.WithValue(ctx, identityKey{}, id)
}

// IsSystem reports whether a context came from [AsSystem], and so is confined to no organisation.
func IsSystem(ctx context.Context) bool { return identityOf(ctx).global() }

// IsSystemIn reports whether a context came from [AsSystemIn]. [CallerFrom] then
// gives the organisation, and at most an author, whose rights do not count.
func IsSystemIn(ctx context.Context) bool { return identityOf(ctx).confined }

// A Capability is the right to do one thing with one resource.
type Capability struct {
	Resource string
	// Verb is read, create, update, delete, purge, or the name of a custom action.
	Verb string
	// Tenant is set when the resource's rows each belong to one organisation.
	Tenant bool
}

// String returns the capability's name, such as "tickets.read".
func (c Capability) String() string { return c.Resource + "." + c.Verb }

// An Authorizer reports whether a caller holds a capability.
type Authorizer func(ctx context.Context, caller Caller, capability Capability) (bool, error)

// SetAuthorizer closes the database's resources, however they are mounted: every
// action that is not [Public] then needs a caller of whom authorizer approves.
// From then on only the resources that have [WithPurge] offer [ActionPurge].
func (db *DB) SetAuthorizer(authorizer Authorizer) {
	bridge.Purging(db).Store(false)
	db.authorizer.Store(&authorizer)
}

// IsVisitor reports whether only what is [Public] is open to a context: the
// database has an authorizer, and neither a caller nor the system is asking.
func (db *DB) IsVisitor(ctx context.Context) bool {
	id := identityOf(ctx)
	return !id.signedIn && !id.system && db.authorizer.Load() != nil
}
