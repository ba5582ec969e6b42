package web

import (
	"cmp"
	"context"
	"slices"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/web/internal/display"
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
	return res.referencesBy(ctx, name, keys, func(peer resource, records []crud.Record) ([]string, error) {
		texts := make([]string, len(records))
		for i, record := range records {
			texts[i] = peer.labelOf(record)
		}
		return texts, nil
	})
}

// distinctReferences is [resource.references] with labels that tell the records apart, as a picker's do.
func (res resource) distinctReferences(ctx context.Context, name string, keys []string) (map[string]view.Link, error) {
	return res.referencesBy(ctx, name, keys, func(peer resource, records []crud.Record) ([]string, error) {
		return peer.tellApart(ctx, records, false)
	})
}

func (res resource) referencesBy(
	ctx context.Context, name string, keys []string, label func(resource, []crud.Record) ([]string, error),
) (map[string]view.Link, error) {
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
		page, err := peer.List(ctx, peer.withTrash(peer.selecting(q, columns)))
		if err := ignoreClientError(err); err != nil {
			return nil, err
		}
		texts, err := label(peer, page.Items)
		if err != nil {
			return nil, err
		}
		for i, record := range page.Items {
			key, link := record.ID(), view.Link{Label: peer.markTrashed(record, texts[i])}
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
	if res.roleOf(name) == model.RoleAuthor {
		res.showAuthors(ctx, values, shown)
	}
	if keys == nil {
		return shown, nil
	}
	links, err := res.references(ctx, name, keys)
	if err != nil {
		return nil, err
	}
	res.visit.addUnavailable(links, keys)
	for i, value := range values {
		if link, ok := links[f.Field.Format(value)]; ok && value != nil {
			shown[i] = display.Value{Text: link.Label, Style: display.Plain, URL: link.URL}
		}
	}
	return shown, nil
}
