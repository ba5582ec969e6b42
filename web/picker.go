package web

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/labels"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
)

const (
	// pickerSize is how many records a picker gets at a time.
	pickerSize = 30
	// wideSearchTime bounds the search of other fields, which a picker can do without.
	wideSearchTime = 2 * time.Second
)

// pickerURL returns where to search for what a field or a relation can be set to,
// or "" if the caller cannot list that.
func (res resource) pickerURL(ctx context.Context, name string) string {
	if _, _, ok := res.peer(ctx, name); !ok {
		return ""
	}
	return res.url + "/_options?field=" + url.QueryEscape(name)
}

// creationLink leads to the form for a record that a picker lacks. It is empty if the caller may not create one.
func (res resource) creationLink(ctx context.Context, name string) (label, address string) {
	peer, _, ok := res.peer(ctx, name)
	if !ok {
		return "", ""
	}
	link := peer.newLink()
	return link.Label, link.URL
}

// A picker offers the records that a field or a relation can be set to.
type picker struct {
	// resource is that of the records, and owner that of the field.
	resource
	owner    resource
	name     string
	relation *crud.RelationMeta
	// within is what the records must have in the field that the hint NarrowBy names, or "".
	within string
}

func (res resource) picker(ctx context.Context, name, within string) (picker, error) {
	peer, relation, ok := res.peer(ctx, name)
	if ok && (relation.Kind == model.ManyToMany || res.meta.Field(name) != nil) {
		return picker{resource: peer, owner: res, name: name, relation: relation, within: within}, nil
	}
	// The collection knows why there is none.
	if _, err := res.Options(ctx, name, crud.ChoiceQuery{Limit: 1}); err != nil {
		return picker{}, err
	}
	return picker{}, errNoSuchPage(ctx)
}

// An ask is what a picker is asked for.
type ask struct {
	words  string
	offset int
	// wide is set to look in all that the list's search does, as no label has the words.
	wide bool
}

// An offer is one page of a picker's records.
type offer struct {
	options []form.Option
	// exact lists those of them that the words name in full.
	exact []form.Option
	// next is nil on the last page.
	next *ask
}

// offer returns a page of records, the best matches first.
func (p picker) offer(ctx context.Context, a ask) (offer, error) {
	a.words = strings.TrimSpace(display.Printable(a.words))
	if p.meta.Presented {
		return p.offerPresented(ctx, a)
	}
	page, err := p.page(ctx, a)
	if err == nil && len(page.Items) == 0 && a.words != "" && a.offset == 0 && !a.wide {
		a.wide = true
		page, err = p.widePage(ctx, a)
	}
	// Within is whatever another input holds so far, and the words may be too many. Either way no record is meant.
	if crud.CodeOf(err) == crud.CodeInvalidQuery && (p.within != "" || a.words != "") {
		return offer{}, nil
	}
	if err != nil {
		return offer{}, err
	}
	records, cutTwins := page.Items, false
	var o offer
	if page.Pagination.HasMore {
		records, cutTwins = p.withoutLastTwins(records)
		o.next = &ask{words: a.words, offset: a.offset + len(records), wide: a.wide}
	}
	texts, err := p.tellApart(ctx, records, cutTwins)
	for i, record := range records {
		o.options = append(o.options, form.Option{Value: p.valueOf(record), Label: texts[i]})
	}
	for _, i := range p.named(page.Items, a.words) {
		option := form.Option{Value: p.valueOf(page.Items[i]), Label: p.labelOf(page.Items[i])}
		if i < len(o.options) {
			option = o.options[i]
		}
		o.exact = append(o.exact, option)
	}
	return o, err
}

// query returns the query for the records in the order of their labels, before any words are looked for.
func (p picker) query() (query.Query, *labels.Use) {
	q := p.selecting(query.Query{Page: 1, Limit: pickerSize, SkipCount: true}, p.relation.TargetFields)
	for _, name := range slices.Backward(p.readable(p.naming.Names)) {
		q.Sort = append(q.Sort, query.Asc(name))
	}
	if by := p.narrowBy(); by != "" && p.within != "" {
		q.Where = append(q.Where, query.Field(by).Eq(p.within))
	}
	if !slices.Equal(p.relation.TargetFields, p.meta.Key) {
		q.Where = append(q.Where, query.Field(p.relation.TargetFields[0]).NotNull())
	}
	use := &labels.Use{Own: labels.Rule(p.naming), Pick: &labels.Pick{}}
	labels.Set(&q, use)
	return q, use
}

