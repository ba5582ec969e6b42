package store

import (
	"context"
	"database/sql/driver"

	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/internal/values"
)

// maxKeptBytes is how much a transaction keeps in memory of the rows for its after-commit hooks.
const maxKeptBytes = 4 << 20

// An overflow holds the rows for after-commit hooks that are beyond maxKeptBytes. It is guarded by session.mu.
type overflow struct {
	kept   int64
	parked spool.Spool
}

// FitsInMemory reports whether the context's transaction has room in memory for some more
// bytes until its commit. If it has, they are counted.
func (s *Store) FitsInMemory(ctx context.Context, bytes int64) bool {
	session := s.Tx(ctx).session
	session.mu.Lock()
	defer session.mu.Unlock()
	if session.kept+bytes > maxKeptBytes {
		return false
	}
	session.kept += bytes
	return true
}

// Spill moves a row to the transaction's temporary storage, and returns the function by which an after-commit hook loads it.
func (s *Store) Spill(ctx context.Context, row []driver.Value) (load func() ([]driver.Value, error), err error) {
	if row == nil {
		return func() ([]driver.Value, error) { return nil, nil }, nil
	}
	session := s.Tx(ctx).session
	session.mu.Lock()
	defer session.mu.Unlock()
	offset := session.parked.Size()
	size, err := session.parked.Write(values.AppendBinary(nil, row))
	if err != nil {
		return nil, err
	}
	return func() ([]driver.Value, error) {
		encoded := make([]byte, size)
		if _, err := session.parked.ReadAt(encoded, offset); err != nil {
			return nil, err
		}
		return values.ParseBinary(encoded), nil
	}, nil
}

func (s *session) closeOverflow() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.parked.Close()
}
