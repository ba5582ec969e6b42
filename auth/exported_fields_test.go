package auth_test

import (
	"reflect"
	"testing"

	"github.com/satchel/satchel/auth"
)

// Go promotes the exported fields of an embedded struct, even of one that is internal.
func TestAServiceShowsAppsNoFields(t *testing.T) {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[auth.Service]()) {
		if field.IsExported() {
			t.Errorf("an app can read and set the field %s", field.Name)
		}
	}
}
