package doccache

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"hash"
	"runtime"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/satchel/satchel/crud"
)

// A Key stands for all that a document is built from.
type Key [sha256.Size]byte

// A Digest makes a [Key].
type Digest struct {
	hash    hash.Hash
	encoder *json.Encoder
	err     error
}

// NewDigest returns a digest of nothing.
func NewDigest() *Digest {
	h := sha256.New()
	return &Digest{hash: h, encoder: json.NewEncoder(h)}
}

// Add adds values as encoding/json sees them.
func (d *Digest) Add(values ...any) {
	d.err = errors.Join(d.err, d.encoder.Encode(values))
}

// AddMeta adds a resource's description, with the parts that its JSON leaves out. It may be nil.
func (d *Digest) AddMeta(m *crud.Meta) {
	d.Add(m)
	if m == nil {
		return
	}
	var fields []uint64
	for _, f := range m.Fields {
		fields = append(fields, Identity(f.Field))
	}
	for _, action := range m.Actions {
		for _, f := range action.Input {
			fields = append(fields, Identity(f.Field))
		}
	}
	d.Add(m.Tag, m.Security, m.Searched, []byte(m.Extra), fields)
}

// Key returns the key for what has been added. It fails if some of that has no JSON.
func (d *Digest) Key() (Key, error) { return Key(d.hash.Sum(nil)), d.err }

var (
	// identities holds a number by the weak pointer to each value that has one.
	identities   sync.Map
	lastIdentity atomic.Uint64
)

// Identity returns a number that stands for a value which never changes, or 0 for nil.
// Unlike its address, that is not given to another once the value has been collected.
func Identity[T any](p *T) uint64 {
	if p == nil {
		return 0
	}
	ref := weak.Make(p)
	if known, found := identities.Load(ref); found {
		return known.(uint64)
	}
	id, found := identities.LoadOrStore(ref, lastIdentity.Add(1))
	if !found {
		runtime.AddCleanup(p, func(ref weak.Pointer[T]) { identities.Delete(ref) }, ref)
	}
	return id.(uint64)
}
