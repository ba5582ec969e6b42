package router_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/satchel/satchel/app/internal/router"
)

func TestOnlyListedRoutesAreServed(t *testing.T) {
	teapot := func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) }
	register := func(mux *http.ServeMux) {
		mux.HandleFunc("GET /named", teapot)
		mux.HandleFunc("/tree/", teapot)
		mux.HandleFunc("GET /unnamed", teapot)
	}
	var rt router.Router
	if err := rt.Adopt(register, "GET /named", "/tree/"); err != nil {
		t.Fatal(err)
	}
	if rt.Adopt(register, "GET /tree/leaf") == nil {
		t.Error("a pattern that the package lacks was adopted")
	}
	if rt.Handle("GET /named", http.HandlerFunc(teapot)) == nil {
		t.Error("a pattern was added twice")
	}

	if got, want := rt.Patterns(), []string{"GET /named", "/tree/"}; !slices.Equal(got, want) {
		t.Errorf("got the patterns %q, want %q", got, want)
	}
	for path, want := range map[string]int{"/named": http.StatusTeapot, "/tree/leaf": http.StatusTeapot, "/unnamed": http.StatusNotFound} {
		w := httptest.NewRecorder()
		rt.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
		if w.Code != want {
			t.Errorf("%s: got status %d, want %d", path, w.Code, want)
		}
	}
}
