package crud

import (
	"cmp"
	"encoding/json"
	"net/http"

	"github.com/satchel/satchel/crud/internal/jsonstream"
	"github.com/satchel/satchel/crud/query"
)

func (x call) list() error {
	q, ignored, err := x.c.ParseURL(x.r.Context(), x.r.URL.RawQuery)
	if err != nil {
		return err
	}
	return x.sendList(q, ignored)
}

func (x call) query() error {
	if x.r.URL.RawQuery != "" {
		return query.Errorf("this route takes its whole query in the body, and no parameters in the URL")
	}
	body, err := x.body()
	if err != nil {
		return err
	}
	q, err := query.ParseJSON(body, x.db.settings.limits.BodyDepth)
	if err != nil {
		return err
	}
	return x.sendList(q, nil)
}

func (x call) sendList(q query.Query, ignored []string) error {
	page, err := x.c.List(x.r.Context(), q)
	if err != nil {
		return err
	}
	pagination, err := json.Marshal(page.Pagination)
	if err != nil {
		return err
	}
	jsonstream.Send(x.w, http.StatusOK, func(b []byte, out *jsonstream.Stream) []byte {
		b = streamRecords(append(b, `{"items":`...), out, page.Items)
		b = append(append(b, `,"pagination":`...), pagination...)
		if len(ignored) > 0 {
			b = appendList(append(b, `,"ignored":`...), ignored, appendText)
		}
		return append(b, '}')
	})
	return nil
}

func (x call) get() (err error) {
	var q query.Query
	if x.r.URL.RawQuery != "" {
		if q, _, err = x.c.ParseURL(x.r.Context(), x.r.URL.RawQuery); err != nil {
			return err
		}
	}
	record, err := x.c.Get(x.r.Context(), x.id, q)
	if err != nil {
		return err
	}
	if want := x.condition("If-Match"); want != "" && !want.matches(record.Version()) {
		return errStale
	}
	if held := x.condition("If-None-Match"); held != "" && record.showsOnlyItsRow() && held.matches(record.Version()) {
		x.w.Header().Set("Etag", string(record.Version()))
		x.w.WriteHeader(http.StatusNotModified)
		return nil
	}
	return x.send(http.StatusOK, record, nil)
}

func (x call) history() error {
	params, err := x.params("page", "limit")
	if err != nil {
		return err
	}
	number, pageErr := params.number("page", 1, 1)
	limit, err := params.number("limit", 1, 0)
	if err = cmp.Or(pageErr, err); err != nil {
		return err
	}
	page, err := x.c.History(x.r.Context(), x.id, number, limit)
	if err != nil {
		return err
	}
	// Neither fails: the values have been read from JSON.
	jsonstream.Send(x.w, http.StatusOK, func(b []byte, out *jsonstream.Stream) []byte {
		b = appendList(append(b, `{"items":`...), page.Items, func(r Revision, b []byte) []byte {
			b, _ = appendValue(b, r)
			return out.Drain(b)
		})
		b, _ = appendValue(append(b, `,"pagination":`...), page.Pagination)
		return append(b, '}')
	})
	return nil
}

func (x call) lookup() error {
	choose, err := x.chooser("q", "limit", "offset")
	if err != nil {
		return err
	}
	choices, err := x.c.Lookup(x.r.Context(), choose.ChoiceQuery)
	return x.sendUnder("items", choices, err)
}

func (x call) options() error {
	choose, err := x.chooser("field", "q", "filter_value", "limit", "offset")
	if err != nil {
		return err
	}
	choices, err := x.c.Options(x.r.Context(), choose.field, choose.ChoiceQuery)
	return x.sendUnder("items", choices, err)
}

// A chooser is the parameters of a picker's request.
type chooser struct {
	ChoiceQuery
	field string
}

func (x call) chooser(allowed ...string) (choose chooser, err error) {
	params, err := x.params(allowed...)
	if err != nil {
		return choose, err
	}
	choose.field, choose.Search, choose.Within = params["field"], params["q"], params["filter_value"]
	if choose.Limit, err = params.number("limit", 1, 0); err != nil {
		return choose, err
	}
	choose.Offset, err = params.number("offset", 0, 0)
	return choose, err
}

func (x exchange) send(status int, record Record, err error) error {
	if err == nil {
		x.w.Header().Set("Etag", string(record.Version()))
		jsonstream.Send(x.w, status, record.streamJSON)
	}
	return err
}
