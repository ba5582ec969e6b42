package typedroute

import (
	"bytes"
	"maps"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/jsonroute"
)

// maxValues bounds those in a JSON body. Two bytes of JSON can stand for a large
// struct, and for an error in each of its fields, so a limit in bytes is not enough.
const maxValues = 100_000

// An input is a function's argument, as it is read from requests.
type input struct {
	// typ is the struct, also if the function takes a pointer to it.
	typ    reflect.Type
	fields []*bridge.InputField
	// raw is the one of them that takes the body as it was sent, or nil.
	raw        *bridge.InputField
	queryKeys  []string
	pipeline   bridge.Pipeline
	decode     bridge.Decoder
	listValues int
}

func newInput(t reflect.Type, p pattern, db *crud.DB) (in *input, err error) {
	in = &input{typ: jsonroute.Indirect(t), pipeline: bridge.PipelineOf(db), listValues: db.Limits().ListValues}
	if in.fields, err = fieldsOf(in.typ, p); err != nil {
		return nil, err
	}
	var decoded []*bridge.InputField
	for _, f := range in.fields {
		if f.Source == bridge.FromBody {
			in.raw = f
			continue
		}
		if f.Source == bridge.FromQuery {
			in.queryKeys = append(in.queryKeys, f.Key)
		}
		decoded = append(decoded, f)
	}
	in.decode, err = in.pipeline.NewDecoder(in.typ, decoded)
	return in, err
}

// read returns a pointer to the input that a request holds.
func (in *input) read(w http.ResponseWriter, r *http.Request) (reflect.Value, error) {
	texts, err := in.parameters(r)
	if err != nil {
		return reflect.Value{}, err
	}
	body, err := in.pipeline.ReadBody(w, r)
	if err != nil {
		return reflect.Value{}, err
	}
	object := body
	if in.raw != nil || len(bytes.TrimSpace(body)) == 0 {
		object = []byte("{}")
	}
	if countValues(object) > maxValues {
		return reflect.Value{}, crud.Errorf(crud.CodeTooLarge, "the body has more than the limit of %d values", maxValues)
	}
	value, err := in.decode(object, texts)
	if err == nil && in.raw != nil {
		value.Elem().FieldByIndex(in.raw.Index).SetBytes(body)
	}
	return value, err
}

// parameters returns, by their keys, the values that a request has for the fields that are not in its body.
func (in *input) parameters(r *http.Request) (map[string][]string, error) {
	query, err := in.query(r)
	if err != nil {
		return nil, err
	}
	texts := map[string][]string{}
	for _, f := range in.fields {
		var given []string
		code := crud.CodeInvalidRequest
		switch f.Source {
		case bridge.FromPath:
			given = []string{r.PathValue(f.Key)}
		case bridge.FromQuery:
			given, code = query[f.Key], crud.CodeInvalidQuery
		case bridge.FromHeader:
			given = r.Header.Values(f.Key)
		case bridge.FromJSON, bridge.FromBody:
		}
		switch {
		case len(given) > 1 && !f.IsList:
			return nil, crud.Errorf(code, "%q is repeated; this route takes it once", f.Key)
		case len(given) > in.listValues:
			return nil, crud.Errorf(code, "%q has more than the limit of %d values", f.Key, in.listValues)
		case len(given) > 0:
			texts[f.Key] = given
		}
	}
	return texts, nil
}

// query refuses a malformed pair, which [url.URL.Query] would drop, and a parameter that no field takes.
func (in *input) query(r *http.Request) (url.Values, error) {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, crud.Errorf(crud.CodeInvalidQuery, "the query string is malformed (%v)", err)
	}
	for _, key := range slices.Sorted(maps.Keys(query)) {
		switch {
		case slices.Contains(in.queryKeys, key):
		case len(in.queryKeys) == 0:
			return nil, crud.Errorf(crud.CodeInvalidQuery, "%.80q is unknown; this route takes no parameters", key)
		default:
			return nil, crud.Errorf(crud.CodeInvalidQuery, "%.80q is unknown; this route takes: %s", key, strings.Join(in.queryKeys, ", "))
		}
	}
	return query, nil
}

// countValues returns at least the number of values within some JSON, and at most twice that.
func countValues(text []byte) (count int) {
	inString := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case inString && c == '\\':
			i++
		case c == '"':
			inString = !inString
		case !inString && (c == ',' || c == '[' || c == '{'):
			count++
		}
	}
	return count
}