func (p picker) narrowBy() string {
	if f := p.owner.meta.Field(p.name); f != nil {
		return f.NarrowBy
	}
	return p.relation.NarrowBy
}

func (p picker) page(ctx context.Context, a ask) (crud.Page[crud.Record], error) {
	q, use := p.query()
	q.Offset, q.EmptyLast = a.offset, a.words == ""
	key := p.keyIn(a.words)
	switch {
	case a.wide:
		q.Search = strings.ReplaceAll(a.words, "·", " ")
		use.Related = p.searchedLabels(ctx, p.usualColumns()).Related
	case p.goesByKey() && strings.HasPrefix(fts.Fold(p.meta.Singular), fts.Fold(a.words)):
		// Every label starts with the noun.
	case p.goesByKey():
		*use.Pick = labels.Pick{Words: strings.TrimPrefix(key, "…"), Keys: []string{key}}
	default:
		*use.Pick = labels.Pick{Words: a.words, Keys: []string{key, a.words}}
	}
	return p.List(ctx, q)
}

// widePage returns an empty page if the search takes too long.
func (p picker) widePage(ctx context.Context, a ask) (crud.Page[crud.Record], error) {
	limited, cancel := context.WithTimeout(ctx, wideSearchTime)
	defer cancel()
	page, err := p.page(limited, a)
	if err != nil && errors.Is(limited.Err(), context.DeadlineExceeded) {
		return crud.Page[crud.Record]{}, nil
	}
	return page, err
}

// valueOf returns what a form sends for a record. A foreign key may refer to a field other than the key.
func (p picker) valueOf(record crud.Record) string {
	if p.relation.Kind == model.ManyToMany && slices.Equal(p.relation.TargetFields, p.meta.Key) {
		return record.ID()
	}
	parts := make([]model.Value, len(p.relation.TargetFields))
	for i, name := range p.relation.TargetFields {
		parts[i], _ = record.Value(name)
	}
	return crud.Key(parts...)
}

// offerPresented is for records behind a presenter, of which only the API's picker may be asked.
func (p picker) offerPresented(ctx context.Context, a ask) (o offer, err error) {
	size := min(pickerSize, p.visit.admin.api.DB().Limits().MaxPageSize)
	pick := crud.ChoiceQuery{Search: p.keyIn(a.words), Within: p.within, Limit: size, Offset: a.offset}
	choices, err := p.owner.Options(ctx, p.name, pick)
	if p.within != "" && crud.CodeOf(err) == crud.CodeInvalidQuery {
		err = nil
	}
	counts := map[string]int{}
	for _, choice := range choices {
		counts[fold(choice.Label)]++
	}
	for _, choice := range choices {
		key := crud.Key(choice.Value)
		option := form.Option{Value: key, Label: p.label(key, choice.Label)}
		if counts[fold(choice.Label)] > 1 {
			option.Label = p.withKey(option.Label, key)
		}
		if fold(choice.Label) == fold(a.words) {
			o.exact = append(o.exact, option)
		}
		o.options = append(o.options, option)
	}
	if len(choices) == size {
		o.next = &ask{words: a.words, offset: a.offset + size}
	}
	return o, err
}

// created offers just the record with an ID, if the picker has it.
func (p picker) created(ctx context.Context, id crud.ID) (o offer, err error) {
	q := query.Query{Page: 1, SkipCount: true}
	if !p.meta.Presented {
		q, _ = p.query()
	}
	q.Where = append(q.Where, p.HasID(id))
	page, err := p.List(ctx, q)
	for _, record := range page.Items {
		option := form.Option{Value: p.valueOf(record), Label: p.labelOf(record)}
		if p.meta.Presented && slices.Equal(p.relation.TargetFields, p.meta.Key) {
			option.Value = record.ID()
		}
		o.options = append(o.options, option)
	}
	return o, err
}
