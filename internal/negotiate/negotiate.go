// Package negotiate reads a request's Accept-Encoding and Range headers, by the rules of RFC 9110.
package negotiate

import (
	"net/http"
	"strings"
)

// Gzip reports whether a request names gzip among the codings that it takes.
func Gzip(r *http.Request) bool {
	for _, line := range r.Header["Accept-Encoding"] {
		for coding := range strings.SplitSeq(line, ",") {
			name, weight, weighted := strings.Cut(coding, ";")
			if strings.EqualFold(strings.TrimSpace(name), "gzip") {
				return !weighted || strings.Trim(weight, " \tqQ=0.") != ""
			}
		}
	}
	return false
}

// Range returns the request for [http.ServeContent], without its Range unless that
// is one range of bytes in a GET. A server may always send all, and must for another
// unit or method. Many small ranges could each cost a whole read, and for a suffix
// of no bytes ServeContent would send a Content-Range that is not valid.
func Range(r *http.Request) *http.Request {
	asked := r.Header.Get("Range")
	span, inBytes := strings.CutPrefix(asked, "bytes=")
	noBytes := strings.TrimRight(strings.TrimSpace(span), "0") == "-"
	if asked != "" && (r.Method != http.MethodGet || !inBytes || noBytes || strings.Contains(span, ",")) {
		r = r.Clone(r.Context())
		r.Header.Del("Range")
	}
	return r
}
