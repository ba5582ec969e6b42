package web

import (
	"encoding/json"
	"net/http"
	"strconv"

	"github.com/satchel/satchel/web/internal/form"
)

// pickerAnswer is what a picker's script gets. Keys are sent as text, as a script would round large numbers.
type pickerAnswer struct {
	Options []form.Option `json:"options"`
	// Next has the parameters that ask for the next page, if there is one.
	Next string `json:"next,omitempty"`
	// Meant is the one record that the words name. Problem says why there is none.
	Meant   *form.Option `json:"meant,omitempty"`
	Problem string       `json:"problem,omitempty"`
}

// sendOptions answers a picker's search, or tells it of the record that its dialog has created.
func sendOptions(w http.ResponseWriter, r *http.Request, res resource) error {
	ctx, params := r.Context(), r.URL.Query()
	p, err := res.picker(ctx, params.Get("field"), params.Get("filter_value"))
	if err != nil {
		return err
	}
	offset, _ := strconv.Atoi(params.Get("offset")) // a malformed one is 0
	a := ask{words: params.Get("q"), offset: max(offset, 0), wide: params.Has("wide")}
	var o offer
	if params.Has(createdParam) {
		o, err = p.created(ctx, params.Get(createdParam))
	} else {
		o, err = p.offer(ctx, a)
	}
	if err != nil {
		return err
	}
	answer := pickerAnswer{Options: append([]form.Option{}, o.options...)}
	if o.next != nil {
		answer.Next = "offset=" + strconv.Itoa(o.next.offset)
	}
	if o.next != nil && o.next.wide {
		answer.Next += "&wide"
	}
	if typed := p.meant(o, a.words); typed.NamesOne() {
		answer.Meant = &typed.Candidates[0]
	} else if a.words != "" {
		answer.Problem = res.visit.FieldProblem(res.labelFor(p.name), typed.Problem(res.visit.Locale))
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(answer) // it fails only if the client has gone
	return nil
}
