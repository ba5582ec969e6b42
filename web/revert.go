package web

import (
	"net/http"
	"net/url"
	"strconv"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
)

// After a revert, the history's address names the fields that were not brought back. A notice would fade too soon.
const goneParam, keptParam = "gone", "kept"

func (res resource) revertURL(record crud.Record, to crud.Moment) string {
	params := url.Values{"revision": {strconv.FormatInt(to.Revision, 10)}, "version": {string(record.Version())}}
	if to.Before {
		params.Set("before", "true")
	}
	return withParams(res.recordURL(record.ID())+"/_revert", params)
}

func (a *Admin) revert(w http.ResponseWriter, r *http.Request, res resource) error {
	if _, err := res.action(r.Context(), crud.ActionUpdate); err != nil {
		return err
	}
	params := r.URL.Query()
	to := crud.Moment{Before: params.Get("before") == "true"}
	to.Revision, _ = strconv.ParseInt(params.Get("revision"), 10, 64) // a malformed number is 0, which no revision has
	record, missed, err := res.RevertTo(r.Context(), res.idOf(r), to, crud.Version(params.Get("version")))
	if crud.CodeOf(err) == crud.CodePreconditionFailed {
		err = pagekit.Error(r.Context(), crud.CodeConflict, "history.changed_since")
	}
	if err != nil {
		return res.renderHistory(w, r, err)
	}
	notice, outcome := "history.revert_done", url.Values{}
	for _, one := range missed {
		notice = "history.revert_done_in_part"
		if one.Gone {
			outcome.Add(goneParam, one.Field)
		} else {
			outcome.Add(keptParam, one.Field)
		}
	}
	return notify(w, r, withParams(res.recordURL(record.ID())+historyPath, outcome), notice, res.noun())
}

// unreverted says why each of the fields that an address names was not brought back.
func (res resource) unreverted(params url.Values) (lines []string) {
	for _, param := range []string{goneParam, keptParam} {
		for _, name := range params[param] {
			f, id := res.meta.Field(name), "history.missed_fixed"
			switch {
			case f == nil && res.meta.Relation(name) == nil:
				continue
			case param == goneParam && f == nil:
				id = "history.missed_links"
			case param == goneParam:
				id = "history.missed_reference"
			case f != nil && f.Type == model.KindFile:
				id = "history.missed_file"
			}
			lines = append(lines, res.visit.T(id, i18n.Text("field", res.labelFor(name))))
		}
	}
	return lines
}
