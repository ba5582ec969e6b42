package apidocs

import "github.com/getkin/kin-openapi/openapi3"

// A schema is either written out, or a reference that has its value at hand.
type (
	schema     = openapi3.SchemaRef
	properties = openapi3.Schemas
)

func typed(name, format string) *schema {
	return &schema{Value: &openapi3.Schema{Type: &openapi3.Types{name}, Format: format}}
}

func text() *schema    { return typed(openapi3.TypeString, "") }
func boolean() *schema { return typed(openapi3.TypeBoolean, "") }
func number() *schema  { return typed(openapi3.TypeNumber, "") }
func integer() *schema { return typed(openapi3.TypeInteger, "int64") }

func integerFrom(least float64) *schema {
	return openapi3.NewIntegerSchema().WithMin(least).NewRef()
}

func enum[T ~string](values ...T) *schema {
	s := text()
	for _, v := range values {
		s.Value.Enum = append(s.Value.Enum, string(v))
	}
	return s
}

func array(items *schema) *schema {
	s := typed(openapi3.TypeArray, "")
	s.Value.Items = items
	return s
}

func object(p properties, required ...string) *schema {
	s := typed(openapi3.TypeObject, "")
	s.Value.Properties, s.Value.Required = p, required
	return s
}

// wrapped is an object with one key.
func wrapped(key string, value *schema) *schema { return object(properties{key: value}, key) }

func mapOf(values *schema) *schema {
	s := object(nil)
	s.Value.AdditionalProperties.Schema = values
	return s
}

func anyObject() *schema { return openapi3.NewObjectSchema().WithAnyAdditionalProperties().NewRef() }

func anyOf(alternatives ...*schema) *schema {
	return &schema{Value: &openapi3.Schema{AnyOf: alternatives}}
}

// anyValue allows null explicitly, as validators differ on whether the
// empty schema does, and only a schema with a type can be nullable.
func (b *builder) anyValue() *schema {
	return b.shared("AnyValue", func() *schema {
		return about(anyOf(openapi3.NewSchema().NewRef(), nullable(text())), "Any JSON value.")
	})
}

// inline returns a schema that can be added to. Nothing may stand beside a reference.
func inline(s *schema) *schema {
	if s.Ref == "" {
		return s
	}
	return &schema{Value: &openapi3.Schema{Type: s.Value.Type, AllOf: openapi3.SchemaRefs{s}}}
}

func about(s *schema, description string) *schema {
	if description != "" {
		s = inline(s)
		s.Value.Description = description
	}
	return s
}

// nullable allows null too. It comes after whatever lists the allowed values.
func nullable(s *schema) *schema {
	if s.Value.AnyOf != nil {
		return s
	}
	// Beside allOf, nullable would not undo the type of what is referred to.
	if s.Ref != "" {
		return anyOf(s, openapi3.NewObjectSchema().WithNullable().WithEnum(nil).NewRef())
	}
	s.Value.Nullable = true
	if s.Value.Enum != nil {
		s.Value.Enum = append(s.Value.Enum, nil)
	}
	return s
}
