package sqlgen

import (
	"database/sql/driver"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// The text of a key's part stands for one stored value. Another program may have stored others that
// are shown alike, such as '1' beside 1, or that have no text, such as NULL. Those get an exact form.

// IDOf returns the parts of the ID for a stored key.
func (t *Table) IDOf(key []driver.Value) ID {
	id := make(ID, len(t.Model.Key))
	for i, f := range t.Model.Key {
		switch stored := key[i]; {
		case stored == nil && len(key) > len(id):
			rowID, _ := key[len(id)].(int64)
			id[i] = values.ExactKey(values.NullKey(rowID))
		case t.isPlain(f, stored):
			id[i] = values.Load(f, stored)
		default:
			id[i] = values.ExactKey(stored)
		}
	}
	return id
}

// HasPlainID reports whether a row's ID is made of its key's values as they are shown.
func (t *Table) HasPlainID(row []driver.Value) bool {
	return !slices.ContainsFunc(t.Model.Key, func(f *model.Field) bool { return !t.isPlain(f, row[f.Position]) })
}

// isPlain reports whether a part of a key is the value that its text stands for.
func (t *Table) isPlain(f *model.Field, stored driver.Value) bool {
	// Every record that is shown is tested, so the usual keys are settled first.
	switch v := stored.(type) {
	case nil:
		return false
	case int64:
		if f.Kind == model.KindInt {
			return true
		}
	case string:
		if f.Kind == model.KindUUID && !f.Storage.Loose {
			return true
		}
		if f.Kind == model.KindText && f.Codec == nil {
			return t.canBePart(f, v)
		}
	}
	shown := new(model.Field).Format(values.Load(f, stored))
	if !t.canBePart(f, shown) {
		return false
	}
	if f.Storage.Loose {
		return values.SameStored(t.storedAs(f, shown), stored)
	}
	_, err := f.Parse(shown)
	return err == nil
}

// canBePart reports whether text can go in JSON and in an address, and is not the exact form of something else.
func (t *Table) canBePart(f *model.Field, text string) bool {
	// A browser takes dots for steps in a path, even if they are escaped.
	isNoSegment := text == "" || (f.Storage.Loose && (text == "." || text == ".."))
	if isNoSegment && len(t.Model.Key) == 1 {
		return false
	}
	_, isExact := t.exactPart(f, text)
	return !isExact && utf8.ValidString(text) && !strings.Contains(text, "\x00")
}

// exactPart returns the stored value of which text is the exact form, if that value needs one.
func (t *Table) exactPart(f *model.Field, text string) (driver.Value, bool) {
	stored, ok := values.ParseExactKey(text)
	if !ok {
		return nil, false
	}
	if _, isNull := stored.(values.NullKey); isNull {
		return stored, t.Model.RowID != ""
	}
	return stored, canHold(f, stored) && !t.isPlain(f, stored)
}

// canHold reports whether a value may be compared with a column, which on PostgreSQL must be of its type.
func canHold(f *model.Field, stored driver.Value) bool {
	if f.Storage.Loose {
		return true
	}
	switch v := stored.(type) {
	case string:
		return f.Kind != model.KindInt && f.Kind != model.KindBytes && utf8.ValidString(v) && !strings.Contains(v, "\x00")
	case float64:
		return f.Kind == model.KindFloat
	case []byte:
		return f.Kind == model.KindBytes
	}
	return false
}

// storedAs returns the value of a loose column that text stands for: what a write of it
// would store, or if the column's kind has no such value, the number or the text itself.
func (t *Table) storedAs(f *model.Field, text string) driver.Value {
	v, err := f.Parse(text)
	if err == nil && f.Kind != model.KindAny {
		stored, err := t.dialect.Store(f, v)
		if err == nil {
			return stored
		}
	}
	n, err := values.Number(text)
	if err == nil && f.Format(n) == text {
		return n
	}
	return text
}
