package apidocs

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
)

// rules holds the rules of a validate tag. Those that a schema cannot state exactly are left
// out, so that a client never refuses what the server would take.
type rules struct {
	own []string
	// ofElements is the tag for the members of a list or a map.
	ofElements string
	// skipsZero is set if "" and 0 pass whatever the rules are.
	skipsZero bool
}

// parseRules reads the tag of a value. If the value can be null, omitempty skips only null.
func parseRules(tag string, canBeNull bool) rules {
	r := rules{own: strings.Split(tag, ",")}
	if i := slices.Index(r.own, "dive"); i >= 0 {
		rest := r.own[i+1:]
		r.own, r.ofElements = r.own[:i], strings.Join(rest[slices.Index(rest, "endkeys")+1:], ",")
	}
	r.own = slices.DeleteFunc(r.own, func(rule string) bool { return strings.Contains(rule, "|") })
	r.skipsZero = r.has("omitzero") || (r.has("omitempty") && !canBeNull)
	return r
}

func (r rules) has(rule string) bool { return slices.Contains(r.own, rule) }

var formats = map[string]string{
	"email": "email", "url": "uri", "http_url": "uri", "https_url": "uri",
	"uuid": "uuid", "uuid4": "uuid", "ipv4": "ipv4", "ipv6": "ipv6",
}

// constrain adds all that the rules demand to a schema which is written out.
func (r rules) constrain(s *openapi3.Schema) {
	r.enumerate(s)
	plainText := s.Type.Is(openapi3.TypeString) && s.Format == ""
	for _, rule := range r.own {
		name, param, _ := strings.Cut(rule, "=")
		limit, err := strconv.ParseFloat(param, 64)
		switch {
		case plainText && formats[name] != "" && !r.skipsZero:
			s.Format = formats[name]
		case plainText && name == "required":
			s.MinLength = max(s.MinLength, 1)
		case err != nil:
		case plainText:
			r.boundSize(name, limit, &s.MinLength, &s.MaxLength)
		case s.Type.Is(openapi3.TypeArray):
			r.boundSize(name, limit, &s.MinItems, &s.MaxItems)
		case s.Type.Is(openapi3.TypeObject):
			r.boundSize(name, limit, &s.MinProps, &s.MaxProps)
		case isNumeric(s):
			r.boundValue(name, limit, s)
		}
	}
}

func (r rules) boundSize(rule string, limit float64, least *uint64, most **uint64) {
	switch rule {
	case "gt":
		rule, limit = "min", limit+1
	case "lt":
		rule, limit = "max", limit-1
	}
	size := uint64(max(limit, 0))
	if (rule == "min" || rule == "gte" || rule == "len") && !r.skipsZero {
		*least = max(*least, size)
	}
	if rule == "max" || rule == "lte" || rule == "len" {
		*most = &size
	}
}

func (r rules) boundValue(rule string, limit float64, s *openapi3.Schema) {
	// Beyond this a float would move the bound of an integer.
	const exact = 1 << 53
	if math.Abs(limit) >= exact {
		return
	}
	var exclusive openapi3.ExclusiveBound
	if rule == "gt" || rule == "lt" {
		exclusive.Bool = new(true)
	}
	zeroIsOn := limit == 0 && !exclusive.IsSet()
	switch rule {
	case "min", "gte", "gt":
		if !r.skipsZero || limit < 0 || zeroIsOn {
			s.Min, s.ExclusiveMin = &limit, exclusive
		}
	case "max", "lte", "lt":
		if !r.skipsZero || limit > 0 || zeroIsOn {
			s.Max, s.ExclusiveMax = &limit, exclusive
		}
	}
}

var choicePattern = regexp.MustCompile(`'[^']*'|\S+`)

// enumerate lists the values that the rule "oneof" allows.
func (r rules) enumerate(s *openapi3.Schema) {
	zero, isScalar := zeroOf(s)
	for _, rule := range r.own {
		choices, found := strings.CutPrefix(rule, "oneof=")
		if !found || !isScalar {
			continue
		}
		for _, choice := range choicePattern.FindAllString(choices, -1) {
			if !isNumeric(s) {
				s.Enum = append(s.Enum, strings.Trim(choice, "'"))
			} else if n, err := strconv.ParseFloat(choice, 64); err == nil {
				s.Enum = append(s.Enum, n)
			}
		}
		if r.skipsZero && !slices.Contains(s.Enum, zero) {
			s.Enum = append(s.Enum, zero)
		}
	}
}

// refuseZero reports whether the rules, which s has been given, refuse the
// value that an absent field gets. Such a field is required in all but name.
func (r rules) refuseZero(s *openapi3.Schema) bool {
	if r.skipsZero {
		return false
	}
	for _, rule := range r.own {
		if formats[rule] != "" {
			return true
		}
	}
	zero, isScalar := zeroOf(s)
	return isScalar && (s.Format == "" || isNumeric(s)) && s.VisitJSON(zero, openapi3.FailFast()) != nil
}

func isNumeric(s *openapi3.Schema) bool {
	return s.Type.Is(openapi3.TypeInteger) || s.Type.Is(openapi3.TypeNumber)
}

func zeroOf(s *openapi3.Schema) (zero any, isScalar bool) {
	if isNumeric(s) {
		return 0.0, true
	}
	return "", s.Type.Is(openapi3.TypeString)
}
