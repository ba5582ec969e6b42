package importer

import (
	"context"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/words"
)

// checkUnique refuses a row that a unique index would.
func (f *forecast) checkUnique(ctx context.Context, p plan, d *draft.Draft) error {
	m := f.resource.Model
	for n, index := range append([]model.Index{{Fields: m.Key, Unique: true}}, m.Indexes...) {
		at, old := f.columnOfIndex(index, d), d.Old()
		switch {
		case p.outcome == outcomeRestored && index.Unique:
			// A record in the trash holds no values, and takes them all as it leaves.
			at = f.columnFor(index.Fields[len(index.Fields)-1].Name)
			if at < 0 {
				at = f.keyColumn()
			}
		case at < 0:
			continue
		case old != nil:
			hash, _ := f.hash(n, index, func(field *model.Field) model.Value { return values.Load(field, old[field.Position]) })
			f.freed[hash] = p.Number
		}
		hash, key := f.hash(n, index, d.Value)
		// NULLs do not conflict, and a hook may fill what is empty.
		if slices.Contains(key, nil) || (f.resource.HasHooks && slices.ContainsFunc(key, func(v model.Value) bool { return v == "" })) {
			continue
		}
		if err := f.take(ctx, p, at, index, hash, key); err != nil {
			return err
		}
	}
	return nil
}

// columnOfIndex returns a column by which a row gives new values to a unique index, or -1.
func (f *forecast) columnOfIndex(index model.Index, d *draft.Draft) int {
	for _, field := range slices.Backward(index.Fields) {
		at := f.columnFor(field.Name)
		if index.Unique && at >= 0 && d.Changed(field) {
			return at
		}
	}
	return -1
}

func (f *forecast) hash(n int, index model.Index, valueOf func(*model.Field) model.Value) (hash uint64, key []model.Value) {
	text := strconv.Itoa(n)
	for _, field := range index.Fields {
		v := valueOf(field)
		part := field.Format(v)
		if strings.EqualFold(field.Collation, "NOCASE") {
			part = words.LowerASCII(part)
		}
		key, text = append(key, v), text+"\x00"+part
	}
	return maphash.String(f.seed, text), key
}

// take refuses a row whose unique values an earlier row has, or a record that no earlier row takes them from.
func (f *forecast) take(ctx context.Context, p plan, column int, index model.Index, hash uint64, key []model.Value) error {
	if first := f.taken[hash]; first != 0 {
		return conflict{column: column, message: f.text("importer.repeated_value", i18n.Text("row", strconv.Itoa(first)))}
	}
	f.taken[hash] = p.Number
	if row := f.freed[hash]; row != 0 {
		f.dependent[p.index] = f.dependent[p.index] || row != p.Number
		return nil
	}
	// The trial of a dry run finds the stored records that are in the way.
	if !f.options.InParts {
		return nil
	}
	holder, err := f.to.Holder(ctx, index.Fields, key)
	if holder != nil && f.to.ID(holder) != p.id {
		return conflict{column: column, message: i18n.FieldProblem("taken", "").In(f.language)}
	}
	return err
}
