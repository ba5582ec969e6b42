package crud

import (
	"net/http"
	"reflect"

	"github.com/satchel/satchel/crud/internal/request"
	"github.com/satchel/satchel/internal/bridge"
)

// routePipeline is a database as the typed routes of package app need it.
type routePipeline struct{ db *DB }

func init() {
	bridge.PipelineOf = func(db any) bridge.Pipeline { return routePipeline{db.(*DB)} }
}

func (p routePipeline) ReadBody(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	return exchange{db: p.db, w: w, r: r}.body()
}

func (p routePipeline) NewDecoder(t reflect.Type, fields []*bridge.InputField) (bridge.Decoder, error) {
	form, err := request.NewForm(t, fields)
	if err != nil {
		return nil, err
	}
	return func(object []byte, texts map[string][]string) (reflect.Value, error) {
		entries, err := JSONInput(object).entries(p.db.settings.limits)
		if err != nil {
			return reflect.Value{}, err
		}
		for _, e := range entries {
			if e.Fault != nil {
				return reflect.Value{}, Errorf(CodeInvalidRequest, "the body %v", e.Fault)
			}
		}
		in, problems := form.Decode(entries, texts)
		if len(problems) > 0 {
			return reflect.Value{}, problemsError(CodeValidationFailed, invalidFields, problems)
		}
		return in, nil
	}, nil
}

func (p routePipeline) ResourcesOf(t reflect.Type) (resources []bridge.Resource) {
	for _, c := range p.db.registry.group("") {
		if c.goType == t {
			resources = append(resources, bridge.Resource{Name: c.Name(), Presented: c.isPresented()})
		}
	}
	return resources
}
