package guard

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// cors lists the origins whose scripts may call the API, or has "*" for all.
// They send a bearer token or nothing: the admin's cookie is never theirs to use.
type cors []string

func newCORS(origins []string) (allowed cors, err error) {
	for _, origin := range origins {
		bare := strings.TrimSuffix(origin, "/")
		u, err := url.Parse(origin)
		if origin != "*" && (err != nil || u.Host == "" || strings.Contains(u.Host, "*") || u.Scheme+"://"+u.Host != bare) {
			return nil, fmt.Errorf("the CORS origin %q must be a scheme and a host, as in https://app.example.com, or *", origin)
		}
		allowed = append(allowed, strings.ToLower(bare))
	}
	return allowed, nil
}

// allow reports whether a request to the API is from another origin that is
// listed, and if so lets its browser read the answer.
func (c cors) allow(w http.ResponseWriter, r *http.Request) bool {
	if len(c) == 0 {
		return false
	}
	header, origin := w.Header(), r.Header.Get("Origin")
	header.Add("Vary", "Origin")
	own := r.Header.Get("Sec-Fetch-Site") == "same-origin" || strings.HasSuffix(origin, "://"+r.Host)
	if origin == "" || own || (!slices.Contains(c, origin) && !slices.Contains(c, "*")) {
		return false
	}
	header.Set("Access-Control-Allow-Origin", origin)
	header.Set("Access-Control-Expose-Headers",
		"ETag, Location, Retry-After, Allow, WWW-Authenticate, Content-Disposition, Content-Range, Idempotent-Replayed, X-Request-Id, "+
			"Export-Note, Not-Reverted")
	return true
}

// answerPreflight answers the request if it is a CORS preflight, and reports whether it was.
func answerPreflight(w http.ResponseWriter, r *http.Request) bool {
	if r.Method != http.MethodOptions || r.Header.Get("Access-Control-Request-Method") == "" {
		return false
	}
	header := w.Header()
	header.Set("Access-Control-Allow-Methods", "GET, POST, PUT, PATCH, DELETE")
	header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, If-Match, If-None-Match, Idempotency-Key, *")
	header.Set("Access-Control-Max-Age", "7200")
	w.WriteHeader(http.StatusNoContent)
	return true
}

func withoutCookies(r *http.Request) *http.Request {
	r = r.Clone(r.Context())
	r.Header.Del("Cookie")
	return r
}
