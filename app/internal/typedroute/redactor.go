package typedroute

import (
	"context"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"

	"github.com/satchel/satchel/internal/jsonroute"
)

// A redactor copies the JSON of one answer, without the fields that its caller may not see. It reads
// the Go value alongside, to tell what each part is, and fails rather than copy a part that it cannot place.
type redactor struct {
	output *output
	ctx    context.Context
	// held says of the capabilities that have been asked for whether the caller holds them.
	held map[string]bool
	sent []byte
}

// value copies what package json has made of v.
func (r *redactor) value(text []byte, v reflect.Value) error {
	p, err := r.output.planFor(v.Type())
	if err != nil {
		return err
	}
	isIndirect := v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface
	switch {
	case p.plain || string(text) == "null":
		r.sent = append(r.sent, text...)
		return nil
	case isIndirect:
		return r.value(text, v.Elem())
	case v.CanAddr() && encodesItself(reflect.PointerTo(v.Type())):
		r.sent = append(r.sent, text...)
		return nil
	case v.Kind() == reflect.Struct:
		return r.object(text, func(key string) (reflect.Value, bool, error) { return r.field(v, p, key) })
	case v.Kind() == reflect.Map:
		entries := entriesOf(v)
		return r.object(text, func(key string) (reflect.Value, bool, error) { return entries[key], true, nil })
	}
	return r.array(text, v)
}

func (r *redactor) array(text []byte, v reflect.Value) error {
	var elements []json.RawMessage
	if err := json.Unmarshal(text, &elements); err != nil {
		return err
	}
	r.sent = append(r.sent, '[')
	for i, element := range elements {
		if i > 0 {
			r.sent = append(r.sent, ',')
		}
		if err := r.value(element, v.Index(i)); err != nil {
			return err
		}
	}
	r.sent = append(r.sent, ']')
	return nil
}

// object copies the members that lookUp says are shown.
func (r *redactor) object(text []byte, lookUp func(key string) (v reflect.Value, shown bool, err error)) error {
	members, _ := jsonroute.Members(text) // package json has written it
	r.sent = append(r.sent, '{')
	start := len(r.sent)
	for _, m := range members {
		v, shown, err := lookUp(m.Key)
		switch {
		case err != nil:
			return err
		case !shown:
			continue
		case !v.IsValid():
			return fmt.Errorf("cannot tell what the key %q stands for", m.Key)
		case len(r.sent) > start:
			r.sent = append(r.sent, ',')
		}
		key, _ := json.Marshal(m.Key) // a string cannot fail
		r.sent = append(append(r.sent, key...), ':')
		if err := r.value(m.Value, v); err != nil {
			return err
		}
	}
	r.sent = append(r.sent, '}')
	return nil
}

// field returns what a struct has under a key, and whether the caller may see that.
func (r *redactor) field(v reflect.Value, p *plan, key string) (field reflect.Value, shown bool, err error) {
	m, known := p.members[key]
	if !known {
		return reflect.Value{}, false, fmt.Errorf("cannot tell which field of %v has the key %q", v.Type(), key)
	}
	shown = !m.never
	for _, capability := range m.capabilities {
		if _, asked := r.held[capability]; !asked {
			lacks, err := lacking(r.ctx, r.output.accounts, []string{capability})
			if err != nil {
				return reflect.Value{}, false, err
			}
			r.held[capability] = len(lacks) == 0
		}
		shown = shown && r.held[capability]
	}
	return v.FieldByIndex(m.index), shown, nil
}

// entriesOf returns the values of a map by the keys that package json gives them. It
// has no value for a key that several share.
func entriesOf(v reflect.Value) map[string]reflect.Value {
	entries := map[string]reflect.Value{}
	for key, value := range v.Seq2() {
		text := keyText(key)
		if _, taken := entries[text]; taken {
			value = reflect.Value{}
		}
		entries[text] = value
	}
	return entries
}

func keyText(key reflect.Value) string {
	if key.Kind() == reflect.String {
		return string([]rune(key.String())) // package json too makes U+FFFD of each byte that is not valid
	}
	if marshaler, ok := reflect.TypeAssert[encoding.TextMarshaler](key); ok {
		text, _ := marshaler.MarshalText() // it has just worked
		return string(text)
	}
	if key.CanInt() {
		return strconv.FormatInt(key.Int(), 10)
	}
	return strconv.FormatUint(key.Uint(), 10)
}
