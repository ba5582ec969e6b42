package cascade

import (
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
)

// A suspect is a row that a deletion is expected to touch, as it was before.
type suspect struct {
	kind
	row []driver.Value
	// linked has the keys to which its links led, or if it is partial, just the one that it is to lose.
	linked [][]driver.Value
}

// A kind says what is expected to become of a suspect.
type kind struct {
	resource *Resource
	// link is zero unless it is to lose links.
	link                     link
	deleted, direct, partial bool
}

// encode returns a suspect as an entry of a spool.
func (t *trace) encode(s suspect) []byte {
	number := slices.Index(t.kinds, s.kind)
	if number < 0 {
		number = len(t.kinds)
		t.kinds = append(t.kinds, s.kind)
	}
	entry := values.AppendBinary(nil, []driver.Value{int64(number)})
	entry = values.AppendBinary(entry, s.row)
	return values.AppendBinary(entry, slices.Concat(s.linked...))
}

// each passes on the suspects in a spool.
func (t *trace) each(entries *spool.Spool, use func(suspect) error) error {
	if entries.Size() == 0 {
		return nil
	}
	for entry, err := range entries.Records() {
		if err != nil {
			return err
		}
		stored := values.ParseBinary(entry)
		s := suspect{kind: t.kinds[store.Int(stored[0])]}
		end := 1 + s.resource.Width
		s.row = stored[1:end]
		if keys := stored[end:]; len(keys) > 0 {
			s.linked = slices.Collect(slices.Chunk(keys, len(s.link.TargetFields)))
		}
		if err := use(s); err != nil {
			return err
		}
	}
	return nil
}
