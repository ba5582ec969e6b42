package cascade

import (
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// A suspect is a row that a deletion is expected to touch, as it was before.
type suspect struct {
	kind
	row []driver.Value
	// linked has the keys to which its links led, or if it is partial, just some that it is to lose.
	linked  [][]driver.Value
	partial bool
}

func (s suspect) valuesIn(fields []*model.Field) []driver.Value {
	held := make([]driver.Value, len(fields))
	for i, f := range fields {
		held[i] = s.row[f.Position]
	}
	return held
}

// A kind says what is expected to become of a suspect.
type kind struct {
	resource *Resource
	// link is zero unless it is to lose links.
	link            link
	deleted, direct bool
}

// encode returns a suspect as an entry of a spool.
func (t *trace) encode(s suspect) []byte {
	number := slices.Index(t.kinds, s.kind)
	if number < 0 {
		number = len(t.kinds)
		t.kinds = append(t.kinds, s.kind)
	}
	head := []driver.Value{int64(number), nil}
	if s.partial {
		head[1] = int64(1)
	}
	entry := values.AppendBinary(nil, head)
	entry = values.AppendBinary(entry, s.row)
	return values.AppendBinary(entry, slices.Concat(s.linked...))
}

// The most suspects that are dealt with at once, and about the most bytes.
const batchRows, batchBytes = 128, 1 << 20

// inBatches passes on the suspects in a spool, some of one kind at a time.
func (t *trace) inBatches(entries *spool.Spool, use func([]suspect) error) error {
	if entries.Size() == 0 {
		return nil
	}
	var batch []suspect
	size := 0
	for entry, err := range entries.Records() {
		if err != nil {
			return err
		}
		s := t.decode(slices.Clone(entry))
		if len(batch) == batchRows || size > batchBytes || (len(batch) > 0 && s.kind != batch[0].kind) {
			if err := use(batch); err != nil {
				return err
			}
			batch, size = nil, 0
		}
		batch, size = append(batch, s), size+len(entry)
	}
	return use(batch)
}

func (t *trace) decode(entry []byte) suspect {
	stored := values.ParseBinary(entry)
	s := suspect{kind: t.kinds[store.Int(stored[0])]}
	end := 2 + s.resource.Width
	s.row, s.partial = stored[2:end], stored[1] != nil
	if keys := stored[end:]; len(keys) > 0 {
		s.linked = slices.Collect(slices.Chunk(keys, len(s.link.TargetFields)))
	}
	return s
}
