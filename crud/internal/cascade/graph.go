// Package cascade follows a deletion along the foreign keys that the resources know of: beforehand, to say
// what it would touch, and within its transaction, to find what the database has done to other rows.
// It writes nothing, and knows nothing of who may see a row.
package cascade

import (
	"slices"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/model"
)

// A Resource is a table, and what is recorded of its rows. Several may share a table.
type Resource struct {
	*sqlgen.Table
	History, Live bool
	// Lockable is set if the database lets its rows be locked.
	Lockable bool
	// IsLink marks the link table of a relation, which has no resource of its own.
	IsLink bool
}

func (r *Resource) isRecorded() bool { return r.History || r.Live }

// A reference is a foreign key from a resource.
type reference struct {
	child *Resource
	by    []*model.Field
	// to names the columns that are referred to.
	to   []string
	rule model.OnDelete
	// overlaps is set if its table has another with the same rule, so that a row may be reached by both.
	overlaps bool
}

// A link is a many-to-many relation, whose owner loses a record when that is deleted.
type link struct {
	*model.Relation
	owner, through, target *Resource
}

// A Graph is the foreign keys between some resources. It does not change.
type Graph struct {
	// references and links are listed under the table to which they lead. recorded is
	// references again, each from the resource that records the most of its table.
	references, recorded map[string][]reference
	links                map[string][]link
	// followed has the tables in which a deletion can touch a row that is recorded.
	followed map[string]bool
}

// NewGraph finds the foreign keys between resources, whichever side declares them.
func NewGraph(resources []*Resource) *Graph {
	g := &Graph{
		references: map[string][]reference{}, recorded: map[string][]reference{},
		links: map[string][]link{}, followed: map[string]bool{},
	}
	byModel, byTable := map[*model.Model]*Resource{}, map[string][]*Resource{}
	for _, res := range resources {
		byModel[res.Model] = res
		byTable[res.Model.Table] = append(byTable[res.Model.Table], res)
	}
	// The side that belongs to the other comes first, as it has the rule.
	for _, res := range resources {
		for _, r := range res.Model.Relations {
			if r.Kind == model.BelongsTo {
				g.addReference(r.Target.Table, reference{child: res, by: r.Fields, to: model.Columns(r.TargetFields), rule: r.OnDelete})
			}
		}
	}
	for _, res := range resources {
		for _, r := range res.Model.Relations {
			switch {
			case r.Link != nil:
				g.addLink(link{Relation: r, owner: res, through: byModel[r.Link.Model], target: byModel[r.Target]})
			case r.Kind != model.BelongsTo:
				ref := reference{child: byModel[r.Target], by: r.TargetFields, to: model.Columns(r.Fields), rule: model.Restrict}
				g.addReference(res.Model.Table, ref)
			}
		}
	}
	type way struct {
		table string
		rule  model.OnDelete
	}
	ways := map[way]int{}
	for _, references := range g.references {
		for _, ref := range references {
			ways[way{ref.child.Model.Table, ref.rule}]++
		}
	}
	for table, references := range g.references {
		for _, ref := range references {
			ref.overlaps = ways[way{ref.child.Model.Table, ref.rule}] > 1
			g.recorded[table] = append(g.recorded[table], ref.preferHistory(byTable[ref.child.Model.Table]))
		}
	}
	g.markFollowed()
	return g
}

func (ref reference) isFrom(table string, by []*model.Field) bool {
	return ref.child.Model.Table == table && slices.Equal(model.Columns(ref.by), model.Columns(by))
}

func (g *Graph) addReference(table string, ref reference) {
	if ref.child == nil {
		return
	}
	if !slices.ContainsFunc(g.references[table], func(other reference) bool { return other.isFrom(ref.child.Model.Table, ref.by) }) {
		g.references[table] = append(g.references[table], ref)
	}
}

// addLink adds a relation, unless its links keep their targets from being deleted.
func (g *Graph) addLink(l link) {
	table := l.Target.Table
	givesWay := slices.ContainsFunc(g.references[table], func(ref reference) bool {
		return ref.isFrom(l.Link.Model.Table, l.Link.TargetFields) && (ref.rule == model.Cascade || ref.rule == model.SetNull)
	})
	if !givesWay || l.Hidden || l.through == nil || l.target == nil {
		return
	}
	same := slices.IndexFunc(g.links[table], func(other link) bool {
		return other.Link.Model.Table == l.Link.Model.Table && slices.Equal(model.Columns(other.Link.Fields), model.Columns(l.Link.Fields))
	})
	switch {
	case same < 0:
		g.links[table] = append(g.links[table], l)
	case l.owner.History && !g.links[table][same].owner.History:
		g.links[table][same] = l
	}
}

// preferHistory returns the reference from one of its table's resources that keeps history, if there is one.
func (ref reference) preferHistory(sameTable []*Resource) reference {
	for _, other := range sameTable {
		if by := fieldsOf(other.Model, model.Columns(ref.by)); other.History && !ref.child.History && by != nil {
			ref.child, ref.by = other, by
		}
	}
	return ref
}

// fieldsOf returns the fields of some columns, or nil if the model lacks one.
func fieldsOf(m *model.Model, columns []string) []*model.Field {
	fields := make([]*model.Field, len(columns))
	for i, column := range columns {
		if fields[i] = m.Column(column); fields[i] == nil {
			return nil
		}
	}
	return fields
}

func (g *Graph) markFollowed() {
	for table, links := range g.links {
		g.followed[table] = slices.ContainsFunc(links, func(l link) bool { return l.owner.isRecorded() })
	}
	for grown := true; grown; {
		grown = false
		for table, references := range g.recorded {
			if !g.followed[table] && slices.ContainsFunc(references, g.leadsToRecords) {
				g.followed[table], grown = true, true
			}
		}
	}
}

// leadsToRecords reports whether a deletion can touch a recorded row by way of a reference.
func (g *Graph) leadsToRecords(ref reference) bool {
	if ref.rule == model.Cascade {
		return ref.child.isRecorded() || g.followed[ref.child.Model.Table]
	}
	return ref.rule == model.SetNull && ref.child.isRecorded()
}
