package web

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// peer returns the resource that a field or a relation leads to, if the caller may list it.
func (res resource) peer(ctx context.Context, name string) (peer resource, relation *crud.RelationMeta, ok bool) {
	if f := res.meta.Field(name); f != nil {
		name = f.Relation
	}
	relation = res.meta.Relation(name)
	if relation == nil {
		return peer, nil, false
	}
	peer, err := res.visit.resource(ctx, relation.Resource)
	return peer, relation, err == nil && peer.may(crud.ActionList)
}

// references returns links to the records that a field or a many-to-many relation
// names by some keys. Those that the caller cannot see are missing.
func (res resource) references(ctx context.Context, name string, keys []string) (map[string]view.Link, error) {
	links := map[string]view.Link{}
	peer, relation, ok := res.peer(ctx, name)
	if !ok {
		return links, nil
	}
	// A foreign key may refer to a field other than the key.
	by := peer.meta.Field(relation.TargetFields[0])
	if slices.Equal(relation.TargetFields, peer.meta.Key) {
		by = nil
	}
	keys = slices.Compact(slices.Sorted(slices.Values(keys)))
	for some := range slices.Chunk(keys, min(pageSize, res.visit.admin.api.DB().Limits().MaxPageSize)) {
		q := query.Query{Where: []query.Condition{peer.HasID(some...)}, Page: 1, Limit: len(some), SkipCount: true}
		var columns []string
		if by != nil {
			q.Where[0] = query.Field(by.Name).In(asValues(some)...)
			columns = []string{by.Name}
		}
		page, err := peer.List(ctx, peer.selecting(q, columns))
		if err := ignoreClientError(err); err != nil {
			return nil, err
		}
		for _, record := range page.Items {
			key, link := record.ID(), view.Link{Label: peer.labelOf(record)}
			if by != nil {
				value, _ := record.Value(by.Name)
				key = by.Field.Format(value)
			}
			if peer.may(crud.ActionGet) {
				link.URL = peer.recordURL(record.ID())
			}
			links[key] = link
			// A foreign key has the key as it is shown, which for an odd one is not its ID.
			if value, _ := record.Value(relation.TargetFields[0]); by == nil && len(peer.meta.Key) == 1 {
				shown := new(model.Field).Format(value)
				links[shown] = cmp.Or(links[shown], link)
			}
		}
	}
	return links, nil
}

func asValues(texts []string) []model.Value {
	values := make([]model.Value, len(texts))
	for i, text := range texts {
		values[i] = text
	}
	return values
}

// A format is [display.Locale.Full] or [display.Locale.Brief].
type format func(*crud.FieldMeta, model.Value) display.Value

// show shows values of one field, with labels in place of foreign keys.
func (res resource) show(ctx context.Context, name string, as format, values ...model.Value) ([]display.Value, error) {
	f, shown := res.meta.Field(name), make([]display.Value, len(values))
	var keys []string
	for i, value := range values {
		shown[i] = as(f, value)
		if f != nil && f.Relation != "" && value != nil {
			keys = append(keys, f.Field.Format(value))
		}
	}
	if keys == nil {
		return shown, nil
	}
	links, err := res.references(ctx, name, keys)
	for i, value := range values {
		if link, ok := links[f.Field.Format(value)]; ok && value != nil {
			shown[i] = display.Value{Text: link.Label, Style: display.Plain, URL: link.URL}
		}
	}
	return shown, err
}

const pickerSize = 8

// pickerURL returns where to search for what a field or a relation can be set to,
// or "" if the caller cannot list that.
func (res resource) pickerURL(ctx context.Context, name string) string {
	if _, _, ok := res.peer(ctx, name); !ok {
		return ""
	}
	return res.url + "/_options?field=" + url.QueryEscape(name)
}

// options returns the records that a picker offers.
func (res resource) options(ctx context.Context, name string, pick crud.ChoiceQuery) ([]form.Option, error) {
	choices, err := res.Options(ctx, name, pick)
	// Within is whatever another input holds so far. If that is not a valid value, there are no options.
	if pick.Within != "" && crud.CodeOf(err) == crud.CodeInvalidQuery {
		err = nil
	}
	peer, _, labelled := res.peer(ctx, name)
	options := make([]form.Option, len(choices))
	for i, choice := range choices {
		options[i] = form.Option{Value: new(model.Field).Format(choice.Value), Label: choice.Label}
		if labelled {
			options[i].Label = peer.label(options[i].Value, choice.Label)
		}
	}
	return options, err
}

// finder searches as a picker does, for browsers without scripts.
func (res resource) finder(ctx context.Context) form.Finder {
	return func(name, words, within string) ([]form.Option, error) {
		return res.options(ctx, name, crud.ChoiceQuery{Search: words, Within: within, Limit: pageSize})
	}
}

// sendOptions answers a picker's search. Keys are sent as text, as a script would round large numbers.
func sendOptions(w http.ResponseWriter, r *http.Request, res resource) error {
	params := r.URL.Query()
	pick := crud.ChoiceQuery{Search: params.Get("q"), Within: params.Get("filter_value"), Limit: pickerSize + 1}
	options, err := res.options(r.Context(), params.Get("field"), pick)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	answer := map[string]any{"options": options[:min(len(options), pickerSize)], "more": len(options) > pickerSize}
	_ = json.NewEncoder(w).Encode(answer) // it fails only if the client has gone
	return nil
}
