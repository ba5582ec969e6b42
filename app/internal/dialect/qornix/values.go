package qornix

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
)

// kindOf returns a field that reads values as the described one does.
func kindOf(f *crud.FieldMeta) *model.Field { return &model.Field{Kind: f.Type} }

// A shape says which keys of a record hold more than plain values.
type shape struct {
	// include has the paths of relations, and documents the keys of JSON fields.
	include, documents []string
}

func (t table) shape(include ...string) shape {
	s := shape{include: include}
	for _, f := range t.Fields {
		if f.Type == model.KindJSON {
			s.documents = append(s.documents, f.Name)
		}
	}
	return s
}

// rowOf returns a record with each value but NULL as a string. The records of
// the included relations are rows in their turn.
func rowOf(record json.RawMessage, s shape) json.RawMessage {
	row, err := parseObject(record)
	if err != nil {
		return record // a presenter need not make an object
	}
	for i, m := range row {
		var beyond []string
		for _, path := range s.include {
			if rest, ok := strings.CutPrefix(path+".", m.Key+"."); ok {
				beyond = append(beyond, strings.TrimSuffix(rest, "."))
			}
		}
		switch {
		case m.Value[0] == 'n' || m.Key == "_truncated":
		case m.Value[0] == '"' && !slices.Contains(s.documents, m.Key):
			// A document keeps its quotes, or "7" would be sent back as 7.
		case beyond != nil:
			row[i].Value = relatedOf(m.Value, beyond)
		default:
			row[i].Value = quote(string(m.Value))
		}
	}
	return row.encode()
}

func relatedOf(related json.RawMessage, include []string) json.RawMessage {
	var records []json.RawMessage
	if json.Unmarshal(related, &records) != nil {
		return rowOf(related, shape{include: include})
	}
	for i, record := range records {
		records[i] = rowOf(record, shape{include: include})
	}
	encoded, _ := json.Marshal(records) // each is valid
	return encoded
}

// inputOf reads the data of a write.
func inputOf(data json.RawMessage, t table, action crud.Action) (crud.Input, error) {
	members, err := parseObject(data)
	if data == nil || err == nil && len(members) == 0 {
		return crud.Input{}, invalid("invalid_json", `A write needs its values in the body, under "data"`)
	}
	if err != nil {
		return crud.Input{}, invalid("invalid_json", "data %v", err)
	}
	var sent object
	for _, m := range members {
		switch f := t.Field(m.Key); {
		case f == nil:
			return crud.Input{}, errNoField(m.Key)
		case isTimestamp(f):
		case !writable(f, action):
			return crud.Input{}, invalid("field_not_writable", "Field is not writable: %s", m.Key)
		default:
			sent = append(sent, member{Key: m.Key, Value: retype(m.Value, f)})
		}
	}
	return crud.JSONInput(sent.encode()), nil
}

// isTimestamp reports whether a field is a time that Satchel fills. Qornix's clients send those themselves.
func isTimestamp(f *crud.FieldMeta) bool {
	return f.Field != nil && slices.Contains([]model.Role{model.RoleCreatedAt, model.RoleUpdatedAt}, f.Field.Role)
}

func writable(f *crud.FieldMeta, action crud.Action) bool {
	assigned := f.Field != nil && f.Field.Auto
	return !assigned && (action == crud.ActionCreate && f.Can.Create || action == crud.ActionUpdate && f.Can.Update)
}

// retype gives a value the JSON type of its field, so that what was read as a
// string can be sent back. One that has no such reading is left to be refused.
func retype(value json.RawMessage, f *crud.FieldMeta) json.RawMessage {
	if value[0] == 'n' || value[0] == '{' || value[0] == '[' {
		return value
	}
	switch text := textOf(value); f.Type {
	case model.KindInt, model.KindFloat, model.KindBool:
		if v, err := kindOf(f).Parse(text); err == nil {
			return json.RawMessage(kindOf(f).Format(v))
		}
	case model.KindJSON, model.KindFile:
		if json.Valid([]byte(text)) {
			return json.RawMessage(text)
		}
	case model.KindText:
		if value[0] != '"' {
			return quote(text)
		}
	}
	return value
}
