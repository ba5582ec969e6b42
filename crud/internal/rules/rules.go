// Package rules checks values against validate tags.
package rules

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/go-playground/validator/v10"
	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/model"
)

var (
	shared = sync.OnceValue(newValidator)
	// forRoutes also has stand-ins for the values inside structs and slices.
	forRoutes = sync.OnceValue(func() *validator.Validate {
		v := newValidator()
		v.RegisterCustomTypeFunc(func(field reflect.Value) any { return StandIn(field.Interface()) }, decimal.Decimal{}, model.Date{})
		return v
	})
)

func newValidator() *validator.Validate {
	v := validator.New(validator.WithRequiredStructEnabled())
	v.RegisterTagNameFunc(jsonName)
	return v
}

// jsonName returns the name that a field's json tag gives it, or "".
func jsonName(f reflect.StructField) string {
	name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
	return strings.TrimSuffix(name, "-")
}

// A Set is the rules of one field.
type Set struct {
	// Required is the rule "required". The caller checks it, because the
	// validator takes it to forbid 0 and false and to allow a pointer to "".
	Required bool
	// Choices holds the values of the rule "oneof".
	Choices []string
	// Related is set when a rule looks at another field.
	Related bool

	// tag is what is left for the validator.
	tag string
	// nilTag has the rules that can demand a value. The validator would panic if the others met a nil.
	nilTag string
	// ofRoute is set by [Set.OfRoute].
	ofRoute bool
}

var choicePattern = regexp.MustCompile(`'[^']*'|\S+`)

// Parse reads a validate tag.
func Parse(tag string) Set {
	var s Set
	if tag == "" || tag == "-" {
		return s
	}
	var kept, forNil []string
	for rule := range strings.SplitSeq(tag, ",") {
		name, param, _ := strings.Cut(rule, "=")
		switch {
		case slices.Contains(kept, "dive"):
		case name == "required":
			s.Required = true
			continue
		case name == "oneof" && !strings.Contains(rule, "|"):
			s.Choices = choices(param)
		}
		demands := !slices.ContainsFunc(kept, func(before string) bool { return before == "dive" || strings.HasPrefix(before, "omit") })
		for alternative := range strings.SplitSeq(rule, "|") {
			s.Related = s.Related || len(otherFields(alternative)) > 0
			demands = demands && strings.HasPrefix(alternative, "required_")
		}
		if demands {
			forNil = append(forNil, rule)
		}
		kept = append(kept, rule)
	}
	s.tag, s.nilTag = strings.Join(kept, ","), strings.Join(forNil, ",")
	return s
}

func choices(param string) []string {
	all := choicePattern.FindAllString(param, -1)
	for i, choice := range all {
		all[i] = strings.Trim(choice, "'")
	}
	return all
}

// otherFields returns the Go names of the fields that a rule looks at.
func otherFields(rule string) []string {
	name, param, _ := strings.Cut(rule, "=")
	words := choices(param)
	switch {
	case strings.HasSuffix(name, "_if") || strings.HasSuffix(name, "_unless"):
		return words[:min(1, len(words))]
	case strings.HasSuffix(name, "field") || strings.Contains(name, "_with"):
		return words
	}
	return nil
}

// Nested makes the set check the tags inside a struct even if it has no rules.
func (s Set) Nested() Set {
	if s.tag == "" {
		s.tag = "omitnil"
	}
	return s
}

// OfRoute returns the set for the input of a typed route. Its rules reach decimals and dates at
// any depth, and take a nil slice or map for an empty one, as an input has no NULL to store.
func (s Set) OfRoute() Set {
	s.ofRoute = true
	return s
}

func (s Set) validator() *validator.Validate {
	if s.ofRoute {
		return forRoutes()
	}
	return shared()
}

// Empty reports whether [Set.Check] has nothing to do.
func (s Set) Empty() bool { return s.tag == "" }

// Check reports each problem with a value, under its path inside the value,
// which is usually "". The parent points to the struct that has the value's field.
func (s Set) Check(value, parent any, isNil bool, report func(path string, p model.Problem)) {
	tag := s.tag
	kind := reflect.ValueOf(value).Kind()
	isEmpty := s.ofRoute && (kind == reflect.Slice || kind == reflect.Map)
	if isNil && !isEmpty {
		tag = s.nilTag
	}
	if tag == "" {
		return
	}
	failures, _ := errors.AsType[validator.ValidationErrors](s.validator().VarWithValue(value, parent, tag))
	for _, failure := range failures {
		path, p := failure.Namespace(), problem(failure, reflect.TypeOf(parent).Elem())
		if i := strings.IndexAny(path, ".["); i >= 0 {
			report(path[i:], p)
		} else if path != "" {
			report("."+path, p)
		} else {
			report("", p)
		}
	}
}

