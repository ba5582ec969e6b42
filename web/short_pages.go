package web

import (
	"net/http"
	"strconv"

	"github.com/satchel/satchel/internal/budget"
)

// A page whose records are too large for one answer is shown again with a tenth as many,
// and its pager keeps to that.
const (
	shortParam  = "short"
	shortFactor = 10
)

func isShort(r *http.Request) bool { return r.URL.Query().Has(shortParam) }

// sizeOfPage returns the usual size, or that of a short page.
func sizeOfPage(usual int, short bool) int {
	if short {
		return usual / shortFactor
	}
	return usual
}

// orShorten returns err, unless it says that the page at path is too large. Then it
// redirects to the short page that begins with the same record.
func orShorten(w http.ResponseWriter, r *http.Request, path string, err error) error {
	if !budget.IsTooLarge(err) || isShort(r) || r.Method != http.MethodGet {
		return err
	}
	params := r.URL.Query()
	params.Set(shortParam, "true")
	params.Set("page", strconv.Itoa((pageNumber(r)-1)*shortFactor+1))
	return redirect(w, r, withParams(path, params))
}
