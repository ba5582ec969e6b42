package typedroute

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/satchel/satchel/web"
)

// A pattern is where a route is served.
type pattern struct {
	method string
	// path is without the API's prefix if inAPI is set.
	path      string
	inAPI     bool
	wildcards []string
}

var (
	patternSyntax  = regexp.MustCompile(`^(GET|POST|PUT|PATCH|DELETE) +((?:/(?:[^/{}?#\s]+|\{\w+(?:\.\.\.)?\}))+)$`)
	wildcardSyntax = regexp.MustCompile(`\{(\w+)(?:\.\.\.)?\}`)
)

func parsePattern(text, prefix string) (pattern, error) {
	parts := patternSyntax.FindStringSubmatch(text)
	if parts == nil {
		return pattern{}, errors.New(`write a method and a path with no query and no slash at its end, as in "POST /api/orders/{id}/pay"`)
	}
	p := pattern{method: parts[1], path: parts[2]}
	for _, wildcard := range wildcardSyntax.FindAllStringSubmatch(p.path, -1) {
		p.wildcards = append(p.wildcards, wildcard[1])
	}
	if _, inAdmin := below(p.path, web.Prefix); inAdmin {
		return p, errors.New("its path is the admin's; choose another, or use AddPage")
	}
	rest, inAPI := below(p.path, prefix)
	if !inAPI {
		return p, nil
	}
	if rest == "" || strings.HasPrefix(rest, "/_") || strings.HasPrefix(rest, "/{") {
		return p, fmt.Errorf(`it would take the place of Satchel's own routes; follow %s/ with a name that does not start with "_"`, prefix)
	}
	p.path, p.inAPI = rest, true
	return p, nil
}

// below returns what follows a prefix in a path, if that is the prefix or lies below it.
func below(path, prefix string) (rest string, ok bool) {
	rest, ok = strings.CutPrefix(path, prefix)
	return rest, ok && (rest == "" || rest[0] == '/')
}

func (p pattern) takesBody() bool { return p.method != http.MethodGet && p.method != http.MethodDelete }
