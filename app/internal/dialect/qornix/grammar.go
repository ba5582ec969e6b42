package qornix

import (
	"encoding/json"
	"net/url"
	"regexp"
	"strings"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// name matches an identifier. Qornix has only ASCII in them, and our tables may have any letter.
const name = `[\pL\pN_.]+`

var (
	namePattern   = regexp.MustCompile(`^` + name + `$`)
	filterPattern = regexp.MustCompile(`^\s*(` + name + `)\s*(!=|>=|<=|=|>|<)\s*` +
		`(?:'((?:[^']|'')*)'|([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?|(?i:true|false)))\s*$`)
	orderPattern = regexp.MustCompile(`^\s*(` + name + `)\s+(ASC|DESC)\s*$`)
	joinPattern  = regexp.MustCompile(`^\s*(?i:(?:INNER\s+|(LEFT|RIGHT|FULL)\s+(?:OUTER\s+)?)?JOIN)\s+` +
		`(` + name + `)\s+(?i:ON)\s+(` + name + `)\s*=\s*(` + name + `)\s*$`)
	// partPattern matches the first key:[items] or key:word of the URL form.
	partPattern = regexp.MustCompile(`^\s*(\w+)\s*:\s*(?:\[((?:'[^']*'|[^'\]])*)\]|([\w-]+))\s*(?:;|$)`)
	itemPattern = regexp.MustCompile(`(?:'[^']*'|[^',])+`)
)

var operators = map[string]query.Op{
	"eq": query.OpEq, "=": query.OpEq, "ne": query.OpNeq, "!=": query.OpNeq,
	"gt": query.OpGt, ">": query.OpGt, "gte": query.OpGte, ">=": query.OpGte,
	"lt": query.OpLt, "<": query.OpLt, "lte": query.OpLte, "<=": query.OpLte,
	"like": query.OpLike,
}

// parseFilter reads one comparison, such as price>=40 or name='Ann'. A quote inside text is doubled.
func parseFilter(text string) (query.Condition, error) {
	parts := filterPattern.FindStringSubmatch(text)
	if parts == nil {
		return query.Condition{}, invalid("invalid_filter",
			"A filter compares one field with a number or a 'quoted text', which %.200q does not", text)
	}
	value := strings.ReplaceAll(parts[3], "''", "'") + strings.ToLower(parts[4])
	return query.Condition{Field: parts[1], Op: operators[parts[2]], Values: []model.Value{value}}, nil
}

// parseWhere reads {"field", "op", "value"}. A number stays text, which no float can round.
func parseWhere(item json.RawMessage) (c query.Condition, err error) {
	var op string
	var value json.RawMessage
	err = decodeObject(item, "An item of where", "invalid_where", map[string]slot{
		"field": {&c.Field, "invalid_where", "a string"}, "op": {&op, "invalid_where", "a string"}, "value": {into: &value},
	})
	c.Op = operators[op]
	switch {
	case err != nil:
		return c, err
	case c.Field == "" || value == nil || value[0] == '{' || value[0] == '[':
		return c, invalid("invalid_where", "An item of where needs a field, and a string, a number or a boolean for its value")
	case c.Op == "":
		return c, invalid("invalid_where", "op must be eq, ne, gt, gte, lt, lte or like, not %.20q", op)
	}
	c.Values = []model.Value{textOf(value)}
	return c, nil
}

func parseOrder(text string) (query.Sort, error) {
	parts := orderPattern.FindStringSubmatch(text)
	if parts == nil {
		return query.Sort{}, invalid("invalid_order", "An order is a field followed by ASC or DESC, which %.200q is not", text)
	}
	return query.Sort{Field: parts[1], Desc: parts[2] == "DESC"}, nil
}

// A join is a parsed JOIN clause, whose names have not been looked up yet.
type join struct {
	// outer is LEFT, RIGHT, FULL, or "" for an inner join.
	outer, table string
	on           [2]string
}

func parseJoin(text string) (join, error) {
	parts := joinPattern.FindStringSubmatch(text)
	if parts == nil {
		return join{}, invalid("invalid_join", "A join is written JOIN table ON field=field, which %.200q is not", text)
	}
	return join{outer: strings.ToUpper(parts[1]), table: parts[2], on: [2]string{parts[3], parts[4]}}, nil
}

// parseURLForm reads a query string such as (table:[books];filters:[pages>40];limit:10).
func parseURLForm(rawQuery string) (r request, err error) {
	text, err := url.QueryUnescape(rawQuery)
	rest, opened := strings.CutPrefix(text, "(")
	rest, closed := strings.CutSuffix(rest, ")")
	if err != nil || !opened || !closed {
		return r, invalid("invalid_query", "A query in the URL is written (key:[item,item];key:[item])")
	}
	lists := map[string]*[]string{"fields": &r.fields, "filters": &r.filter, "orders": &r.orderBy}
	words := map[string]*string{"table": &r.table, "method": &r.method, "limit": (*string)(&r.limit)}
	for rest != "" {
		parts := partPattern.FindStringSubmatch(rest)
		if parts == nil {
			return r, invalid("invalid_query", "The query in the URL needs key:[items] at %.80q", rest)
		}
		key, value := parts[1], parts[2]+parts[3]
		rest = rest[len(parts[0]):]
		switch {
		case lists[key] != nil:
			for _, item := range itemPattern.FindAllString(value, -1) {
				*lists[key] = append(*lists[key], strings.TrimSpace(item))
			}
		case words[key] != nil && *words[key] == "":
			*words[key] = strings.TrimSpace(value)
		default:
			return r, invalid("invalid_query",
				"%.80q is unknown or repeated; the keys are table, method, fields, filters, orders and limit", key)
		}
	}
	return r, nil
}
