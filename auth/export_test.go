package auth

import "context"

// MaxWaitingHashes is how many passwords can be in hand at once.
const MaxWaitingHashes = maxWaitingHashes

// HashCheaply spares tests the cost of a real hash.
func (s *Service) HashCheaply() { s.hasher.cost = cost{memoryKiB: 8, passes: 1, threads: 1} }

// StallHashes takes every turn at hashing, until resume is called.
func (s *Service) StallHashes() (turns int, resume func()) {
	turns = cap(s.hasher.running)
	for range turns {
		s.hasher.running <- struct{}{}
	}
	return turns, func() {
		for range turns {
			<-s.hasher.running
		}
	}
}

// Cached returns how many callers, and how many callers' rights, are remembered.
func (s *Service) Cached() [2]int {
	s.callers.mu.RLock()
	defer s.callers.mu.RUnlock()
	s.rights.mu.RLock()
	defer s.rights.mu.RUnlock()
	return [2]int{len(s.callers.entries), len(s.rights.entries)}
}

// DeleteExpired does at once what the background work does every hour.
func (s *Service) DeleteExpired(ctx context.Context) error { return s.deleteExpired(ctx) }
