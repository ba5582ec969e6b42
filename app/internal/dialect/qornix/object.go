package qornix

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/satchel/satchel/internal/jsonroute"
)

// An object is a JSON object, with its members in order and their values still encoded.
type object []member

type member = jsonroute.Member

// parseObject refuses a repeated key, of which encoding/json would keep the last.
// Its errors are written to follow the object's name.
func parseObject(data []byte) (object, error) {
	members, isObject := jsonroute.Members(data)
	switch {
	case !utf8.Valid(data) || (!isObject && !json.Valid(data)):
		return nil, errors.New("is not valid JSON")
	case !isObject:
		return nil, errors.New("must be an object")
	}
	seen := map[string]bool{}
	for _, m := range members {
		if seen[m.Key] {
			return nil, fmt.Errorf("has the key %.80q twice", m.Key)
		}
		seen[m.Key] = true
	}
	return members, nil
}

// A slot is where one key of an object is decoded to.
type slot struct {
	into any
	// code and want say what is wrong with a value of another type.
	code, want string
}

// decodeObject fills the slots for an object's keys. It refuses any other key, as
// a misspelt "where" would widen a write.
func decodeObject(data []byte, what, code string, slots map[string]slot) error {
	o, err := parseObject(data)
	if err != nil {
		return invalid(code, "%s %v", what, err)
	}
	for _, m := range o {
		s, known := slots[m.Key]
		if !known {
			return invalid(code, "%s has no key %.80q; its keys are %s", what, m.Key, strings.Join(slices.Sorted(maps.Keys(slots)), ", "))
		}
		if string(m.Value) != "null" && json.Unmarshal(m.Value, s.into) != nil {
			return invalid(s.code, "%s must be %s", m.Key, s.want)
		}
	}
	return nil
}

func (o object) encode() json.RawMessage {
	encoded := []byte{'{'}
	for i, m := range o {
		if i > 0 {
			encoded = append(encoded, ',')
		}
		encoded = append(encoded, quote(m.Key)...)
		encoded = append(encoded, ':')
		encoded = append(encoded, m.Value...)
	}
	return append(encoded, '}')
}

func quote(text string) json.RawMessage {
	quoted, _ := json.Marshal(text) // no string fails
	return quoted
}

// textOf returns the content of a string, and the JSON of any other value.
func textOf(value json.RawMessage) (text string) {
	if value[0] != '"' || json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}
