package metacore

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
)

// declared is what a manifest, or [crud.Hints.Extra], says in Metacore's own
// words. It only restyles what the caller's [crud.Meta] has, and adds no field.
type declared struct {
	Table struct {
		Columns           []hint   `json:"columns"`
		Filters           []filter `json:"filters"`
		EnableCRUDActions bool     `json:"enableCRUDActions"`
		PerPageOptions    []int    `json:"perPageOptions"`
		DefaultPerPage    int      `json:"defaultPerPage"`
		SearchPlaceholder string   `json:"searchPlaceholder"`
	} `json:"table"`
	Modal struct {
		CreateTitle string            `json:"createTitle"`
		EditTitle   string            `json:"editTitle"`
		DeleteTitle string            `json:"deleteTitle"`
		Fields      []hint            `json:"fields"`
		Messages    map[string]string `json:"messages"`
	} `json:"modal"`
}

// A hint is what is declared of a column, or of a form's field.
type hint struct {
	Key          string          `json:"key"`
	Label        string          `json:"label"`
	Type         string          `json:"type"`
	Sortable     bool            `json:"sortable"`
	Filterable   bool            `json:"filterable"`
	Required     bool            `json:"required"`
	Validation   string          `json:"validation"`
	DefaultValue json.RawMessage `json:"defaultValue"`
}

func hintFor(hints []hint, key string) (h hint, found bool) {
	if i := slices.IndexFunc(hints, func(h hint) bool { return h.Key == key }); i >= 0 {
		return hints[i], true
	}
	return hint{}, false
}

func declaredIn(meta *crud.Meta) (d declared, err error) {
	if len(meta.Extra) > 0 {
		err = json.Unmarshal(meta.Extra, &d)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return d, fmt.Errorf("%w: %s of %s cannot be a JSON %s", errBadMetadata, mismatch.Field, meta.Name, mismatch.Value)
	}
	if err != nil {
		return d, fmt.Errorf("%w: the extra hints of %s are not JSON", errBadMetadata, meta.Name)
	}
	return d, nil
}

func sendMetadata[T any](describe func(*crud.Meta, declared) T) func(dialect.Call, *crud.Collection, *crud.Meta) error {
	return func(x dialect.Call, _ *crud.Collection, meta *crud.Meta) error {
		d, err := declaredIn(meta)
		if err != nil {
			return err
		}
		return x.Send(http.StatusOK, envelope{Success: true, Data: describe(meta, d)})
	}
}

type catalogue struct {
	Version string           `json:"version"`
	Tables  map[string]table `json:"tables"`
	Modals  map[string]modal `json:"modals"`
}

// allMetadata uses a hash of the answer as its version, so that the version changes
// with the caller's rights and is the same on every replica.
func allMetadata(x dialect.Call) error {
	metas, err := x.Metas()
	if err != nil {
		return err
	}
	all := catalogue{Tables: map[string]table{}, Modals: map[string]modal{}}
	for _, meta := range metas {
		d, err := declaredIn(meta)
		if err != nil {
			return err
		}
		all.Tables[meta.Name] = tableOf(meta, d)
		all.Modals[meta.Name] = modalOf(meta, d)
	}
	hash := sha256.New()
	if err := json.NewEncoder(hash).Encode(all); err != nil {
		return err
	}
	all.Version = hex.EncodeToString(hash.Sum(nil)[:12])
	x.W.Header().Set("Etag", `"`+all.Version+`"`)
	x.W.Header().Set("Cache-Control", "private, no-cache")
	// Clients send the version with quotes and without.
	if strings.Contains(x.R.Header.Get("If-None-Match"), all.Version) {
		x.W.WriteHeader(http.StatusNotModified)
		return nil
	}
	return x.Send(http.StatusOK, envelope{Success: true, Data: all})
}

// inputType returns the type of a form's field, of those that Metacore's front end knows.
func inputType(f *crud.FieldMeta) string {
	rules := strings.Split(f.Rules, ",")
	switch {
	case len(f.Options) > 0:
		return "select"
	case f.Relation != "":
		return "search"
	case f.Widget == "textarea" || f.Type == model.KindJSON:
		return "textarea"
	case f.Widget == "email" || slices.Contains(rules, "email"):
		return "email"
	case f.Widget == "url" || slices.Contains(rules, "url") || slices.Contains(rules, "http_url"):
		return "url"
	}
	return valueType(f)
}

func valueType(f *crud.FieldMeta) string {
	switch f.Type {
	case model.KindInt, model.KindFloat, model.KindDecimal:
		return "number"
	case model.KindTime, model.KindDate:
		return "date"
	case model.KindBool:
		return "boolean"
	}
	return "text"
}
