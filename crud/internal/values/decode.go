package values

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
)

// Decode reads a field's value from one valid JSON value. It never changes a
// value's JSON type to suit the field. Its errors are of type [model.Problem].
func Decode(f *model.Field, raw []byte) (model.Value, error) {
	if raw[0] == 'n' {
		return nil, nil
	}
	if f.Kind == model.KindJSON || f.Kind == model.KindFile {
		return f.Parse(string(raw))
	}
	if f.Storage.Holds != "" || f.Storage.Blank || f.Storage.Midnight != "" {
		text, isScalar := Scalar(raw)
		if v, isHeld, err := parseHeld(f, text); isScalar && isHeld {
			return v, err
		}
	}
	number := f.Kind == model.KindInt || f.Kind == model.KindFloat
	switch raw[0] {
	case '{', '[':
	case '"':
		// Many decimal libraries quote their numbers, to keep floats away.
		if !number && f.Kind != model.KindBool {
			return f.Parse(unquote(raw))
		}
	case 't', 'f':
		if f.Kind == model.KindBool {
			return raw[0] == 't', nil
		}
	default:
		if number || f.Kind == model.KindDecimal {
			return f.Parse(string(raw))
		}
		if f.Kind == model.KindAny {
			return Number(string(raw))
		}
	}
	return nil, f.WrongKind()
}

// Number reads text as an int64 if it is written as one, and else as a float64.
func Number(text string) (model.Value, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if errors.Is(err, strconv.ErrRange) {
		return nil, model.Problem{Rule: "range"}
	}
	if err != nil {
		return (&model.Field{Kind: model.KindFloat}).Parse(text)
	}
	return n, nil
}

func unquote(raw []byte) string {
	if bytes.IndexByte(raw, '\\') < 0 {
		return string(raw[1 : len(raw)-1])
	}
	var s string
	_ = json.Unmarshal(raw, &s) // raw is known to be a valid string
	return s
}

// A Member is one key of a JSON object, with its value still encoded.
type Member struct {
	Name string
	Raw  []byte
	// Fault is set only by [ParseRecord].
	Fault error
}

// ErrTooDeep reports JSON that is nested further than allowed.
var ErrTooDeep = objectError("json_object.too_deep")

// objectError returns an error of type *[i18n.Message].
func objectError(id string, parts ...i18n.Part) error { return new(i18n.New(id, parts...)) }

// ParseObject splits a JSON object into its members. It refuses what
// encoding/json lets pass: repeated keys, invalid UTF-8, half of a surrogate
// pair, and NUL. Its errors are of type *[i18n.Message], and follow words such as "the body".
func ParseObject(data []byte, maxDepth int) ([]Member, error) {
	members, err := ParseRecord(data, maxDepth)
	for _, m := range members {
		if m.Fault != nil {
			return nil, m.Fault
		}
	}
	return members, err
}

// ParseRecord is [ParseObject] for a record that may have been read. What another program has stored
// can have a NUL, a repeated key or half of a surrogate pair, so within a value those are only the member's Fault.
func ParseRecord(data []byte, maxDepth int) ([]Member, error) {
	if !utf8.Valid(data) {
		return nil, objectError("json_object.not_utf8")
	}
	if !json.Valid(data) {
		err := json.Unmarshal(data, new(json.RawMessage))
		// encoding/json gives up at 10,000 levels, and says so only in its text.
		if strings.HasSuffix(err.Error(), "exceeded max depth") {
			return nil, ErrTooDeep
		}
		return nil, objectError("json_object.invalid", i18n.Text("detail", err.Error()))
	}
	s := scanner{data: data}
	if s.next() != '{' {
		return nil, objectError("json_object.other_value")
	}
	members, err := s.object(maxDepth)
	err = cmp.Or(s.fault, err)
	if err != nil {
		return nil, err
	}
	return members, nil
}

// ParseValue checks any JSON value as [ParseObject] checks a member's, and reports whether it passes.
func ParseValue(text string, maxDepth int) (raw []byte, ok bool) {
	members, _ := ParseObject([]byte(`{"":`+text+`}`), maxDepth)
	if len(members) != 1 {
		return nil, false
	}
	return members[0].Raw, true
}

