package jsonroute

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/satchel/satchel/internal/i18n"
)

// An Error says why a body was refused. Its fields are those of a crud.Error,
// which crud.ErrorOf makes of it.
type Error struct {
	Code, Message string
	Fields        map[string]string
}

func (e *Error) Error() string { return e.Message }

func invalid(message string) error { return &Error{Code: "invalid_request", Message: message} }

func invalidField(key, problem string) error {
	fields := map[string]string{fmt.Sprintf("%.200s", key): problem}
	return &Error{Code: "validation_failed", Message: "some fields are not valid", Fields: fields}
}

// ReadBody reads a request's body of at most limit bytes. Its error is an [*Error].
func ReadBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, &Error{Code: "too_large", Message: fmt.Sprintf("the body is larger than the limit of %d bytes", limit)}
	}
	if err != nil {
		return nil, invalid("the body did not arrive whole")
	}
	return body, nil
}

// IsObject reports whether data is one JSON object.
func IsObject(data []byte) bool { return json.Valid(data) && bytes.TrimSpace(data)[0] == '{' }

// A Member is a key of a JSON object, with its value still encoded.
type Member struct {
	Key   string
	Value json.RawMessage
}

// Members returns an object's members in order, repeated keys included, or false if data is not one object.
func Members(data []byte) (members []Member, ok bool) {
	if !IsObject(data) {
		return nil, false
	}
	// Nothing fails from here on, as the JSON is valid.
	decoder := json.NewDecoder(bytes.NewReader(data))
	_, _ = decoder.Token() // the opening brace
	for decoder.More() {
		key, _ := decoder.Token()
		member := Member{Key: key.(string)}
		_ = decoder.Decode(&member.Value)
		members = append(members, member)
	}
	return members, true
}

// fieldIndex holds the positions of a struct's fields by their keys.
type fieldIndex map[string]int

func fieldsOf(t reflect.Type) fieldIndex {
	fields := fieldIndex{}
	for field := range t.Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case key == "-" || (!field.IsExported() && !field.Anonymous):
		case key == "":
			panic(fmt.Sprintf("jsonroute: %s.%s needs a name in its json tag", t, field.Name))
		default:
			fields[key] = field.Index[0]
		}
	}
	return fields
}

// decode reads a request's body into the struct that in points to.
func (fields fieldIndex) decode(c Call, options Options, in any) error {
	if _, unread := in.(*Unread); unread {
		return nil
	}
	body, err := ReadBody(c.Writer, c.Request, options.MaxBody)
	if err != nil {
		return err
	}
	body = bytes.TrimSpace(body)
	if len(body) == 0 && options.AllowEmpty {
		return nil
	}
	members, ok := Members(body)
	if !ok {
		return invalid("the body must be one JSON object")
	}
	seen := map[string]bool{}
	for _, m := range members {
		if _, known := fields[m.Key]; !known || seen[m.Key] {
			return invalidField(m.Key, i18n.T(c.Context(), "json_field.unknown_or_repeated"))
		}
		seen[m.Key] = true
	}
	for _, m := range members {
		field := reflect.ValueOf(in).Elem().Field(fields[m.Key]).Addr().Interface()
		if json.Unmarshal(m.Value, field) == nil {
			continue
		}
		switch field.(type) {
		case *time.Time, **time.Time:
			return invalid("a time in the body is not written like 2026-04-30T17:00:00Z")
		}
		return invalidField(m.Key, i18n.T(c.Context(), "json_field.wrong_type"))
	}
	return nil
}
