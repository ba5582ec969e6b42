package structs

import (
	"database/sql/driver"
	"encoding/hex"
	"errors"
	"net"
	"reflect"
	"strconv"
	"strings"

	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/panics"
)

// A bunForm is the way in which bun, left to itself, stores a field: as an array, in MessagePack, or through its type's methods.
type bunForm struct {
	// column is the field as bun maps it for PostgreSQL, which has the most forms.
	column *schema.Field
	// byTag is set if a tag asks for the form, and byMethod if the type's Value does.
	byTag, byMethod bool
	// inArguments is set if bun gives the form to a query's arguments too, as it does when the type asks for it.
	inArguments bool
	// binary is set if the form is bytes and not text.
	binary bool
	// integer is set if it is a whole number, which a column of text gives back as its digits.
	integer bool
}

// bunFormOf returns the form of a field, or nil if bun stores it as Satchel does.
func bunFormOf(f *model.Field, s *slot) *bunForm {
	tag := s.column.Tag
	declared, _ := tag.Option("type")
	packed := tag.HasOption("msgpack")
	form := &bunForm{binary: packed || isByteArray(s.core)}
	switch f.Kind {
	case model.KindJSON:
		form.byTag = packed || tag.HasOption("array") || tag.HasOption("hstore") || tag.HasOption("multirange") ||
			strings.HasSuffix(declared, "[]") || strings.HasSuffix(declared, "multirange") || strings.EqualFold(declared, "hstore")
	case model.KindText, model.KindBytes:
		form.byTag = packed
	default:
		return nil
	}
	form.byMethod = !form.byTag && implements[driver.Valuer](s.core)
	isAddress := s.core == reflect.TypeFor[net.IP]() || s.core == reflect.TypeFor[net.IPNet]()
	byType := isAddress || isByteArray(s.core) || implements[schema.QueryAppender](s.core) || isTextualString(s.core)
	if !form.byTag && !form.byMethod && !byType {
		return nil
	}
	// The text of an IP address is the same in both forms.
	form.inArguments = !form.byTag && s.core != reflect.TypeFor[net.IP]()
	alone := reflect.StructOf([]reflect.StructField{{Name: "Value", Type: s.core, Tag: s.Tag}})
	mapped, err := mapping(pgdialect.New().Tables(), alone)
	if err != nil {
		return nil
	}
	form.column = mapped.Fields[0]
	if form.byMethod {
		stored, _ := form.encode(sample(s.core))
		_, form.binary = stored.([]byte)
		_, form.integer = stored.(int64)
	}
	return form
}

func isByteArray(t reflect.Type) bool {
	return t.Kind() == reflect.Array && t.Elem().Kind() == reflect.Uint8
}

// isTextualString reports whether t is a string that Satchel stores through MarshalText, which bun does not call.
func isTextualString(t reflect.Type) bool { return t.Kind() == reflect.String && isTextual(t) }

// sample returns a value of a type that is not NULL, from which to learn what the type's methods make of one.
func sample(t reflect.Type) reflect.Value {
	v := reflect.New(t).Elem()
	switch {
	case t.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(t, 1, 1))
	case t.Kind() == reflect.Map:
		v.Set(reflect.MakeMap(t))
	case t.Kind() == reflect.String:
		v.SetString("a")
	}
	return v
}

// encode returns what bun would store for an addressable value.
func (form *bunForm) encode(v reflect.Value) (stored driver.Value, err error) {
	err = panics.Catch(func() error {
		if form.byMethod {
			stored, err = v.Addr().Interface().(driver.Valuer).Value()
			return err
		}
		stored, err = form.valueOf(string(form.column.Append(schema.NewQueryGen(form.column.Table.Dialect()), nil, v)))
		return err
	})
	return stored, err
}

// valueOf reads an SQL constant that bun has written.
func (form *bunForm) valueOf(literal string) (driver.Value, error) {
	switch {
	case literal == "NULL":
		return nil, nil
	case !quotedDefault.MatchString(literal):
		return nil, errors.New("bun cannot store it")
	}
	text := unquote(quotedDefault.FindStringSubmatch(literal)[1])
	if form.binary {
		return hex.DecodeString(strings.TrimPrefix(text, `\x`))
	}
	return text, nil
}

// decode reads what bun has stored into a zero value, and reports whether it could.
func (form *bunForm) decode(v reflect.Value, stored driver.Value) bool {
	text, isText := stored.(string)
	if isText && form.binary {
		stored = bytesIn(text)
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && form.integer {
		stored = n
	}
	if content, ok := stored.([]byte); ok && form.column.Scan == nil && isByteArray(v.Type()) {
		return reflect.Copy(v, reflect.ValueOf(content)) == len(content) && len(content) == v.Len()
	}
	// Many a Scan method asserts the type of its argument.
	return panics.Catch(func() error { return form.column.ScanWithCheck(v, stored) }) == nil
}

// bytesIn undoes the hexadecimal in which bun writes bytes, and which a column of text keeps as it is.
func bytesIn(text string) []byte {
	digits, found := strings.CutPrefix(text, `\x`)
	content, err := hex.DecodeString(digits)
	if !found || err != nil {
		return []byte(text)
	}
	return content
}
