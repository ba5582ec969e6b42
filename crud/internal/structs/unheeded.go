package structs

import (
	"encoding"
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/model"
)

// bunHooks lists the methods that bun calls on a model when it reads or writes rows.
var bunHooks = []string{
	"BeforeAppendModel", "BeforeScanRow", "AfterScanRow", "BeforeSelect", "AfterSelect",
	"BeforeInsert", "AfterInsert", "BeforeUpdate", "AfterUpdate", "BeforeDelete", "AfterDelete",
}

// warnOfUnheeded names what the struct asks of bun, and Satchel does not do.
func (r *reader) warnOfUnheeded(mapped *schema.Table) {
	hooks := slices.DeleteFunc(slices.Clone(bunHooks), func(name string) bool {
		_, found := reflect.PointerTo(mapped.Type).MethodByName(name)
		return !found
	})
	if len(hooks) > 0 {
		r.warnf("", "only db.Bun calls %s; do that work in crud.WithHooks, or in crud.WithPresenter for reads", strings.Join(hooks, ", "))
	}
	if mapped.SQLNameForSelects != mapped.SQLName {
		r.warnf("", "only db.Bun reads from select:%s, and the resource reads its table; limit its rows with crud.WithScope",
			mapped.SQLNameForSelects)
	}
	for _, f := range r.model.Fields {
		s := &r.binding.slots[f.Position]
		if (s.column.AutoIncrement || s.column.Identity) && !f.Auto {
			r.warnf(s.Name, "is not counted up, as only a key of one integer is; remove the tag, and set the field in a BeforeCreate hook")
		}
		if f.Kind == model.KindJSON && isOpaque(s.core) {
			r.warnf(s.Name, "is always stored as {}, as %v has no exported field; give it MarshalJSON and UnmarshalJSON, or use a plain type",
				s.core)
		}
	}
}

// isOpaque reports whether t is a struct of whose content encoding/json sees nothing.
func isOpaque(t reflect.Type) bool {
	if t.Kind() != reflect.Struct || t.NumField() == 0 || implements[json.Marshaler](t) || implements[encoding.TextMarshaler](t) {
		return false
	}
	return !slices.ContainsFunc(reflect.VisibleFields(t), reflect.StructField.IsExported)
}