// sameMessage maps rules to others that are explained in the same words.
var sameMessage = map[string]string{
	"min": "gte", "max": "lte", "http_url": "url", "https_url": "url", "uri": "url", "uuid4": "uuid",
	"eqfield": "eq", "nefield": "ne", "gtfield": "gt", "gtefield": "gte", "ltfield": "lt", "ltefield": "lte",
}

func problem(failure validator.FieldError, parent reflect.Type) model.Problem {
	p := model.Problem{Rule: failure.Tag(), Param: failure.Param()}
	// A rule names another field as Go does, and callers know only its name in JSON or in a route's query.
	if other, ok := parent.FieldByName(p.Param); ok && strings.HasSuffix(p.Rule, "field") {
		p.Param = cmp.Or(other.Tag.Get("query"), jsonName(other), p.Param)
	}
	if same, ok := sameMessage[p.Rule]; ok {
		p.Rule = same
	}
	switch {
	case strings.HasPrefix(p.Rule, "required"):
		return model.Problem{Rule: "required"}
	case p.Rule == "oneof":
		p.Param = strings.Join(choices(p.Param), ", ")
	case strings.Contains(p.Rule, "|"):
		p.Param = ""
	}
	unit := map[reflect.Kind]string{reflect.String: "_characters", reflect.Slice: "_items", reflect.Map: "_items"}[failure.Kind()]
	if n, err := strconv.Atoi(p.Param); err == nil && unit != "" {
		switch p.Rule {
		case "gte", "lte", "len":
			p.Rule += unit
		case "gt":
			p.Rule, p.Param = "gte"+unit, strconv.Itoa(n+1)
		case "lt":
			p.Rule, p.Param = "lte"+unit, strconv.Itoa(n-1)
		}
	}
	return p
}

// Try runs every rule once on a value of the given type, since the validator
// finds a wrong rule only when it reaches it, and then panics.
func (s Set) Try(value, parent reflect.Type) error {
	if s.Empty() {
		return nil
	}
	if err := s.attempt(s.tag, value, parent); err != nil {
		return err
	}
	inKeys := false
	for rule := range strings.FieldsFuncSeq(s.tag, func(r rune) bool { return r == ',' || r == '|' }) {
		for value.Kind() == reflect.Pointer {
			value = value.Elem()
		}
		switch {
		case rule == "dive" && value.Kind() != reflect.Slice && value.Kind() != reflect.Map && value.Kind() != reflect.Array:
			return fmt.Errorf("validate rule %q needs a slice or a map; remove it", rule)
		case rule == "dive":
			value = value.Elem()
		case rule == "keys" || rule == "endkeys":
			inKeys = rule == "keys"
		case !inKeys:
			if err := s.attempt(rule, value, parent); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s Set) attempt(rule string, value, parent reflect.Type) (err error) {
	defer func() {
		if p := recover(); p != nil {
			reason := strings.TrimSuffix(fmt.Sprint(p), " on field ''")
			err = fmt.Errorf("validate rule %q cannot be applied to a %v (%s); correct or remove it", rule, value, reason)
		}
	}()
	if !strings.ContainsAny(rule, ",|") {
		for _, name := range otherFields(rule) {
			name, _, _ = strings.Cut(name, ".")
			if _, ok := parent.FieldByName(name); !ok {
				return fmt.Errorf("validate rule %q names no field; use the other field's Go name", rule)
			}
		}
	}
	for value.Kind() == reflect.Pointer {
		value = value.Elem()
	}
	_ = s.validator().VarWithValue(reflect.Zero(value).Interface(), reflect.Zero(parent).Interface(), rule) // only a panic matters
	return nil
}

// StandIn returns a value as one of a type that the validator understands.
func StandIn(value model.Value) any {
	switch v := value.(type) {
	case nil:
		return (*string)(nil)
	case decimal.Decimal:
		return v.InexactFloat64()
	case model.Date:
		return v.Time()
	case model.File:
		return v.ID
	}
	return value
}
