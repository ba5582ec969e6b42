package structs

import (
	"bytes"
	"database/sql/driver"
	"encoding/hex"
	"encoding/json"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// A codec serves a field that bun and Satchel would store differently. It reads both
// forms, as a column may have rows from both, and writes the one of whoever made the table.
type codec struct {
	field   *model.Field
	core    reflect.Type
	dialect store.Dialect
	// form is nil if bun has none that a field's value can be read from.
	form *bunForm
	// writesForm is set if values are stored in bun's form, and onlyForm if the column can hold no other.
	writesForm, onlyForm bool
	// typed is set if the column's values are not to be compared as text.
	typed bool
	// takesText is set if the column can hold any text.
	takesText bool
}

var renamePattern = regexp.MustCompile(`renamed_from=([^,]+)`)

// columnOf returns the column that a field has or is to get, and whether another program has made its table.
func (r *reader) columnOf(f *model.Field, s *slot) (column *store.Column, adopted bool) {
	table, adopted := r.db.Table(r.model.Table)
	if table != nil {
		column = table.Column(f.Column)
		if earlier := renamePattern.FindStringSubmatch(s.Tag.Get("crud")); column == nil && earlier != nil {
			column = table.Column(earlier[1])
		}
	}
	if column == nil {
		column = &store.Column{Name: f.Column, Type: r.db.Catalog.TypeOf(f)}
		r.db.Catalog.Classify(column)
	}
	return column, adopted && table != nil
}

// chooseCodec gives a field a codec, if it needs one.
func (r *reader) chooseCodec(f *model.Field, s *slot) {
	c := &codec{field: f, core: s.core, dialect: r.db.Dialect, form: bunFormOf(f, s)}
	if c.form == nil && f.Kind != model.KindJSON && s.core != nullTimeType {
		return
	}
	column, adopted := r.columnOf(f, s)
	s.stored = column
	c.takesText = column.Kind == model.KindText || column.Kind == model.KindJSON
	if s.core == nullTimeType {
		r.keepQuotedTimes(c, s, adopted)
		return
	}
	if adopted {
		c.follow(column, r.db.Catalog.Holds(column, f))
	}
	if c.form != nil && c.form.inArguments && c.differs() && (!c.writesForm || c.isMistakable(sample(c.core))) {
		r.warnf(s.Name, "is stored as the API shows it, but by db.Bun in the form that bun gives a %v; "+
			"to have one form, use a plain type and convert it in hooks", s.core)
	}
	if c.isNeeded() {
		f.Codec = c
	}
}

// follow suits the codec to a column of another program's table, which may or may not hold Satchel's form.
func (c *codec) follow(column *store.Column, holdsOwn bool) {
	// The text of a jsonb value is not that which was stored.
	c.typed = strings.EqualFold(column.Type, "jsonb")
	if c.form == nil {
		return
	}
	suits := c.form.byMethod || column.Kind == model.KindAny || column.Kind == model.KindBytes
	c.onlyForm = suits && (!holdsOwn || (c.field.Kind == model.KindBytes && column.Kind == model.KindBytes))
	// From a column of text, bun cannot read back what a tag has made.
	c.writesForm = c.onlyForm || c.form.byMethod || (!c.form.byTag && c.field.Kind == model.KindJSON)
	// On SQLite, bun declares an array's column as it would on PostgreSQL, and puts JSON in it.
	c.typed = c.typed || c.onlyForm || strings.HasSuffix(column.Type, "[]")
}

func (c *codec) isNeeded() bool {
	if c.field.Kind != model.KindJSON {
		// A packed text cannot be told from a plain one, so only a column of bytes is taken to have them.
		return c.writesForm || c.form.byMethod || (c.form.inArguments && c.differs())
	}
	// bun stores a scalar in an interface bare, and a list that cannot be NULL starts as its column's default.
	kind := c.core.Kind()
	return c.form != nil || c.typed || kind == reflect.Interface || (kind == reflect.Slice && !c.field.Nullable)
}

// keepQuotedTimes serves a bun.NullTime in a column of text, where earlier versions stored it as JSON.
func (r *reader) keepQuotedTimes(c *codec, s *slot, adopted bool) {
	column := s.stored
	if column.Kind != model.KindText && column.Kind != model.KindJSON {
		return
	}
	c.field.Codec = c
	if adopted && r.db.Catalog.Holds(column, c.field) {
		return
	}
	c.field.Kind = model.KindJSON
	c.form = bunFormOf(c.field, s)
	r.warnf(s.Name, "its column %s holds JSON, so it cannot be sorted or compared as a time; "+
		"give the field a new column, and copy the values in a migration", column.Name)
}

// differs reports whether bun's form of a sample is other than Satchel's.
func (c *codec) differs() bool {
	v := sample(c.core)
	if _, err := read(c.field, v); err != nil {
		return false
	}
	theirs, err := c.form.encode(v)
	return err == nil && theirs != nil && !c.isSameText(v, theirs)
}

// isSameText reports whether bun's form of a value has the text of Satchel's.
func (c *codec) isSameText(v reflect.Value, theirs driver.Value) bool {
	own, err := read(c.field, v)
	text, isText := textOf(theirs)
	return err == nil && isText && (text == c.field.Format(own) || (own == nil && text == "null"))
}

func textOf(stored driver.Value) (string, bool) {
	switch v := stored.(type) {
	case string:
		return v, true
	case []byte:
		return string(v), true
	}
	return "", false
}

func (c *codec) Typed() bool { return c.typed }

func (c *codec) Decode(stored driver.Value) driver.Value {
	text, isText := textOf(stored)
	switch {
	case stored == nil:
		return nil
	case c.core == nullTimeType && (text == "{}" || text == "null"):
		return nil
	case c.field.Kind == model.KindTime && isText:
		return strings.Trim(text, `"`)
	case c.form == nil && text != "{}" && json.Valid([]byte(text)), isText && !c.onlyForm && c.isOwn(text):
		return stored
	case text == "{}" && c.core.Kind() == reflect.Slice && c.field.Kind == model.KindJSON: // the default of a column of JSON
		return "[]"
	}
	v := reflect.New(c.core).Elem()
	if c.core.Kind() == reflect.Interface && c.form == nil {
		v.Set(reflect.ValueOf(stored))
	} else if c.form == nil || !c.form.decode(v, stored) {
		return stored
	}
	value, err := read(c.field, v)
	if err != nil {
		return stored
	}
	if raw, isJSON := value.(json.RawMessage); isJSON {
		return string(raw)
	}
	return value
}

// isOwn reports whether a stored text is in Satchel's form.
func (c *codec) isOwn(text string) bool {
	v, exact := c.readOwn(text)
	// bun's form may be JSON too, of another shape.
	return v.IsValid() && (exact || !c.writesForm)
}

// readOwn returns what a text stands for in Satchel's form, if anything, and whether Satchel would store that as the text.
func (c *codec) readOwn(text string) (v reflect.Value, exact bool) {
	if c.field.Kind == model.KindJSON && !json.Valid([]byte(text)) {
		return reflect.Value{}, false
	}
	var value model.Value = text
	if c.field.Kind == model.KindJSON {
		value = json.RawMessage(text)
	}
	v = reflect.New(c.core).Elem()
	if err := writeAny(c.field, v, value, false); err != nil {
		return reflect.Value{}, false
	}
	again, err := read(c.field, v)
	return v, err == nil && values.Equal(again, value)
}

// isSurelyOwn reports whether a stored text is in Satchel's form, and cannot be in bun's.
func (c *codec) isSurelyOwn(text string) bool {
	if c.onlyForm {
		return false
	}
	v, exact := c.readOwn(text)
	return text == "{}" || (exact && !c.isMistakable(v))
}

// isMistakable reports whether bun's form of a value could be Satchel's form of one, as an encrypted text can.
func (c *codec) isMistakable(v reflect.Value) bool {
	theirs, _ := c.form.encode(v)
	text, isText := textOf(theirs)
	_, exact := c.readOwn(text)
	return isText && exact && !c.onlyForm
}

func (c *codec) Encode(value model.Value) (driver.Value, error) {
	if !c.writesForm {
		return c.inOwnForm(value)
	}
	v := reflect.New(c.core).Elem()
	if err := writeAny(c.field, v, value, false); err != nil {
		return c.instead(value, err) // a new column's default, or what a filter looks for
	}
	stored, err := c.form.encode(v)
	if err != nil {
		reason, _, _ := strings.Cut(err.Error(), "\n") // a panic comes with its stack
		return nil, model.Problem{Rule: "shape", Param: reason}
	}
	if stored == nil {
		return nil, nil
	}
	text, isText := textOf(stored)
	mistaken := isText && !c.onlyForm && text != c.field.Format(value) && c.isOwn(text)
	if mistaken || !c.form.decode(reflect.New(c.core).Elem(), stored) {
		return c.instead(value, model.Problem{Rule: "shape", Param: "bun could not read it back"})
	}
	if content, isBytes := stored.([]byte); isBytes && !c.onlyForm {
		return c.amongTexts(content), nil
	}
	return stored, nil
}

func (c *codec) OtherForms(value model.Value) []driver.Value {
	v := reflect.New(c.core).Elem()
	if c.form == nil || c.typed || !c.takesText || writeAny(c.field, v, value, false) != nil {
		return nil
	}
	own, _ := c.inOwnForm(value)
	forms := []driver.Value{own}
	switch theirs, _ := c.form.encode(v); theirs := theirs.(type) {
	case string:
		forms = append(forms, theirs)
	case int64:
		forms = append(forms, strconv.FormatInt(theirs, 10))
	case []byte:
		forms = append(forms, c.amongTexts(theirs), `\x`+hex.EncodeToString(theirs))
	}
	written, _ := c.Encode(value)
	return slices.DeleteFunc(forms, func(form driver.Value) bool {
		text, isText := form.(string)
		isUnfit := isText && (!utf8.ValidString(text) || strings.Contains(text, "\x00"))
		return isUnfit || values.SameStored(form, written) || !values.Equal(values.Load(c.field, form), value)
	})
}

func (c *codec) inOwnForm(value model.Value) (driver.Value, error) {
	plain := *c.field
	plain.Codec = nil
	return c.dialect.Store(&plain, value)
}

// instead stores a value that has no safe form of bun's in Satchel's, or returns the problem if the column cannot hold that.
func (c *codec) instead(value model.Value, problem error) (driver.Value, error) {
	if c.onlyForm {
		return nil, problem
	}
	return c.inOwnForm(value)
}

// amongTexts returns what a column of text or JSON is to hold for bytes.
func (c *codec) amongTexts(content []byte) driver.Value {
	literal := string(c.dialect.Bun().AppendBytes(nil, content))
	switch {
	case !strings.HasPrefix(literal, "'"): // any column can hold bytes
		return content
	case utf8.Valid(content) && !bytes.Contains(content, []byte{0}):
		return string(content)
	}
	return unquote(literal)
}
