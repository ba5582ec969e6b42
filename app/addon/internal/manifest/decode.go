package manifest

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/satchel/satchel/internal/jsonroute"
)

var rawType = reflect.TypeFor[json.RawMessage]()

// decode reads well-formed JSON into v. Unlike package json it goes on after a
// fault, knows each one's path, and refuses keys that are repeated or miscased.
func (fs *faults) decode(at path, raw json.RawMessage, v reflect.Value) {
	switch kind := v.Kind(); {
	case v.Type() == rawType:
		v.SetBytes(raw)
	case string(raw) == "null":
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fs.decode(at, raw, v.Elem())
	case (kind == reflect.Struct || kind == reflect.Map) && raw[0] == '{':
		fs.decodeObject(at, raw, v)
	case kind == reflect.Slice && raw[0] == '[':
		var items []json.RawMessage
		_ = json.Unmarshal(raw, &items) // it is a well-formed list
		v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
		for i, item := range items {
			fs.decode(at.item(i), item, v.Index(i))
		}
	case kind == reflect.Int && bytes.HasSuffix(raw, []byte(".0")): // as some encoders write whole numbers
		fs.decode(at, bytes.TrimSuffix(raw, []byte(".0")), v)
	case json.Unmarshal(raw, v.Addr().Interface()) != nil:
		fs.addf(at, "must be %s, not %s", wanted[kind], describe(raw))
	case kind == reflect.String:
		// The text is shown to whoever installs the addon, and must not carry escape codes to their terminal.
		if i := strings.IndexFunc(v.String(), func(r rune) bool { return unicode.IsControl(r) && r != '\n' }); i >= 0 {
			fs.addf(at, `has the character \u%04x; remove it`, []rune(v.String()[i:])[0])
		}
	}
}

func (fs *faults) decodeObject(at path, raw json.RawMessage, v reflect.Value) {
	if v.Kind() == reflect.Map {
		v.Set(reflect.MakeMap(v.Type()))
	}
	keys, seen := keysOf(v.Type()), map[string]bool{}
	members, _ := jsonroute.Members(raw) // it is a well-formed object
	for _, m := range members {
		key, value := m.Key, m.Value
		switch i := slices.Index(keys, key); {
		case seen[key]:
			fs.addf(at, "has the key %q twice; keep one", key)
		case v.Kind() == reflect.Map:
			member := reflect.New(v.Type().Elem()).Elem()
			fs.decode(at.key(key), value, member)
			v.SetMapIndex(reflect.ValueOf(key), member)
		case i < 0:
			fs.addf(at, "unknown key %q; %s", key, oneOf(keys))
		default:
			fs.decode(at.key(key), value, v.Field(i))
		}
		seen[key] = true
	}
}

// keysOf lists the JSON names of a struct's fields.
func keysOf(t reflect.Type) (keys []string) {
	if t.Kind() == reflect.Struct {
		for f := range t.Fields() {
			key, _, _ := strings.Cut(f.Tag.Get("json"), ",")
			keys = append(keys, key)
		}
	}
	return keys
}

var wanted = map[reflect.Kind]string{
	reflect.String: "text in quotes", reflect.Bool: "true or false", reflect.Int: "a whole number",
	reflect.Slice: "a list", reflect.Struct: "an object", reflect.Map: "an object",
}

func describe(raw json.RawMessage) string {
	const longest = 40
	switch {
	case raw[0] == '{':
		return "an object"
	case raw[0] == '[':
		return "a list"
	case len(raw) > longest:
		return strings.ToValidUTF8(string(raw[:longest]), "") + "…"
	}
	return string(raw)
}

// oneOf ends a message about an unknown name.
func oneOf(known []string) string {
	if len(known) == 0 {
		return "there are none"
	}
	return "use one of " + strings.Join(known, ", ")
}
