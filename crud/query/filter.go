package query

import (
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/model"
)

// parseFilter reads a condition written as field:op:value.
func parseFilter(text string, isField func(string) bool) (Condition, error) {
	field, op, value, hasValue := cutFilter(text, isField)
	switch op {
	case "":
		return Condition{}, Errorf("filter %q must be field:op:value, where op is one of %s", text, listOps())
	case OpIsNull, OpNotNull:
		if value != "" {
			return Condition{}, Errorf("filter %q: %s takes no value", text, op)
		}
		return Field(field).is(op), nil
	}
	if !hasValue {
		return Condition{}, Errorf("filter %q needs a value, as in %s:value", text, text)
	}
	if op == OpIn || op == OpNotIn || op == OpBetween {
		return Field(field).is(op, splitList(value)...), nil
	}
	return Field(field).is(op, value), nil
}

// cutFilter splits at an operator. Both a column's name and a value may contain what looks
// like one, so of several it takes the first that follows a field, or else the very first.
func cutFilter(text string, isField func(string) bool) (field string, op Op, value string, hasValue bool) {
	places := operatorsIn(text)
	if len(places) == 0 {
		return "", "", "", false
	}
	chosen := 0
	if len(places) > 1 {
		chosen = max(0, slices.IndexFunc(places, func(at int) bool { return isField(text[:at]) }))
	}
	name, value, hasValue := strings.Cut(text[places[chosen]+1:], ":")
	return text[:places[chosen]], Op(name), value, hasValue
}

// operatorsIn returns the offsets of the first few colons that an operator follows.
func operatorsIn(text string) (places []int) {
	const most = 4
	for i := 1; i < len(text) && len(places) < most; i++ {
		if text[i] != ':' {
			continue
		}
		name, _, _ := strings.Cut(text[i+1:], ":")
		if slices.Contains(fieldOps, Op(name)) {
			places = append(places, i)
		}
	}
	return places
}

// splitList splits at commas. `\,` is a comma and `\\` a backslash.
func splitList(text string) []model.Value {
	var values []model.Value
	var item strings.Builder
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && i+1 < len(text) && (text[i+1] == ',' || text[i+1] == '\\'):
			i++
			item.WriteByte(text[i])
		case c == ',':
			values = append(values, item.String())
			item.Reset()
		default:
			item.WriteByte(c)
		}
	}
	return append(values, item.String())
}

func listOps() string {
	names := make([]string, len(fieldOps))
	for i, op := range fieldOps {
		names[i] = string(op)
	}
	return strings.Join(names, ", ")
}

// ParseSort reads an order written as field, field:asc or field:desc.
func ParseSort(text string) Sort {
	if field, ok := strings.CutSuffix(text, ":desc"); ok {
		return Desc(field)
	}
	return Asc(strings.TrimSuffix(text, ":asc"))
}
