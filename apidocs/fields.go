package apidocs

import (
	"encoding/json"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
)

// scalarKinds has the type and the format of each kind of field that is a single JSON value.
var scalarKinds = map[model.Kind]struct{ name, format string }{
	model.KindText:    {openapi3.TypeString, ""},
	model.KindUUID:    {openapi3.TypeString, "uuid"},
	model.KindInt:     {openapi3.TypeInteger, "int64"},
	model.KindFloat:   {openapi3.TypeNumber, "double"},
	model.KindDecimal: {openapi3.TypeNumber, "decimal"},
	model.KindBool:    {openapi3.TypeBoolean, ""},
	model.KindTime:    {openapi3.TypeString, "date-time"},
	model.KindDate:    {openapi3.TypeString, "date"},
	model.KindBytes:   {openapi3.TypeString, "byte"},
}

func (b *builder) kind(k model.Kind) *schema {
	if scalar, found := scalarKinds[k]; found {
		return typed(scalar.name, scalar.format)
	}
	if k == model.KindFile {
		return inline(b.file())
	}
	return b.anyValue()
}

// shownField describes a field of an answer. Of its rules it has only the
// choices, which make a type: older records need not meet the others.
func (b *builder) shownField(f crud.FieldMeta) *schema {
	s := b.kind(f.Type)
	if s.Ref != "" {
		return about(s, f.Help)
	}
	r := parseRules(f.Rules, f.Nullable)
	if f.Field != nil && f.Field.ReadOnly {
		// It stays blank until a hook fills it.
		r.skipsZero = true
		s.Value.ReadOnly = true
	}
	r.enumerate(s.Value)
	if f.Nullable {
		s = nullable(s)
	}
	return about(s, f.Help)
}

// sentField describes a field of a body, and says whether a whole body needs it.
// Defaults are described only for whole bodies, as a partial one leaves an absent field alone.
func (b *builder) sentField(f crud.FieldMeta, whole bool) (s *schema, required bool) {
	filled := f.Default != nil || (f.Field != nil && (f.Field.Auto || f.Field.SQLDefault != ""))
	s = b.kind(f.Type)
	if s.Ref != "" {
		return about(s, f.Help), f.Required && !filled
	}
	r := parseRules(f.Rules, f.Nullable)
	r.constrain(s.Value)
	required = !filled && (f.Required || (!f.Nullable && r.refuseZero(s.Value)))
	if f.Nullable && !f.Required {
		s = nullable(s)
	}
	if whole && f.Default != nil {
		s.Value.Default = fitting(f.Default, s.Value)
	}
	s.Value.WriteOnly = f.Field != nil && f.Field.WriteOnly
	return about(s, f.Help), required
}

// fitting returns a value if its schema allows it. The default of an existing
// column need not be of its type, and would make the document invalid.
func fitting(encoded []byte, s *openapi3.Schema) (v any) {
	if json.Unmarshal(encoded, &v) != nil || s.VisitJSON(v, openapi3.FailFast()) != nil {
		return nil
	}
	return v
}
