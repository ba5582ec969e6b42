package structs

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/model"
)

var embedPattern = regexp.MustCompile(`(?:^|,)embed:([^,]*)`)

// holders returns the fields of t within which the one with an index lies, from the outermost.
func holders(t reflect.Type, index []int) (outer []reflect.StructField) {
	for depth := 1; depth < len(index); depth++ {
		outer = append(outer, t.FieldByIndex(index[:depth]))
	}
	return outer
}

// embedding returns the path, such as "Home.", and the columns' prefix of the fields tagged embed: that hold a column.
func embedding(t reflect.Type, column *schema.Field) (path, prefix string) {
	for _, outer := range holders(t, column.Index) {
		if match := embedPattern.FindStringSubmatch(outer.Tag.Get("bun")); match != nil && !outer.Anonymous {
			path, prefix = path+outer.Name+".", prefix+match[1]
		}
	}
	return path, prefix
}

// clashingEmbeds returns the paths of the embeds in which some field has the JSON name of another column.
func clashingEmbeds(mapped *schema.Table) map[string]bool {
	paths := map[string][]string{}
	for _, column := range mapped.Fields {
		if name, shown := jsonName(column.StructField); shown {
			path, _ := embedding(mapped.Type, column)
			paths[name] = append(paths[name], path)
		}
	}
	clashing := map[string]bool{}
	for _, sharing := range paths {
		for _, path := range sharing {
			clashing[path] = clashing[path] || len(sharing) > 1
		}
	}
	return clashing
}

// inheritAccess gives a field the limits that are declared on the structs around it.
func (r *reader) inheritAccess(f *model.Field, sf reflect.StructField) {
	if f.Key || f.Role != "" {
		return
	}
	wasVisible := f.Visible()
	for _, outer := range slices.Backward(holders(r.binding.Type, sf.Index)) {
		_, shown := jsonName(outer)
		f.Hidden = f.Hidden || !shown
		for _, option := range tagPattern.FindAllString(outer.Tag.Get("crud"), -1) {
			switch name, value, _ := strings.Cut(strings.TrimSpace(option), "="); name {
			case "hidden":
				f.Hidden = true
			case "readonly":
				f.ReadOnly = true
			case "writeonly":
				f.WriteOnly = true
			case "read", "write":
				r.inheritCapability(f, outer.Name, name, value)
			default:
				r.warnf(outer.Name, "crud tag %q does nothing on an embedded struct; put it on the fields within", name)
			}
		}
	}
	if f.Visible() || !wasVisible {
		return
	}
	r.hiddenByEmbed = append(r.hiddenByEmbed, f)
	f.Filter, f.Sort, f.Search = false, false, false
	if r.model.Label == f {
		r.model.Label = nil
	}
}

// inheritCapability applies the read= or write= of a struct round a field, unless a nearer one has named a capability.
func (r *reader) inheritCapability(f *model.Field, goName, tag, capability string) {
	needed, closed := &f.WriteWith, &f.ReadOnly
	if tag == "read" {
		needed, closed = &f.ReadWith, &f.Hidden
	}
	switch {
	case *needed != "":
	case capabilityPattern.MatchString(capability):
		*needed = capability
	default:
		*closed = true
		r.warnf(goName, "no caller may %s its fields, as the crud tag needs a capability, as in %[1]s=salary", tag)
	}
}

// IsHiddenByEmbed reports whether f is a field of the table that would be shown but for a tag on a struct round it.
func (t *Table) IsHiddenByEmbed(f *model.Field) bool { return slices.Contains(t.hiddenByEmbed, f) }

// warnOfFlatEmbeds says where the API's names are not those that the struct's author would expect.
func (r *reader) warnOfFlatEmbeds(mapped *schema.Table) {
	for _, column := range mapped.Fields {
		path, prefix := embedding(mapped.Type, column)
		f := r.model.Column(column.Name)
		if path != "" && f != nil && !f.Hidden && !strings.HasPrefix(f.Name, prefix) {
			r.warnf(strings.TrimSuffix(path, "."), "the API has its fields beside the record's own, and not in an object as encoding/json does; "+
				"begin their JSON names with %s, or remove embed:%[1]s to store it as one JSON value", prefix)
		}
	}
}

// warnOfDropped names the fields that bun leaves out because two embedded structs have them.
func (r *reader) warnOfDropped(mapped *schema.Table) {
	tables := mapped.Dialect().Tables()
	for outer := range mapped.Type.Fields() {
		tag := outer.Tag.Get("bun")
		match := embedPattern.FindStringSubmatch(tag)
		if outer.Type.Kind() != reflect.Struct || tag == "-" || (!outer.Anonymous && (match == nil || !outer.IsExported())) {
			continue
		}
		prefix := ""
		if !outer.Anonymous {
			prefix = match[1]
		}
		for _, inner := range tables.InProgress(outer.Type).Fields {
			own, shadowed := mapped.Type.FieldByName(inner.GoName)
			shadowed = shadowed && len(own.Index) == 1
			stored := slices.ContainsFunc(mapped.Fields, func(column *schema.Field) bool { return column.Name == prefix+inner.Name })
			if !stored && !shadowed {
				r.warnf(outer.Name+"."+inner.GoName, "is not stored, as another embedded struct has the column %s too; "+
					"give each a prefix, as in bun:\"embed:home_\"", prefix+inner.Name)
			}
		}
	}
}
