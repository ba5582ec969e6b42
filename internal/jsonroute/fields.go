package jsonroute

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
)

// A Field is a struct's field under its key in JSON. Its Index leads to it from the outermost struct.
type Field struct {
	reflect.StructField
	Key string
	// Embeds lists the embedded structs that it lies in, from the outermost.
	Embeds []reflect.StructField
}

// Has reports whether the field's json tag has an option, such as "omitempty".
func (f Field) Has(option string) bool {
	return slices.Contains(strings.Split(f.Tag.Get("json"), ",")[1:], option)
}

// IsBehindPointer reports whether the field is absent when an embedded pointer is nil.
func (f Field) IsBehindPointer() bool {
	return slices.ContainsFunc(f.Embeds, func(embed reflect.StructField) bool { return embed.Type.Kind() == reflect.Pointer })
}

// Fields lists those that package json writes of a struct: its own, and then those of the structs that it embeds.
func Fields(t reflect.Type) []Field {
	var all []Field
	seen := map[reflect.Type]bool{t: true}
	for queue := []Field{{StructField: reflect.StructField{Type: t}}}; len(queue) > 0; queue = queue[1:] {
		outer := queue[0]
		for sf := range Indirect(outer.Type).Fields() {
			sf.Index = slices.Concat(outer.Index, sf.Index)
			inner := Indirect(sf.Type)
			switch isStruct := sf.Anonymous && inner.Kind() == reflect.Struct; {
			case sf.Tag.Get("json") == "-", !sf.IsExported() && !isStruct:
			case !isStruct || taggedKey(sf) != "":
				all = append(all, Field{StructField: sf, Key: cmp.Or(taggedKey(sf), sf.Name), Embeds: outer.Embeds})
			case !seen[inner]:
				seen[inner] = true
				queue = append(queue, Field{StructField: sf, Embeds: append(slices.Clip(outer.Embeds), sf)})
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(f Field) bool { return slices.ContainsFunc(all, f.losesTo) })
}

// losesTo reports whether another field keeps f out of the JSON. Of several with one key the
// outermost counts, and then the one that is tagged with it. If that leaves two, neither does.
func (f Field) losesTo(other Field) bool {
	if other.Key != f.Key || slices.Equal(other.Index, f.Index) {
		return false
	}
	if len(other.Index) != len(f.Index) {
		return len(other.Index) < len(f.Index)
	}
	return taggedKey(other.StructField) != "" || taggedKey(f.StructField) == ""
}

func taggedKey(sf reflect.StructField) string {
	key, _, _ := strings.Cut(sf.Tag.Get("json"), ",")
	return key
}

// Indirect returns the type that a pointer points to, and any other type as it is.
func Indirect(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}