// Elements splits a value that [ParseObject] has returned into its elements.
// It reports false if the value is not an array.
func Elements(raw []byte) (elements [][]byte, ok bool) {
	if raw[0] != '[' {
		return nil, false
	}
	for s := (scanner{data: raw, pos: 1}); s.next() != ']'; {
		element, _ := s.value(math.MaxInt) // it has been checked
		elements = append(elements, element)
	}
	return elements, true
}

// Members is [Elements] for an object.
func Members(raw []byte) (members []Member, ok bool) {
	if raw[0] != '{' {
		return nil, false
	}
	members, _ = (&scanner{data: raw}).object(math.MaxInt) // it has been checked
	return members, true
}

// Lookup returns the value of the member with a name, or nil.
func Lookup(members []Member, name string) []byte {
	for _, m := range members {
		if m.Name == name {
			return m.Raw
		}
	}
	return nil
}

// Scalar returns the content of a JSON string, and the text of a number or a
// boolean. It reports false for any other value.
func Scalar(raw []byte) (text string, ok bool) {
	switch raw[0] {
	case '"':
		return unquote(raw), true
	case '{', '[', 'n':
		return "", false
	}
	return string(raw), true
}

// A scanner walks JSON that is known to be valid.
type scanner struct {
	data []byte
	pos  int
	// fault is the first thing that was wrong in the current value, other than its depth.
	fault error
}

func (s *scanner) note(fault error) { s.fault = cmp.Or(s.fault, fault) }

// next skips white space and separators, and returns the byte after them.
func (s *scanner) next() byte {
	for c := s.data[s.pos]; c <= ' ' || c == ',' || c == ':'; c = s.data[s.pos] {
		s.pos++
	}
	return s.data[s.pos]
}

func (s *scanner) value(depth int) (raw []byte, err error) {
	first := s.next()
	start := s.pos
	switch first {
	case '{':
		var members []Member
		members, err = s.object(depth)
		for _, m := range members {
			s.note(m.Fault)
		}
	case '[':
		err = s.array(depth)
	case '"':
		s.text()
	default:
		s.pos += bytes.IndexAny(s.data[s.pos:], ",]} \t\r\n")
	}
	return s.data[start:s.pos], err
}

func (s *scanner) object(depth int) ([]Member, error) {
	if depth == 0 {
		return nil, ErrTooDeep
	}
	var members []Member
	seen := map[string]bool{}
	for s.pos++; s.next() != '}'; {
		key, _ := s.value(0) // a string has no depth
		name := unquote(key)
		if seen[name] {
			s.note(objectError("json_object.repeated_key", i18n.Text("key", strconv.Quote(name))))
		}
		seen[name] = true
		inner := scanner{data: s.data, pos: s.pos}
		raw, err := inner.value(depth - 1)
		if err != nil {
			return nil, err
		}
		s.pos = inner.pos
		members = append(members, Member{Name: name, Raw: raw, Fault: inner.fault})
	}
	s.pos++
	return members, nil
}

func (s *scanner) array(depth int) error {
	if depth == 0 {
		return ErrTooDeep
	}
	for s.pos++; s.next() != ']'; {
		if _, err := s.value(depth - 1); err != nil {
			return err
		}
	}
	s.pos++
	return nil
}

func (s *scanner) text() {
	for s.pos++; s.data[s.pos] != '"'; s.pos++ {
		if s.data[s.pos] != '\\' {
			continue
		}
		r, isCode := s.escape(s.pos)
		s.pos++
		if isCode && r == 0 {
			s.note(objectError("json_object.nul"))
		}
		if isCode && utf16.IsSurrogate(r) {
			if low, _ := s.escape(s.pos + 5); utf16.DecodeRune(r, low) == utf8.RuneError {
				s.note(objectError("json_object.surrogate", i18n.Text("escape", fmt.Sprintf(`\u%04x`, r))))
				continue
			}
			s.pos += 6
		}
	}
	s.pos++
}

// escape returns the code unit of the \uXXXX at pos, if there is one.
func (s *scanner) escape(pos int) (rune, bool) {
	if !bytes.HasPrefix(s.data[pos:], []byte(`\u`)) {
		return 0, false
	}
	unit, _ := strconv.ParseUint(string(s.data[pos+2:pos+6]), 16, 16)
	return rune(unit), true
}
