// Package fair shares what is scarce among callers, so that no user and no
// organisation can keep the others from it.
package fair

import "context"

// A Party is who uses something. The zero Party is the program itself, which is
// held to no share.
type Party struct {
	Organization, User string
}

// Visitor returns the party of a client that has not signed in. All visitors
// together count as one organisation.
func Visitor(address string) Party {
	return Party{Organization: "\x00visitors", User: "\x00" + address}
}

// Urgent is the party of the program's own short reads, for which requests wait: authentication,
// permissions and health checks. It may use a pool's spare amount as well as its share.
var Urgent = Party{Organization: "\x00urgent", User: "\x00urgent"}

type urgentKey struct{}

// WithUrgency returns a context whose work is that of [Urgent], whoever its caller is.
func WithUrgency(ctx context.Context) context.Context {
	return context.WithValue(ctx, urgentKey{}, true)
}

// IsUrgent reports whether a context came from [WithUrgency].
func IsUrgent(ctx context.Context) bool { return ctx.Value(urgentKey{}) != nil }
