package web

import (
	"context"
	"slices"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/view"
)

// dependentMessages says one thing about the records that refer to a deleted one: if the
// admin serves their resource, if it does not, and if the caller may not see them.
type dependentMessages struct{ named, unnamed, hidden string }

// messagesFor returns those for a consequence, and whether it is an obstacle.
func messagesFor(c crud.Consequence) (messages dependentMessages, obstacle bool) {
	switch {
	case c.Rule == "" && c.Link:
		return dependentMessages{named: "deletion.keeps_links", unnamed: "deletion.keeps_others"}, false
	case c.Rule == "":
		return dependentMessages{named: "deletion.keeps", unnamed: "deletion.keeps_others"}, false
	case c.Link:
		return dependentMessages{named: "deletion.removes_links", unnamed: "deletion.unlinks_others"}, false
	case c.Rule == model.Cascade:
		return dependentMessages{"deletion.cascades", "deletion.cascades_to_others", "deletion.cascades_to_hidden"}, false
	case c.Rule == model.SetNull:
		return dependentMessages{"deletion.unlinks", "deletion.unlinks_others", "deletion.unlinks_hidden"}, false
	}
	return dependentMessages{"record.count", "deletion.others", "deletion.hidden"}, true
}

// addConsequences tells a question what deleting a query's matches would do to other records.
func (res resource) addConsequences(ctx context.Context, d *view.Deletion, q query.Query, ids []crud.ID) error {
	all, err := res.Consequences(ctx, q)
	if err != nil {
		return err
	}
	for _, c := range all {
		messages, isObstacle := messagesFor(c)
		line, peer, served := res.visit.describe(ctx, c, messages)
		if served {
			line.URL = res.referrersURL(peer, c, ids)
		}
		if !isObstacle {
			d.Effects = append(d.Effects, line)
			continue
		}
		if served {
			if line.Records, err = peer.linksTo(ctx, c.First); err != nil {
				return err
			}
			line.More = c.Count - int64(len(line.Records))
			line.Advice = peer.adviceOnTrash(c)
		}
		d.Obstacles = append(d.Obstacles, line)
	}
	return nil
}

// describe words a consequence, and returns its records' resource if the admin serves that.
func (v *visit) describe(ctx context.Context, c crud.Consequence, m dependentMessages) (line view.Consequence, res resource, served bool) {
	if c.Collection == nil {
		return view.Consequence{Text: v.T(m.hidden)}, res, false
	}
	res, err := v.resource(ctx, c.Collection.Name())
	served = err == nil && res.Collection == c.Collection
	line.Text = v.T(m.unnamed, i18n.Count(c.Count))
	if served {
		line.Text = res.counted(m.named, c.Count)
	}
	if c.Trashed > 0 {
		line.Text = v.T("deletion.with_trashed", i18n.Text("line", line.Text), i18n.Count(c.Trashed))
	}
	if c.AtLeast {
		line.Text = v.T("deletion.at_least", i18n.Text("line", line.Text))
	}
	return line, res, served
}

// referrersURL returns the list of just those of a peer's records that a consequence is about, or "" if no filter chooses them.
func (res resource) referrersURL(peer resource, c crud.Consequence, ids []crud.ID) string {
	f := peer.meta.Field(c.Field)
	if f == nil || !f.Can.Filter || len(ids) == 0 || len(res.meta.Key) != 1 {
		return ""
	}
	if relation := peer.meta.Relation(f.Relation); relation == nil || !slices.Equal(relation.TargetFields, res.meta.Key) {
		return ""
	}
	list := listView{path: peer.url}.filteredBy(query.Field(f.Name).In(asValues(ids)...))
	if len(ids) == 1 {
		list.where[0] = query.Field(f.Name).Eq(ids[0])
	}
	if c.Trashed == c.Count {
		list.deleted = query.OnlyDeleted
	} else if c.Trashed > 0 {
		list.deleted = query.WithDeleted
	}
	return list.url()
}

func (res resource) adviceOnTrash(c crud.Consequence) string {
	switch {
	case c.Trashed == 0:
		return ""
	case res.meta.Purge:
		return res.visit.T("deletion.purge_first", res.nouns())
	}
	return res.visit.T("deletion.restore_first", res.nouns())
}

// linksTo names some records, in the trash too. Those that the caller cannot list are missing.
func (res resource) linksTo(ctx context.Context, ids []crud.ID) (links []view.Link, err error) {
	if len(ids) == 0 {
		return nil, nil
	}
	q := query.Query{Where: []query.Condition{res.HasID(ids...)}, Page: 1, Limit: len(ids), SkipCount: true}
	page, err := res.List(ctx, res.withTrash(res.selecting(q, nil)))
	if err != nil {
		return nil, ignoreClientError(err)
	}
	titles, err := res.titlesOf(ctx, page.Items...)
	for i, record := range page.Items {
		link := view.Link{Label: res.markTrashed(record, titles[i])}
		if res.may(crud.ActionGet) {
			link.URL = res.recordURL(record.ID())
		}
		links = append(links, link)
	}
	return links, err
}
