package crud

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/jsonstream"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// parseBatch reads the body of a batch request.
func parseBatch(body []byte, limits Limits) ([]Operation, error) {
	// A record in a batch may be nested as deeply as one on its own.
	limits.BodyDepth += 3
	entries, err := JSONInput(body).entries(limits)
	if err != nil {
		return nil, err
	}
	var elements [][]byte
	ok := len(entries) == 1 && entries[0].Name == "operations"
	if ok {
		elements, ok = values.Elements(entries[0].JSON)
	}
	if !ok {
		return nil, Errorf(CodeInvalidRequest, `the body must be {"operations": [...]}`)
	}
	// One too many is enough for the batch to be refused.
	operations := make([]Operation, min(len(elements), limits.BatchOperations+1))
	for i := range operations {
		if err := operations[i].parse(elements[i]); err != nil {
			return nil, atIndex(err, i)
		}
	}
	return operations, nil
}

func (op *Operation) parse(raw []byte) error {
	members, ok := values.Members(raw)
	if !ok {
		return Errorf(CodeInvalidRequest, "an operation must be an object")
	}
	texts := map[string]*string{
		"method": &op.Method, "resource": &op.Resource, "action": (*string)(&op.Action), "if_match": (*string)(&op.IfMatch), "ref": &op.Ref,
	}
	for _, m := range members {
		switch text, isText := texts[m.Name]; {
		case m.Name == "id":
			op.ID = m.Raw
		case m.Name == "body":
			op.Body = m.Raw
		case !isText:
			return Errorf(CodeInvalidRequest,
				"an operation has no key %.80q; its keys are method, resource, id, action, body, if_match, ref", m.Name)
		case m.Raw[0] != '"' || len(m.Raw) == len(`""`):
			return Errorf(CodeInvalidRequest, "%s must be a string that is not empty", m.Name)
		default:
			*text, _ = values.Scalar(m.Raw)
		}
	}
	return nil
}

// references holds the records that a batch has named so far.
type references map[string]Record

// refIn returns the name in a value that is a reference.
func refIn(raw []byte) (ref string, isRef bool) {
	members, _ := values.Members(raw)
	if len(members) != 1 || members[0].Name != "$ref" {
		return "", false
	}
	ref, _ = values.Scalar(members[0].Raw)
	return ref, true
}

// record returns the record that a value refers to as a whole.
func (named references) record(raw []byte) (Record, bool) {
	ref, isRef := refIn(raw)
	record, isNamed := named[ref]
	return record, isRef && isNamed
}

// resolve returns the JSON that a value stands for, which mostly is the value itself.
func (named references) resolve(raw []byte) ([]byte, error) {
	ref, isRef := refIn(raw)
	if !isRef {
		return raw, nil
	}
	if record, ok := named[ref]; ok {
		return values.Append(nil, new(model.Field), keyValue(record.row, record.c.model.Key)), nil
	}
	name, field, _ := strings.Cut(ref, ".")
	record, ok := named[name]
	if !ok {
		return nil, Errorf(CodeInvalidRequest, "no earlier operation has the ref %.80q", name)
	}
	v, ok := record.Value(field)
	if !ok {
		return nil, Errorf(CodeInvalidRequest, "the record %q has no field %.80q", name, field)
	}
	return values.Append(nil, new(model.Field), v), nil
}

var errBadID = Errorf(CodeInvalidRequest, `id must be a string, a number, or {"$ref": name}`)

func (named references) id(raw []byte) (ID, error) {
	if raw == nil {
		return "", nil
	}
	// The JSON of an operation that was made in Go has not been checked.
	checked, ok := values.ParseValue(string(raw), 2)
	if !ok {
		return "", errBadID
	}
	if record, isNamed := named.record(checked); isNamed {
		return record.ID(), nil
	}
	resolved, err := named.resolve(checked)
	if err != nil {
		return "", err
	}
	if id, ok := values.Scalar(resolved); ok {
		return id, nil
	}
	return "", errBadID
}

// input returns a body with its references resolved. What a JSON field holds is
// the user's data, and is left alone.
func (named references) input(c *Collection, body []byte) (Input, error) {
	if body == nil {
		return Input{}, nil
	}
	entries, err := JSONInput(body).entries(c.db.settings.limits)
	if err != nil {
		return Input{}, err
	}
	for i, e := range entries {
		if f := c.model.Field(e.Name); f != nil && f.Kind == model.KindJSON && f.Writable() {
			continue
		}
		if entries[i].JSON, err = named.resolveAll(e.JSON); err != nil {
			return Input{}, err
		}
	}
	return Input{decoded: entries}, nil
}

// resolveAll is resolve for a value, or for each element of a list.
func (named references) resolveAll(raw []byte) (_ []byte, err error) {
	elements, isList := values.Elements(raw)
	if !isList {
		return named.resolve(raw)
	}
	for i, element := range elements {
		if elements[i], err = named.resolve(element); err != nil {
			return nil, err
		}
	}
	return slices.Concat([]byte("["), bytes.Join(elements, []byte(",")), []byte("]")), nil
}

// streamResults appends the answer to a batch.
func streamResults(dst []byte, out *jsonstream.Stream, results []OperationResult) []byte {
	dst = values.AppendList(append(dst, `{"results":`...), results, func(result OperationResult, dst []byte) []byte {
		dst = strconv.AppendInt(append(dst, `{"status":`...), int64(result.Status), 10)
		dst = result.Record.streamJSON(append(dst, `,"body":`...), out)
		if result.Version != "" {
			dst = values.AppendString(append(dst, `,"etag":`...), string(result.Version))
		}
		return append(dst, '}')
	})
	return append(dst, '}')
}
