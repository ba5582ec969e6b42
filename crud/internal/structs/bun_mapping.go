package structs

import (
	"bytes"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/uptrace/bun/dialect"
	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// AlignBun changes bun's mapping of the struct, so that bun stores and reads its rows as Satchel does.
// It may be called again when more is known of the columns, but not while bun is using the struct.
func (t *Table) AlignBun(backend store.Backend) {
	if t.redirected {
		name := schema.Safe(backend.Dialect().Table(t.Model.Table))
		if t.bun.SQLNameForSelects == t.bun.SQLName {
			t.bun.SQLNameForSelects = name
		}
		t.bun.SQLName = name
	}
	for _, f := range t.Model.Fields {
		s := &t.Binding.slots[f.Position]
		column := s.column
		alignValues(f, s, backend)
		// SQLite has no word for a column's default, so bun writes out the expression.
		if column.SQLDefault != "" && (f.Default != nil || f.SQLDefault != "") {
			if sql, err := backend.Catalog().DefaultOf(f, f.Default); err == nil {
				column.SQLDefault = sql
			}
		}
		if column == t.bun.SoftDeleteField && s.Type.Kind() != reflect.Pointer {
			// Otherwise bun looks for the zero time and not for NULL, and leaves a Null type invalid.
			column.NullZero = true
			t.bun.UpdateSoftDeleteField = func(v reflect.Value, at time.Time) error { return s.set(f, v, at, false) }
		}
	}
}

func alignValues(f *model.Field, s *slot, backend store.Backend) {
	column := s.column
	declared, _ := column.Tag.Option("type")
	// bun's text for these is not that of MarshalText.
	marshals := f.Kind == model.KindText && isTextual(s.core) && !isTextualString(s.core)
	kind := s.core.Kind()
	switch {
	case s.core == reflect.TypeFor[json.RawMessage]() && f.Codec == nil:
	case f.Codec != nil, marshals, f.Kind == model.KindJSON && isNullWrapper(s.Type):
		column.Append, column.Scan = appender(f, s, backend.Dialect()), scanner(f, s, column.Tag.HasOption("json_use_number"))
		if c, ok := f.Codec.(*codec); ok && c.form != nil && (c.form.inArguments || (c.form.byTag && c.onlyForm)) {
			column.Append, column.Scan = c.formAppender(s, column.Append), c.formScanner(s, column.Scan)
		}
	case f.Kind == model.KindDate && f.Spelling != "":
		column.Append, column.Scan = appender(f, s, backend.Dialect()), orElse(schema.Scanner(s.Type), scanner(f, s, false))
	case f.Kind == model.KindJSON, f.Kind == model.KindFile, f.Kind == model.KindDate, kind == reflect.Uint64, kind == reflect.Uint:
		column.Append = appender(f, s, backend.Dialect())
	case declared != "" || column.Tag.HasOption("msgpack"):
		// These tags would put quotes round a text, or pack a number.
		column.Append, column.Scan = schema.Appender(backend.Dialect().Bun(), s.Type), schema.Scanner(s.Type)
	}
	// bun casts the values of a bulk update to this type, which must be one that they can have. A size would cut them short.
	if s.stored != nil && !strings.Contains(s.stored.Type, "(") {
		column.UserSQLType = s.stored.Type
	}
}

func appender(f *model.Field, s *slot, d store.Dialect) schema.AppenderFunc {
	return func(gen schema.QueryGen, b []byte, v reflect.Value) []byte {
		stored, err := storedForm(f, s, d, v)
		if err != nil {
			return dialect.AppendError(b, fmt.Errorf("%s %w", s.Name, err))
		}
		return gen.Append(b, stored)
	}
}

func storedForm(f *model.Field, s *slot, d store.Dialect, v reflect.Value) (driver.Value, error) {
	addressable := reflect.New(s.Type).Elem()
	addressable.Set(v)
	value, err := s.get(f, addressable)
	if err != nil {
		return nil, err
	}
	if value == nil && f.Kind == model.KindJSON && s.stored.NotNull {
		return "null", nil // as bun stores a nil map or slice
	}
	return d.Store(f, value)
}

func scanner(f *model.Field, s *slot, useNumber bool) schema.ScannerFunc {
	return func(v reflect.Value, stored any) error {
		value := values.Load(f, stored)
		if content, ok := value.([]byte); ok && f.Kind == model.KindText {
			value = string(content)
		}
		raw, isJSON := value.(json.RawMessage)
		if !isJSON || useNumber {
			return s.set(f, v, value, false)
		}
		// Without json_use_number, bun's users expect a number in an interface to be a float64.
		v.SetZero()
		return json.NewDecoder(bytes.NewReader(raw)).Decode(s.within(v).Addr().Interface())
	}
}

func orElse(first, second schema.ScannerFunc) schema.ScannerFunc {
	return func(field reflect.Value, stored any) error {
		if first(field, stored) == nil {
			return nil
		}
		return second(field, stored)
	}
}

// formAppender keeps bun's form of a value. Any other would not be found by a query's argument, and would
// pass over a Value method, which may be there to encrypt.
func (c *codec) formAppender(s *slot, aligned schema.AppenderFunc) schema.AppenderFunc {
	return func(gen schema.QueryGen, b []byte, field reflect.Value) []byte {
		inner := s.inner(field)
		if !inner.IsValid() {
			return aligned(gen, b, field)
		}
		v := reflect.New(c.core).Elem()
		v.Set(inner)
		theirs, err := c.form.encode(v)
		switch {
		case err != nil: // bun reports it, unless the value is an expression
		case c.form.byTag:
			return gen.Append(b, theirs)
		case c.field.Kind == model.KindJSON && !c.onlyForm && (c.isSameText(v, theirs) || (theirs == nil && s.stored.NotNull)):
			return aligned(gen, b, field) // as text, though Value may give bytes
		}
		return c.form.column.Append(gen, b, v)
	}
}

// formScanner reads as bun does, unless the column holds what only a resource can have written.
func (c *codec) formScanner(s *slot, aligned schema.ScannerFunc) schema.ScannerFunc {
	return func(field reflect.Value, stored any) error {
		text, isText := textOf(stored)
		if (isText && c.isSurelyOwn(text)) || (stored == nil && s.Type != s.core) {
			return aligned(field, stored)
		}
		field.SetZero()
		if c.form.decode(s.within(field), stored) {
			return nil
		}
		return aligned(field, stored)
	}
}
