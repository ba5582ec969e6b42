package schema

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/satchel/satchel/crud/model"
)

// Parse reads and validates the JSON of a schema, in UTF-8 or in UTF-16 with a
// byte-order mark.
func Parse(data []byte) (*Schema, error) {
	data, err := decode(data)
	if err != nil {
		return nil, err
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, errors.New("it is empty; start from an exported schema")
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	s := new(Schema)
	err = decoder.Decode(s)
	if _, rest := decoder.Token(); err == nil && !errors.Is(rest, io.EOF) {
		err = errors.New("there is more after the object")
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("line %d is not valid JSON: %w", 1+bytes.Count(data[:syntax.Offset], []byte("\n")), err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		where := cmp.Or(mismatch.Field, "the schema")
		return nil, fmt.Errorf("%s cannot be a JSON %s; compare it with an exported schema", where, mismatch.Value)
	}
	if err != nil {
		return nil, fmt.Errorf("it is not a schema: %s; start from an exported one", strings.TrimPrefix(err.Error(), "json: "))
	}
	return s, s.Validate()
}

// decode returns a text as UTF-8 without a byte-order mark. It guesses no code page,
// since a name that is misread would be dropped and added.
func decode(data []byte) ([]byte, error) {
	text, _, err := transform.Bytes(textunicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return nil, err
	}
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) || slices.Contains(line, 0) {
			return nil, fmt.Errorf("line %d is not text in UTF-8; save the file as that", i+1)
		}
	}
	return text, nil
}

// Validate reports all that is wrong with the schema in itself, each with its path.
func (s *Schema) Validate() error {
	if s.Tables == nil {
		return errors.New(`it has no "tables"; for a database with none, write "tables": []`)
	}
	var v validation
	for i, t := range s.Tables {
		if t == nil || slices.Contains(t.Columns, nil) {
			v.failf(fmt.Sprintf("tables[%d]", i), "has null for a table or a column; remove that")
			continue
		}
		v.table(s, t, fmt.Sprintf("tables[%d] (%s)", i, t.Name))
	}
	return errors.Join(v...)
}

type validation []error

func (v *validation) failf(path, format string, args ...any) {
	*v = append(*v, fmt.Errorf("%s: %s", path, fmt.Sprintf(format, args...)))
}

func (v *validation) name(path, name string) {
	if name == "" || strings.ContainsFunc(name, unicode.IsControl) {
		v.failf(path, "needs a name of printable characters")
	}
}

func (v *validation) table(s *Schema, t *Table, path string) {
	v.name(path, t.Name)
	for _, name := range []string{t.Name, t.RenamedFrom} {
		if lower := strings.ToLower(name); strings.HasPrefix(lower, "satchel_") || strings.HasPrefix(lower, "sqlite_") {
			v.failf(path, "names that start with satchel_ or sqlite_ are reserved; choose another")
		}
	}
	if s.Table(t.Name) != t {
		v.failf(path, "is listed twice; remove one")
	}
	if len(t.Columns) == 0 {
		v.failf(path, "has no columns; to drop it, leave it out")
	}
	for i, c := range t.Columns {
		at := fmt.Sprintf("%s.columns[%d] (%s)", path, i, c.Name)
		v.name(at, c.Name)
		if t.Column(c.Name) != c {
			v.failf(at, "is listed twice; remove one")
		}
		if c.Auto && (len(t.Key) != 1 || !c.answersTo(t.Key[0])) {
			v.failf(at, "is auto, which only a key of one column can be")
		}
	}
	v.columns(t, path+".key", t.Key)
	for i, index := range t.Indexes {
		v.index(t, fmt.Sprintf("%s.indexes[%d]", path, i), index)
	}
	for i, key := range t.ForeignKeys {
		v.foreignKey(s, t, fmt.Sprintf("%s.foreign_keys[%d]", path, i), key)
	}
}

// answersTo reports whether a column has a name. Its old one counts too, so that a rename is an edit in one place.
func (c *Column) answersTo(name string) bool {
	return name != "" && (strings.EqualFold(c.Name, name) || strings.EqualFold(c.RenamedFrom, name))
}

func (v *validation) columns(t *Table, path string, names []string) {
	for _, name := range names {
		if !slices.ContainsFunc(t.Columns, func(c *Column) bool { return c != nil && c.answersTo(name) }) {
			v.failf(path, "%s has no column %q; add it, or remove what needs it", t.Name, name)
		}
	}
}

func (v *validation) index(t *Table, path string, index Index) {
	if index.Name != "" || index.Custom {
		v.name(path, index.Name)
	}
	switch {
	case index.Custom:
	case len(index.Columns) == 0:
		v.failf(path, "has no columns; name some")
	case index.WhereNull != "":
		v.columns(t, path, append(slices.Clip(index.Columns), index.WhereNull))
	default:
		v.columns(t, path, index.Columns)
	}
}

func (v *validation) foreignKey(s *Schema, t *Table, path string, key ForeignKey) {
	v.columns(t, path, key.Columns)
	if len(key.Columns) == 0 || len(key.Columns) != len(key.References) {
		v.failf(path, "needs as many references as columns, and at least one")
	}
	if !slices.Contains([]model.OnDelete{"", model.Restrict, model.Cascade, model.SetNull}, key.OnDelete) {
		v.failf(path, "on_delete must be restrict, cascade or set_null, not %q", key.OnDelete)
	}
	// Whether a table that is not listed is missing depends on the database.
	if parent := s.Table(key.Table); parent != nil && !slices.Contains(key.References, "") {
		v.columns(parent, path, key.References)
	}
}
