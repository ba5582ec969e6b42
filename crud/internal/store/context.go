package store

import (
	"context"
)

// The keys by which a context says how its reads and writes are to run.
type (
	largeKey     struct{}
	reshapingKey struct{}
	inlineKey    struct{}
	acrossKey    struct{}
	untimedKey   struct{}
)

// LargeBytes is how much a write may take in, read or store before it counts as [Large].
const LargeBytes = 512 << 10

// Large returns a context whose transaction may write any number of rows. The back end
// then takes care that its memory does not grow with them, and that other writes are not starved.
func Large(ctx context.Context) context.Context { return context.WithValue(ctx, largeKey{}, true) }

// Reshaping is [Large] for a transaction whose statements may each rewrite or sort a whole table.
func Reshaping(ctx context.Context) context.Context {
	return context.WithValue(Large(ctx), reshapingKey{}, true)
}

// IsReshaping reports whether a context came from [Reshaping].
func IsReshaping(ctx context.Context) bool { return IsLarge(ctx) && ctx.Value(reshapingKey{}) != nil }

// notLarge undoes [Large], which is not meant for the writes that follow a commit.
func notLarge(ctx context.Context) context.Context { return context.WithValue(ctx, largeKey{}, nil) }

// IsLarge reports whether a context came from [Large].
func IsLarge(ctx context.Context) bool { return ctx.Value(largeKey{}) != nil }

// Inline returns a context whose next write joins the transaction that ctx carries
// without a savepoint. If that write fails, the caller must undo the transaction.
func (s *Store) Inline(ctx context.Context) context.Context {
	return context.WithValue(ctx, inlineKey{}, s.Tx(ctx))
}

// inline returns the transaction that a write is to join as it is, or nil, and the
// context for the write's own calls, which get savepoints again.
func (s *Store) inline(ctx context.Context) (context.Context, *Tx) {
	if tx, _ := ctx.Value(inlineKey{}).(*Tx); tx != nil && tx == s.Tx(ctx) {
		return context.WithValue(ctx, inlineKey{}, (*Tx)(nil)), tx
	}
	return ctx, nil
}

// AcrossTenants returns a context whose statements are not confined to one tenant by row-level security.
func AcrossTenants(ctx context.Context) context.Context {
	return context.WithValue(ctx, acrossKey{}, true)
}

// WithoutTimeLimit returns a context whose reads and transactions may take any time.
func WithoutTimeLimit(ctx context.Context) context.Context {
	return context.WithValue(ctx, untimedKey{}, true)
}

func isTimed(ctx context.Context) bool { return ctx.Value(untimedKey{}) == nil }
