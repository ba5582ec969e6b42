package web

import (
	"cmp"
	"html"
	"net/http"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

const hitsPerResource = 5

// search finds pages, and records of every resource.
func (a *Admin) search(w http.ResponseWriter, r *http.Request) error {
	hits := view.Hits{Words: display.Printable(strings.TrimSpace(r.URL.Query().Get("q")))}
	if pages := a.pagesNamed(r, hits.Words); len(pages) > 0 {
		hits.Groups = append(hits.Groups, view.HitGroup{Title: visitOf(r).T("search.go_to"), Hits: pages})
	}
	if hits.Words != "" {
		found, err := a.api.Search(r.Context(), hits.Words, hitsPerResource)
		if err != nil {
			hits.Failure = visitOf(r).ErrorSentence(a.publicError(w, r, err))
		}
		hits.Groups = append(hits.Groups, groupHits(r, relabel(r, withNamedByKey(r, hits.Words, found)))...)
	}
	if isHtmx(r) {
		return send(w, r, http.StatusOK, view.HitList(hits))
	}
	return a.render(w, r, http.StatusOK, visitOf(r).T("search.title"), view.SearchPage(hits))
}

// pagesNamed returns the pages that have some words in their titles.
func (a *Admin) pagesNamed(r *http.Request, words string) (hits []view.Hit) {
	var lists, forms []view.Link
	for _, res := range visitOf(r).resources(r.Context()) {
		lists = append(lists, res.link())
		if words != "" && res.may(crud.ActionCreate) {
			forms = append(forms, res.newLink())
		}
	}
	for _, link := range slices.Concat(lists, a.pageLinks(r, false), a.settingsLinks(r), forms) {
		if strings.Contains(fts.Fold(link.Label), fts.Fold(words)) {
			hits = append(hits, view.Hit{Link: link})
		}
	}
	return hits
}

// withNamedByKey puts the record that words such as "Invoice 98" name before some hits, with the others of its resource.
func withNamedByKey(r *http.Request, words string, found []crud.Hit) []crud.Hit {
	for _, res := range visitOf(r).resources(r.Context()) {
		key := res.keyIn(words)
		if key == words || key == strings.TrimPrefix(words, "#") || len(res.meta.Key) == 0 {
			continue
		}
		records, _ := res.recordsWith(r.Context(), []crud.ID{key}, nil) // the other hits will do
		for id, record := range records {
			own := []crud.Hit{{Resource: res.Name(), ID: id, Label: record.Label()}}
			var others []crud.Hit
			for _, hit := range found {
				if hit.Resource != res.Name() {
					others = append(others, hit)
				} else if hit.ID != id {
					own = append(own, hit)
				}
			}
			found = slices.Concat(own, others)
		}
	}
	return found
}

// relabel gives hits the labels that the admin shows, where those are not the API's.
func relabel(r *http.Request, found []crud.Hit) []crud.Hit {
	byResource := map[string][]crud.ID{}
	for _, hit := range found {
		byResource[hit.Resource] = append(byResource[hit.Resource], hit.ID)
	}
	for name, ids := range byResource {
		res, err := visitOf(r).resource(r.Context(), name)
		if err != nil || slices.Equal(res.naming.Fields(), []string{res.meta.Label}) {
			continue
		}
		records, _ := res.recordsWith(r.Context(), ids, nil) // without them, the API's labels will do
		for i, hit := range found {
			if record, ok := records[hit.ID]; ok && hit.Resource == name {
				found[i].Label = cmp.Or(res.naming.Text(record), hit.ID)
			}
		}
	}
	return found
}

func groupHits(r *http.Request, found []crud.Hit) (groups []view.HitGroup) {
	var last string
	for _, hit := range found {
		res, err := visitOf(r).resource(r.Context(), hit.Resource)
		if err != nil || !res.may(crud.ActionGet) {
			continue
		}
		if hit.Resource != last {
			groups = append(groups, view.HitGroup{Title: res.meta.Title})
			last = hit.Resource
		}
		shown := view.Hit{Link: view.Link{Label: res.label(hit.ID, hit.Label), URL: res.recordURL(hit.ID), Icon: res.link().Icon}}
		if first, rest, _ := strings.Cut(hit.Match, " · "); unmarked(first) == hit.Label {
			shown.Marked, hit.Match = first, rest
		}
		shown.Excerpt = display.Excerpt(hit.Match)
		groups[len(groups)-1].Hits = append(groups[len(groups)-1].Hits, shown)
	}
	return groups
}

var marks = strings.NewReplacer("<mark>", "", "</mark>", "")

// unmarked returns the text of a highlight.
func unmarked(highlight string) string { return html.UnescapeString(marks.Replace(highlight)) }
