package crud

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"maps"
	"net/http"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/bridge"
)

const (
	idempotencyLifetime = 24 * time.Hour
	maxIdempotencyKey   = 255
	// storedCopies is how many times over an answer is in memory on its way into the table.
	storedCopies = 8
)

// idempotently serves a write. If the request has an Idempotency-Key, the answer is
// stored in the write's own transaction, and given again to the same request.
// A failure changes nothing, so it is not stored.
func (x exchange) idempotently(body []byte, serve func(exchange) error) error {
	if len(body) > store.LargeBytes {
		x.r = x.r.WithContext(store.Large(x.r.Context()))
	}
	keys, keyed := x.r.Header["Idempotency-Key"]
	if !keyed {
		return serve(x)
	}
	if len(keys) != 1 || keys[0] == "" || len(keys[0]) > maxIdempotencyKey {
		return Errorf(CodeInvalidRequest, "send one Idempotency-Key, of 1 to %d bytes", maxIdempotencyKey)
	}
	// An API key may be limited to less than its user was answered with.
	caller, _ := CallerFrom(x.r.Context())
	name := x.digest(x.sender(), keys[0])
	request := x.digest(caller.KeyID, x.r.Method, x.ownPath(), x.r.URL.RawQuery, string(body))
	var answer *storedAnswer
	err := x.db.store.Write(x.r.Context(), func(ctx context.Context, tx *store.Tx) (err error) {
		answer, err = x.claimIdempotencyKey(ctx, tx, name, request)
		if answer != nil || err != nil {
			return err
		}
		answer = &storedAnswer{Headers: http.Header{}}
		if err := serve(exchange{db: x.db, w: answer, r: x.r.WithContext(ctx)}); err != nil {
			return err
		}
		encoded, _ := json.Marshal(answer) // it holds only strings and bytes
		update := x.db.store.SQL("UPDATE satchel_idempotency SET answer = ").Bind(string(encoded)).Write(" WHERE name = ").Bind(name)
		return execOne(ctx, tx, update.Statement())
	})
	if err == nil {
		answer.send(x.w)
	}
	return err
}

// sender identifies the caller. Behind a gate that sets no caller, the request's credentials stand in for one.
func (x exchange) sender() string {
	if caller, signedIn := CallerFrom(x.r.Context()); signedIn {
		return x.digest(caller.UserID, caller.OrganizationID)
	}
	return x.digest("", x.r.Header.Get("Authorization"), x.r.Header.Get("Cookie"))
}

func (x exchange) digest(parts ...string) string {
	sum := x.db.Secret("crud idempotency")
	for _, part := range parts {
		sum = keyedHash(sum, []byte(part))
	}
	return hex.EncodeToString(sum)
}

// claimIdempotencyKey reserves a key for a request, or returns the answer that it has had.
func (x exchange) claimIdempotencyKey(ctx context.Context, tx *store.Tx, name, request string) (*storedAnswer, error) {
	sql, now := x.db.store.SQL, time.Now()
	err := store.ExecAll(ctx, tx,
		sql("INSERT INTO satchel_idempotency AS held VALUES (").Bind(name, request, "", now.Add(idempotencyLifetime).Unix()).
			Write(") ON CONFLICT (name) DO UPDATE SET request = excluded.request, answer = excluded.answer, expires = excluded.expires").
			Write(" WHERE held.expires <= ").Bind(now.Unix()).Statement())
	if err != nil {
		return nil, err
	}
	rows, err := tx.Query(ctx, sql("SELECT request, answer FROM satchel_idempotency WHERE name = ").Bind(name).Statement())
	switch {
	case err != nil || rows.Values[0][1] == "":
		return nil, err
	case rows.Values[0][0] != request:
		return nil, Errorf(CodeConflict, "this Idempotency-Key was used for another request; send a new one")
	}
	if err := x.db.memory.Hold(ctx, store.SizeOf(rows.Values[0])); err != nil {
		return nil, err
	}
	answer := new(storedAnswer)
	if err := json.Unmarshal([]byte(store.Text(rows.Values[0][1])), answer); err != nil {
		return nil, err
	}
	answer.Headers.Set("Idempotent-Replayed", "true")
	return answer, nil
}

func (db *DB) pruneIdempotencyKeys(ctx context.Context) error {
	return bridge.Background(db).DeleteRows(ctx, "satchel_idempotency", "name", "expires <= ?", time.Now().Unix())
}

// A storedAnswer is an [http.ResponseWriter] that keeps what it is given.
type storedAnswer struct {
	Status  int         `json:"status"`
	Headers http.Header `json:"headers"`
	Body    []byte      `json:"body"`
}

func (a *storedAnswer) Header() http.Header    { return a.Headers }
func (a *storedAnswer) WriteHeader(status int) { a.Status = status }

func (a *storedAnswer) Write(p []byte) (int, error) {
	a.Body = append(a.Body, p...)
	return len(p), nil
}

func (a *storedAnswer) send(w http.ResponseWriter) {
	maps.Copy(w.Header(), a.Headers)
	w.WriteHeader(a.Status)
	_, _ = w.Write(a.Body) // it fails only if the client has gone
}
