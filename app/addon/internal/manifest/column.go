package manifest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/satchel/satchel/crud/model"
)

var kinds = map[string]model.Kind{
	"string": model.KindText, "text": model.KindText, "uuid": model.KindUUID,
	"int": model.KindInt, "integer": model.KindInt, "bigint": model.KindInt,
	"decimal": model.KindDecimal, "numeric": model.KindDecimal, "float": model.KindFloat, "double": model.KindFloat,
	"bool": model.KindBool, "boolean": model.KindBool,
	"timestamp": model.KindTime, "datetime": model.KindTime, "date": model.KindDate,
	"json": model.KindJSON, "jsonb": model.KindJSON, "file": model.KindFile,
}

// defaultPrecision is the digits of a decimal that has a scale and no size.
const defaultPrecision = 18

// digits returns a decimal's precision and scale, or zeros if it declares neither.
func (c *Column) digits() (precision, scale int) {
	switch {
	case kinds[c.Type] != model.KindDecimal:
		return 0, 0
	case c.Scale == nil:
		return c.Size, 0
	}
	return cmp.Or(c.Size, defaultPrecision), *c.Scale
}

// field describes a column that has been checked.
func (c *Column) field() *model.Field {
	f := &model.Field{Name: c.Name, Column: c.Name, Kind: kinds[c.Type], Hidden: c.Hidden, RenamedFrom: c.RenamedFrom}
	f.Precision, f.Scale = c.digits()
	f.Default, _ = c.defaultValue()
	rules := strings.FieldsFunc(c.Validate, func(r rune) bool { return r == ',' })
	required := c.Required || slices.Contains(rules, "required")
	f.Nullable, f.Required = !required, required && f.Default == nil
	if required && !slices.Contains(rules, "required") {
		rules = slices.Insert(rules, 0, "required")
	}
	if f.Kind == model.KindText && c.Size > 0 {
		rules = append(rules, fmt.Sprint("max=", c.Size))
	}
	f.Rules = strings.Join(rules, ",")
	f.Filter = !c.Hidden
	f.Sort = !c.Hidden && f.Kind != model.KindJSON
	if f.Kind == model.KindFile {
		f.Nullable, f.Sort = true, false
		f.MaxBytes, f.Accept = int64(c.Size), c.Accept
	}
	if c.namesAuthor() {
		f.Role, f.ReadOnly = model.RoleAuthor, true
		// The system, which has no user, creates records too.
		f.Nullable, f.Required, f.Rules = true, false, ""
	}
	return f
}

// namesAuthor reports whether the column is the one that a struct gets from Authored.
func (c *Column) namesAuthor() bool {
	kind := kinds[c.Type]
	return c.Name == "created_by_id" && c.References == "" && (kind == model.KindUUID || kind == model.KindText)
}

var (
	sqlString     = regexp.MustCompile(`^(?s:'(?:[^']|'')*')$`)
	sqlExpression = regexp.MustCompile(`^(?is:'.*|\(.*|[\w.]+\(.*\)|current_(date|time|timestamp|user))$`)
)

// defaultValue reads a default, which is a JSON value or, in a string, an SQL
// constant. It becomes a value, and so never reaches the database as SQL.
func (c *Column) defaultValue() (model.Value, error) {
	var text string
	if len(c.Default) == 0 || c.Default[0] != '"' || json.Unmarshal(c.Default, &text) != nil {
		return c.value(c.Default)
	}
	switch {
	case sqlString.MatchString(text):
		return c.parse(strings.ReplaceAll(text[1:len(text)-1], "''", "'"))
	case strings.EqualFold(text, "null"):
		return nil, nil
	case sqlExpression.MatchString(text):
		return nil, errors.New("is an SQL expression; give a constant, with text in single quotes, or set the value in a hook")
	}
	return c.parse(text)
}

// value reads a value of the column from JSON.
func (c *Column) value(raw json.RawMessage) (model.Value, error) {
	text := string(raw)
	switch kind, known := kinds[c.Type]; {
	case text == "" || text == "null":
		return nil, nil
	case !known: // the type's fault is reported, and is enough
		return text, nil
	case kind == model.KindJSON:
	case raw[0] == '"':
		_ = json.Unmarshal(raw, &text) // it is a well-formed string
	case kind == model.KindText:
		return nil, errors.New("must be text in quotes")
	}
	return c.parse(text)
}

func (c *Column) parse(text string) (model.Value, error) {
	f := model.Field{Kind: kinds[c.Type]}
	if f.Kind == model.KindText && c.Size > 0 && utf8.RuneCountInString(text) > c.Size {
		return nil, fmt.Errorf("is longer than the column's size, %d", c.Size)
	}
	return f.Parse(text)
}

// column returns the declared column with a name, or nil.
func (d *Model) column(name string) *Column {
	if i := slices.IndexFunc(d.Columns, func(c Column) bool { return c.Name == name }); i >= 0 {
		return &d.Columns[i]
	}
	return nil
}

func (d *Model) columnNames() []string {
	names := make([]string, len(d.Columns))
	for i, c := range d.Columns {
		names[i] = c.Name
	}
	return names
}

// Values returns what one of the model's actions sets, by column.
func (d *Model) Values(a Action) map[string]model.Value {
	values := map[string]model.Value{}
	for name, raw := range a.Set {
		values[name], _ = d.column(name).value(raw) // Read has checked it
	}
	return values
}
