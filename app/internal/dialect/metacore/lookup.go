package metacore

import (
	"encoding/json"
	"net/http"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

const defaultOptions = 50

// An option has its value and its label under both of the names that front ends read.
type option struct {
	ID    json.RawMessage `json:"id"`
	Value json.RawMessage `json:"value"`
	Label string          `json:"label"`
	Name  string          `json:"name"`
	Color string          `json:"color,omitempty"`
}

func options(x dialect.Call, c *crud.Collection, meta *crud.Meta) error {
	params, err := x.Params()
	if err != nil {
		return err
	}
	name := params.Get("field")
	kind := "dynamic"
	var narrowBy string
	switch f, r := meta.Field(name), meta.Relation(name); {
	case name == "":
		return crud.Errorf(crud.CodeInvalidRequest, "field is required")
	case f != nil && len(f.Options) > 0:
		kind = "static"
	case f != nil && f.Relation != "":
		narrowBy = f.NarrowBy
	case r != nil && r.Kind == model.ManyToMany:
		narrowBy = r.NarrowBy
	default:
		return crud.Errorf(crud.CodeNotFound, "options field %.80q not found", name)
	}
	pick := crud.ChoiceQuery{
		Search: cutSearch(params.Get("q"), x.Limits().SearchWords),
		Limit:  dialect.Number(params.Get("limit"), 1, defaultOptions), Offset: dialect.Number(params.Get("offset"), 0, 0),
	}
	if narrowBy != "" {
		pick.Within = params.Get("filter_value")
	}
	choices, err := c.Options(x.Context(), name, pick)
	if err != nil {
		return err
	}
	return sendChoices(x, kind, choices)
}

func search(x dialect.Call, c *crud.Collection) error {
	params, err := x.Params()
	if err != nil {
		return err
	}
	words := cutSearch(params.Get("q"), x.Limits().SearchWords)
	choices, err := find(x, c, words, dialect.Number(params.Get("limit"), 1, defaultOptions))
	if err != nil {
		return err
	}
	return sendChoices(x, "", choices)
}

// find prefers the resource's own search, since a lookup may try only the label.
func find(x dialect.Call, c *crud.Collection, words string, limit int) ([]crud.Choice, error) {
	meta, err := c.Meta(x.Context())
	if err != nil {
		return nil, err
	}
	if words == "" || !meta.Search || meta.Presented || len(meta.Key) != 1 || meta.Field(meta.Key[0]) == nil {
		return c.Lookup(x.Context(), crud.ChoiceQuery{Search: words, Limit: limit})
	}
	page, err := c.List(x.Context(), query.Query{Search: words, Limit: limit, Page: 1, SkipCount: true})
	choices := make([]crud.Choice, len(page.Items))
	for i, record := range page.Items {
		choices[i].Value, _ = record.Value(meta.Key[0])
		choices[i].Label = record.Label()
	}
	return choices, err
}

func sendChoices(x dialect.Call, kind string, choices []crud.Choice) error {
	found := make([]option, len(choices))
	for i, choice := range choices {
		// Only a choice knows how its value is written.
		encoded, err := json.Marshal(choice)
		if err != nil {
			return err
		}
		if err := json.Unmarshal(encoded, &found[i]); err != nil {
			return err
		}
		found[i].ID, found[i].Name = found[i].Value, choice.Label
	}
	return x.Send(http.StatusOK, envelope{Success: true, Type: kind, Data: found})
}
