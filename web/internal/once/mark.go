// Package once has what it takes for a form to act once, however often it is sent.
//
// [Stamp] puts a [Mark] with a random token into the address of each form of a page. When a
// request with that token has acted, a [Store] keeps a [Receipt] of its answer, and any repeat
// is given that answer in place of acting. The server keeps nothing for a form that is never sent.
package once

import (
	"crypto/rand"
	"net/url"
	"regexp"
	"strings"
)

// The parameters of a [Mark].
const (
	tokenParam  = "_once"
	secretParam = "_secret"
	reviewParam = "_review"
)

// A Mark is what the address of a form says about the form. It is in the address and
// not among the inputs, so that it is known before a large body is read, and no handler sees it.
type Mark struct {
	// Token is "" for a request that comes from no page, such as a program's.
	Token string
	// Secrets names the inputs that must not be kept or shown again, such as passwords.
	Secrets []string
	// Review asks for the form to be shown with what it holds, and not to be carried out.
	Review bool
}

// NewToken returns a token that no form has had.
func NewToken() string { return rand.Text() }

var tokenPattern = regexp.MustCompile(`^[A-Z2-7]{26,64}$`)

// Add returns an address with the mark at the end of its query.
func (m Mark) Add(address string) string {
	params := url.Values{tokenParam: {m.Token}, secretParam: m.Secrets}
	if m.Review {
		params.Set(reviewParam, "true")
	}
	return addParams(address, params)
}

// addParams puts parameters at the end of an address's query, and leaves the rest as it is written.
func addParams(address string, params url.Values) string {
	address, fragment, hasFragment := strings.Cut(address, "#")
	separator := "?"
	if strings.Contains(address, "?") {
		separator = "&"
	}
	address += separator + params.Encode()
	if hasFragment {
		address += "#" + fragment
	}
	return address
}

// Cut returns a raw query as it was before [Mark.Add], and the mark. A query that has no mark stays as it is.
func Cut(query string) (rest string, m Mark) {
	// Encode sorts by name, so the token comes first.
	rest, added := cutAtParam(query, tokenParam)
	params, err := url.ParseQuery(added)
	m = Mark{Token: params.Get(tokenParam), Secrets: params[secretParam], Review: params.Has(reviewParam)}
	if err != nil || !tokenPattern.MatchString(m.Token) {
		return query, Mark{}
	}
	// A script may have added parameters of its own.
	for _, name := range []string{tokenParam, secretParam, reviewParam} {
		params.Del(name)
	}
	if rest != "" && len(params) > 0 {
		rest += "&"
	}
	return rest + params.Encode(), m
}

// cutAtParam splits a raw query before the last parameter with a name. If there is none, from is "".
func cutAtParam(query, name string) (before, from string) {
	i := strings.LastIndex("&"+query, "&"+name+"=")
	if i < 0 {
		return query, ""
	}
	return query[:max(i-1, 0)], query[i:]
}
