package auth

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/uptrace/bun"
)

// saveUsesEvery is how long the use of a key stays only in memory. Saving each
// would make every read a write.
const saveUsesEvery = time.Minute

// keyUses holds when keys were last used, by their IDs, until that is saved.
type keyUses struct {
	mu      sync.Mutex
	unsaved map[string]time.Time
}

func (u *keyUses) note(id string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.unsaved == nil {
		u.unsaved = map[string]time.Time{}
	}
	u.unsaved[id] = time.Now()
}

// last returns a key's unsaved use, or nil.
func (u *keyUses) last(id string) *time.Time {
	u.mu.Lock()
	defer u.mu.Unlock()
	if at, ok := u.unsaved[id]; ok {
		return new(at.UTC().Truncate(time.Microsecond))
	}
	return nil
}

func (u *keyUses) take() (unsaved map[string]time.Time) {
	u.mu.Lock()
	defer u.mu.Unlock()
	unsaved, u.unsaved = u.unsaved, nil
	return unsaved
}

func (s *Service) saveUses(ctx context.Context) error {
	unsaved := s.uses.take()
	if len(unsaved) == 0 {
		return nil
	}
	ctx = context.WithoutCancel(ctx) // what has been taken would be lost
	return s.db.Bun(ctx).RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error {
		// Replicas that went in different orders would deadlock.
		for _, id := range slices.Sorted(maps.Keys(unsaved)) {
			at := unsaved[id]
			_, err := tx.NewUpdate().Model((*keyRow)(nil)).Set("last_used_at = ?", at).
				Where("id = ?", id).Where("last_used_at IS NULL OR last_used_at < ?", at).Exec(ctx)
			if err != nil {
				return err
			}
		}
		return nil
	})
}
