package query

import (
	"errors"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/model"
)

// A Vocabulary tells the lenient parameters what a resource understands.
type Vocabulary interface {
	CanFilter(field string) bool
	CanSort(field string) bool
	CanInclude(relation string) bool
	CanSearch() bool
}

type noVocabulary struct{}

func (noVocabulary) CanFilter(string) bool  { return false }
func (noVocabulary) CanSort(string) bool    { return false }
func (noVocabulary) CanInclude(string) bool { return false }
func (noVocabulary) CanSearch() bool        { return false }

// ParseURL reads the query string of a list request.
//
// The strict parameters (filter, sort, q, include) are passed on as they stand,
// to be checked when the query runs. The shorthand ones (field=value, ordering,
// search, expand) are dropped where known does not have them, and returned as ignored.
func ParseURL(rawQuery string, known Vocabulary) (q Query, ignored []string, err error) {
	// URL.Query would drop a malformed pair, and a lost filter widens the list.
	params, err := url.ParseQuery(rawQuery)
	if err != nil {
		return Query{}, nil, Errorf("the query string is malformed (%v); write a semicolon as %%3B and a percent sign as %%25", err)
	}
	if known == nil {
		known = noVocabulary{}
	}
	p := urlParser{known: known}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		if err := p.param(name, params[name]); err != nil {
			return Query{}, nil, err
		}
	}
	p.Sort = append(p.Sort, p.ordering...)
	return p.Query, p.ignored, nil
}

type urlParser struct {
	Query
	known    Vocabulary
	ordering []Sort
	ignored  []string
}

func (p *urlParser) param(name string, values []string) error {
	switch name {
	case "filter":
		conditions, err := p.filters(values)
		p.Where = append(p.Where, conditions...)
		return err
	case "any":
		conditions, err := p.filters(values)
		p.Where = append(p.Where, Any(conditions...))
		return err
	case "sort":
		for _, item := range items(values, func(item string) bool { return p.known.CanSort(p.sort(item).Field) }) {
			p.Sort = append(p.Sort, p.sort(item))
		}
	case "ordering":
		p.order(items(values, func(item string) bool { return p.known.CanSort(p.dashed(item).Field) }))
	case "select":
		p.Select = items(values, p.known.CanFilter)
	case "include":
		p.Include = append(p.Include, items(values, p.known.CanInclude)...)
	case "expand":
		p.expand(items(values, p.known.CanInclude))
	case "q", "search":
		p.search(name, strings.TrimSpace(strings.Join(values, " ")))
	case "page", "limit", "offset", "count", "cursor", "after", "deleted", "highlight":
		if len(values) > 1 {
			return Errorf("%s is given %d times; give it once", name, len(values))
		}
		return p.single(name, values[0])
	default:
		p.shorthand(name, values)
	}
	return nil
}

// single reads a parameter that has one value.
func (q *Query) single(name, value string) (err error) {
	switch name {
	case "page":
		q.Page, err = whole(name, value, 1)
	case "limit":
		q.Limit, err = whole(name, value, 1)
	case "offset":
		q.Offset, err = whole(name, value, 0)
	case "highlight":
		q.Highlight, err = boolean(name, value)
	case "count":
		var count bool
		count, err = boolean(name, value)
		q.SkipCount = !count
	case "cursor", "after":
		q.ByCursor, q.Cursor = true, q.Cursor+value
	case "deleted":
		q.Deleted = Trash(value)
	}
	return err
}

// sort is [ParseSort], unless the text is no order but the name of a field that ends like one.
func (p *urlParser) sort(text string) Sort {
	by := ParseSort(text)
	if by.Field != text && !p.known.CanSort(by.Field) && p.known.CanSort(text) {
		return Asc(text)
	}
	return by
}

// dashed reads an order written as field or -field. The name of a field may itself start with a dash.
func (p *urlParser) dashed(text string) Sort {
	field, desc := strings.CutPrefix(text, "-")
	if desc && !p.known.CanSort(field) {
		return Asc(text)
	}
	return Sort{Field: field, Desc: desc}
}

func (p *urlParser) order(items []string) {
	for _, item := range items {
		by := p.dashed(item)
		if p.known.CanSort(by.Field) {
			p.ordering = append(p.ordering, by)
		} else {
			p.ignored = append(p.ignored, "ordering="+item)
		}
	}
}

func (p *urlParser) expand(paths []string) {
	for _, path := range paths {
		if p.known.CanInclude(path) {
			p.Include = append(p.Include, path)
		} else {
			p.ignored = append(p.ignored, "expand="+path)
		}
	}
}

func (p *urlParser) search(name, words string) {
	if name == "search" && words != "" && !p.known.CanSearch() {
		p.ignored = append(p.ignored, name)
		return
	}
	p.Search = strings.TrimSpace(p.Search + " " + words)
}

func (p *urlParser) shorthand(field string, texts []string) {
	if !p.known.CanFilter(field) {
		p.ignored = append(p.ignored, field)
		return
	}
	values := make([]model.Value, len(texts))
	for i, text := range texts {
		values[i] = text
	}
	p.Where = append(p.Where, Field(field).In(values...))
}

func (p *urlParser) filters(texts []string) ([]Condition, error) {
	conditions := make([]Condition, len(texts))
	for i, text := range texts {
		var err error
		if conditions[i], err = parseFilter(text, p.known.CanFilter); err != nil {
			return nil, err
		}
	}
	return conditions, nil
}

// items returns the members of repeated, comma-separated parameters. A parameter is one
// member, whatever commas and spaces it has, if isOne knows it as that.
func items(values []string, isOne func(string) bool) []string {
	var all []string
	for _, value := range values {
		isPlain := !strings.Contains(value, ",") && value == strings.TrimSpace(value)
		// A vocabulary that takes any name says nothing about this one.
		if !isPlain && isOne(value) && !isOne(value+",") {
			all = append(all, value)
			continue
		}
		for item := range strings.SplitSeq(value, ",") {
			if item := strings.TrimSpace(item); item != "" {
				all = append(all, item)
			}
		}
	}
	return all
}

func whole(name, value string, least int64) (int, error) {
	// Out of range, ParseInt returns the nearest number that is in range.
	n, err := strconv.ParseInt(value, 10, 32)
	if n < least || (err != nil && !errors.Is(err, strconv.ErrRange)) {
		return 0, Errorf("%s must be a whole number from %d up, not %.80q", name, least, value)
	}
	return int(n), nil
}

func boolean(name, value string) (bool, error) {
	b, err := strconv.ParseBool(value)
	if err != nil {
		return false, Errorf("%s must be true or false, not %q", name, value)
	}
	return b, nil
}
