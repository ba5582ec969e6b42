package query

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// ParseJSON reads the body of a structured query, which may be nested maxDepth
// deep. Like [ParseURL], it leaves the names of fields to be checked when the
// query runs.
func ParseJSON(body []byte, maxDepth int) (Query, error) {
	members, err := values.ParseObject(body, maxDepth)
	if errors.Is(err, values.ErrTooDeep) {
		return Query{}, Errorf("the query %v; the limit is %d levels", err, maxDepth)
	}
	if err != nil {
		return Query{}, Errorf("the query %v", err)
	}
	var q Query
	for _, member := range members {
		parse, known := jsonKeys[member.Name]
		if !known {
			keys := strings.Join(slices.Sorted(maps.Keys(jsonKeys)), ", ")
			return Query{}, Errorf("a query has no key %.80q; its keys are %s", member.Name, keys)
		}
		if n := (node{path: member.Name, raw: member.Raw}); !n.isNull() {
			if err := parse(&q, n); err != nil {
				return Query{}, err
			}
		}
	}
	return q, nil
}

var jsonKeys = map[string]func(*Query, node) error{
	"where":  func(q *Query, n node) (err error) { q.Where, err = each(n, node.condition); return },
	"having": func(q *Query, n node) (err error) { q.Having, err = each(n, node.condition); return },
	"q":      func(q *Query, n node) (err error) { q.Search, err = n.text(); return },
	"sort":   func(q *Query, n node) (err error) { q.Sort, err = each(n, node.sort); return },

	"select":    (*Query).parseSelect,
	"include":   func(q *Query, n node) (err error) { q.Include, err = each(n, node.text); return },
	"group_by":  func(q *Query, n node) (err error) { q.GroupBy, err = each(n, node.group); return },
	"aggregate": (*Query).parseAggregates,
	"time_zone": func(q *Query, n node) (err error) { q.TimeZone, err = n.text(); return },

	"page": (*Query).parseSingle, "limit": (*Query).parseSingle, "offset": (*Query).parseSingle, "cursor": (*Query).parseSingle,
	"count": (*Query).parseSingle, "deleted": (*Query).parseSingle, "highlight": (*Query).parseSingle,
}

// parseSingle reads a key that means what the URL's parameter of its name does.
func (q *Query) parseSingle(n node) error {
	text, ok := values.Scalar(n.raw)
	if !ok {
		return n.mustBe("a single value")
	}
	return q.single(n.path, text)
}

func (q *Query) parseSelect(n node) error {
	selected, err := each(n, func(n node) (Alias, error) {
		texts, err := n.named("field", "as")
		return Alias{Field: texts["field"], As: texts["as"]}, err
	})
	for _, alias := range selected {
		if alias.As == "" {
			q.Select = append(q.Select, alias.Field)
		} else {
			q.Aliases = append(q.Aliases, alias)
		}
	}
	return err
}

func (q *Query) parseAggregates(n node) error {
	members, ok := values.Members(n.raw)
	if !ok {
		return n.mustBe(`an object such as {"revenue": "sum:total"}`)
	}
	for _, member := range members {
		text, err := n.member(member).text()
		if err != nil {
			return err
		}
		q.Aggregates = append(q.Aggregates, ParseAggregate(text).As(member.Name))
	}
	return nil
}

// A node is one value in a query, with the path that leads to it.
type node struct {
	path string
	raw  []byte
}

func (n node) isNull() bool { return n.raw[0] == 'n' }

func (n node) member(m values.Member) node {
	return node{path: fmt.Sprintf("%s.%.80s", n.path, m.Name), raw: m.Raw}
}

func (n node) mustBe(what string) error { return Errorf("%s must be %s", n.path, what) }

// each reads the elements of an array. Any other value stands for an array of one.
func each[T any](n node, read func(node) (T, error)) ([]T, error) {
	// The SQL compiler refuses a longer list whatever the limits are, so there is no need to read one.
	const maxElements = 15000
	elements, isArray := values.Elements(n.raw)
	if !isArray {
		item, err := read(n)
		return []T{item}, err
	}
	if len(elements) > maxElements {
		return nil, Errorf("%s has %d values; no list may have more than %d", n.path, len(elements), maxElements)
	}
	items := make([]T, len(elements))
	for i, element := range elements {
		var err error
		if items[i], err = read(node{path: fmt.Sprintf("%s[%d]", n.path, i), raw: element}); err != nil {
			return nil, err
		}
	}
	return items, nil
}

func (n node) text() (string, error) {
	if text, _ := values.Scalar(n.raw); n.raw[0] == '"' {
		return text, nil
	}
	return "", n.mustBe("a string")
}

// object returns the members of an object that has no keys but these.
func (n node) object(keys ...string) (map[string]node, error) {
	members, ok := values.Members(n.raw)
	if !ok {
		return nil, n.mustBe("an object with " + strings.Join(keys, ", "))
	}
	nodes := map[string]node{}
	for _, member := range members {
		if !slices.Contains(keys, member.Name) {
			return nil, Errorf("%s has no key %.80q; its keys are %s", n.path, member.Name, strings.Join(keys, ", "))
		}
		nodes[member.Name] = n.member(member)
	}
	return nodes, nil
}

// named reads an object of strings, or one string that stands for its first key.
func (n node) named(keys ...string) (map[string]string, error) {
	if text, err := n.text(); err == nil {
		return map[string]string{keys[0]: text}, nil
	}
	nodes, err := n.object(keys...)
	texts := map[string]string{}
	for _, key := range keys {
		if member, given := nodes[key]; given && err == nil {
			texts[key], err = member.text()
		}
	}
	return texts, err
}

func (n node) sort() (Sort, error) {
	text, err := n.text()
	return ParseSort(text), err
}

func (n node) group() (Group, error) {
	texts, err := n.named("field", "by", "as")
	return By(texts["field"]).Per(Period(texts["by"])).As(texts["as"]), err
}

func (n node) condition() (Condition, error) {
	nodes, err := n.object("field", "op", "value", "all", "any", "not")
	if err != nil {
		return Condition{}, err
	}
	for _, op := range []Op{OpAll, OpAny, OpNot} {
		members, ok := nodes[string(op)]
		if !ok {
			continue
		}
		if len(nodes) > 1 {
			return Condition{}, Errorf("%s has %q, and so can have no other key", n.path, op)
		}
		of, err := each(members, node.condition)
		return Condition{Op: op, Of: of}, err
	}
	if nodes["field"].raw == nil || nodes["op"].raw == nil {
		return Condition{}, Errorf(`%s needs "field" and "op", or else one of "all", "any" and "not"`, n.path)
	}
	return comparison(nodes["field"], nodes["op"], nodes["value"])
}

func comparison(field, operator, value node) (c Condition, err error) {
	if c.Field, err = field.text(); err != nil {
		return c, err
	}
	op, _ := operator.text() // any other value gives "", which is refused below
	c.Op = Op(op)
	switch {
	case !slices.Contains(fieldOps, c.Op):
		return c, operator.mustBe("one of " + listOps())
	case value.raw == nil, value.isNull() && (c.Op == OpIsNull || c.Op == OpNotNull):
		return c, nil
	}
	c.Values, err = each(value, node.value)
	return c, err
}

// value keeps a number as its text, which no float can round.
func (n node) value() (model.Value, error) {
	if text, ok := values.Scalar(n.raw); ok {
		return text, nil
	}
	if n.isNull() {
		return nil, nil
	}
	return nil, n.mustBe("a string, a number, true, false or null")
}
