// Package dialect holds what the wire formats of other systems have in common:
// routing, reading a request, and answering in an envelope that is not ours.
//
// A dialect only translates. It parses a request into a query or an input, calls
// a [crud.Collection], and renders the result, so it has no SQL and no access rule.
package dialect

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/budget"
)

// A Host is the app whose resources a dialect serves.
type Host struct {
	API *crud.API
	// CatchUp mounts what other processes have added.
	CatchUp func()
}

// A Handler serves one route. If it returns an error, it has written nothing.
type Handler func(Call) error

// A Server serves one dialect under a prefix.
type Server struct {
	Host
	Prefix string
	// Routes is by a method and a path below the prefix, as in "GET /dynamic/{model}".
	Routes map[string]Handler
	// Failure returns the status and the body of the answer to an error. public
	// is the part of it that the caller may be shown.
	Failure func(err error, public *crud.Error) (status int, body any)
}

// Register adds the prefix, and all below it, to a mux.
func (s *Server) Register(outer *http.ServeMux) {
	byPath := map[string]map[string]Handler{}
	for pattern, handler := range s.Routes {
		method, path, _ := strings.Cut(pattern, " ")
		if byPath[path] == nil {
			byPath[path] = map[string]Handler{}
		}
		byPath[path][method] = handler
		if method == http.MethodGet {
			byPath[path][http.MethodHead] = handler
		}
	}
	// A mux of its own keeps the wildcards from conflicting with the app's routes.
	mux := http.NewServeMux()
	for path, methods := range byPath {
		mux.Handle(s.Prefix+path, s.route(methods))
		mux.Handle(s.Prefix+path+"/{$}", s.route(methods))
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		s.WriteError(w, r, crud.Errorf(crud.CodeNotFound, "there is no such route"))
	})
	outer.Handle(s.Prefix, mux)
	outer.Handle(s.Prefix+"/", mux)
}

// answerCopies is how many copies of an answer's records a dialect holds in memory while it builds its envelope.
const answerCopies = 4

func (s *Server) route(methods map[string]Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var err error
		if handler := methods[r.Method]; handler != nil {
			err = handler(Call{Host: s.Host, W: w, R: r.WithContext(budget.WithCopies(r.Context(), answerCopies))})
		} else {
			err = crud.Errorf(crud.CodeMethodNotAllowed, "%.20s is not allowed here", r.Method)
		}
		if crud.CodeOf(err) == crud.CodeMethodNotAllowed {
			others := slices.DeleteFunc(slices.Sorted(maps.Keys(methods)), func(method string) bool { return method == r.Method })
			w.Header().Set("Allow", strings.Join(others, ", "))
		}
		if err != nil {
			s.WriteError(w, r, err)
		}
	}
}

// WriteError answers a request with the dialect's envelope for errors.
func (s *Server) WriteError(w http.ResponseWriter, r *http.Request, err error) {
	public := s.API.DB().ReportError(w, r, err)
	_ = Call{W: w}.Send(s.Failure(err, public)) // the body has only strings, which always encode
}
