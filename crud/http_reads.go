package crud

import (
	"cmp"
	"encoding/json"
	"net/http"

	"github.com/satchel/satchel/crud/internal/jsonstream"
	"github.com/satchel/satchel/crud/internal/values"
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
	q, err := x.bodyQuery()
	if err != nil {
		return err
	}
	return x.sendList(q, nil)
}

// bodyQuery reads the structured query that is the request's body.
func (x call) bodyQuery() (query.Query, error) {
	body, err := x.body()
	if err != nil {
		return query.Query{}, err
	}
	return query.ParseJSON(body, x.db.settings.limits.BodyDepth)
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
			b = values.AppendStrings(append(b, `,"ignored":`...), ignored)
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
	if cached := x.condition("If-None-Match"); cached != "" && record.showsOnlyItsRow() && cached.matches(record.Version()) {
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
	limit, limitErr := params.number("limit", 1, 0)
	if err := cmp.Or(pageErr, limitErr); err != nil {
		return err
	}
	page, err := x.c.History(x.r.Context(), x.id, number, limit)
	if err != nil {
		return err
	}
	// Encoding cannot fail, as the values have been read from JSON.
	jsonstream.Send(x.w, http.StatusOK, func(b []byte, out *jsonstream.Stream) []byte {
		b = values.AppendList(append(b, `{"items":`...), page.Items, func(r Revision, b []byte) []byte {
			b, _ = values.AppendGo(b, r)
			return out.Drain(b)
		})
		b, _ = values.AppendGo(append(b, `,"pagination":`...), page.Pagination)
		return append(b, '}')
	})
	return nil
}

func (x call) lookup() error {
	pick, _, err := x.choiceQuery("q", "limit", "offset")
	if err != nil {
		return err
	}
	choices, err := x.c.Lookup(x.r.Context(), pick)
	return x.sendUnder("items", choices, err)
}

func (x call) options() error {
	pick, field, err := x.choiceQuery("field", "q", "filter_value", "limit", "offset")
	if err != nil {
		return err
	}
	choices, err := x.c.Options(x.r.Context(), field, pick)
	return x.sendUnder("items", choices, err)
}

// choiceQuery reads the parameters of a picker's request.
func (x call) choiceQuery(allowed ...string) (pick ChoiceQuery, field string, err error) {
	params, err := x.params(allowed...)
	if err != nil {
		return pick, "", err
	}
	limit, limitErr := params.number("limit", 1, 0)
	offset, offsetErr := params.number("offset", 0, 0)
	pick = ChoiceQuery{Search: params["q"], Within: params["filter_value"], Limit: limit, Offset: offset}
	return pick, params["field"], cmp.Or(limitErr, offsetErr)
}

func (x exchange) send(status int, record Record, err error) error {
	if err != nil {
		return err
	}
	x.w.Header().Set("Etag", string(record.Version()))
	jsonstream.Send(x.w, status, record.streamJSON)
	return nil
}
