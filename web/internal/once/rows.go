package once

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"database/sql"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"sync"
	"time"

	"github.com/uptrace/bun"
)

// A Store keeps receipts and secrets, where all of an app's processes find them. They are rows of
// the table for the API's idempotency keys, from which package crud deletes them when they have expired.
type Store struct {
	db bun.IDB
	// turns has a channel for each form that a stranger is sending, which is closed at the end.
	turns sync.Map
}

// NewStore returns the store in a database that has Satchel's own tables.
func NewStore(db bun.IDB) *Store { return &Store{db: db} }

// A Key names a row, and encrypts it. It is made of what only a browser has, so the
// cookies and secrets in the rows cannot be read from the database, or from a backup.
type Key struct {
	name   string
	cipher cipher.AEAD
}

// KeyOf returns the key for some texts, of which one must be random.
func KeyOf(parts ...string) Key {
	var root []byte
	for _, part := range parts {
		root = derive(root, part)
	}
	block, _ := aes.NewCipher(derive(root, "content")) // the size of a digest is one that AES takes
	aead, _ := cipher.NewGCMWithRandomNonce(block)     // it fails only for other ciphers
	return Key{name: hex.EncodeToString(derive(root, "name")), cipher: aead}
}

func derive(key []byte, text string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(text))
	return mac.Sum(nil)
}

// A row that is claimed has no answer yet.
type row struct {
	Answer  string
	Expires int64
}

// get returns nil if there is no such row.
func (s *Store) get(ctx context.Context, key Key) (*row, error) {
	found := new(row)
	const query = "SELECT answer, expires FROM satchel_idempotency WHERE name = ? AND expires > ?"
	err := s.db.NewRaw(query, key.name, time.Now().Unix()).Scan(ctx, found)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return found, err
}

const upsert = `INSERT INTO satchel_idempotency AS held VALUES (?, '', ?, ?)
	ON CONFLICT (name) DO UPDATE SET answer = excluded.answer, expires = excluded.expires`

// put stores a value as JSON, encrypted.
func put[T any](ctx context.Context, s *Store, key Key, value T, lifetime time.Duration) error {
	plain, err := json.Marshal(value)
	if err != nil {
		return err
	}
	answer := base64.StdEncoding.EncodeToString(key.cipher.Seal(nil, nil, plain, nil))
	_, err = s.db.ExecContext(ctx, upsert, key.name, answer, time.Now().Add(lifetime).Unix())
	return err
}

// open undoes [put].
func open[T any](key Key, r *row) (*T, error) {
	sealed, err := base64.StdEncoding.DecodeString(r.Answer)
	if err != nil {
		return nil, err
	}
	plain, err := key.cipher.Open(nil, nil, sealed, nil)
	if err != nil {
		return nil, err
	}
	value := new(T)
	return value, json.Unmarshal(plain, value)
}

// remove reports whether there was such a row.
func (s *Store) remove(ctx context.Context, key Key) (bool, error) {
	return changed(s.db.ExecContext(ctx, "DELETE FROM satchel_idempotency WHERE name = ?", key.name))
}

func changed(result sql.Result, err error) (bool, error) {
	if err != nil {
		return false, err
	}
	count, err := result.RowsAffected()
	return count > 0, err
}
