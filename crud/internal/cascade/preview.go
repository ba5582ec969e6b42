package cascade

import (
	"context"
	"slices"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// maxDepth is how many cascades a preview follows, one below the other. Each nests its query once more.
const maxDepth = 8

// maxPaths is how many ways to one group a preview follows further. Where a table refers to itself twice, each level doubles them.
const maxPaths = 16

// A Group is the rows of one resource to which a deletion would do the same.
type Group struct {
	Model *model.Model
	Rule  model.OnDelete
	// Link is set if they would lose links, and not a reference of their own.
	Link bool
	// Deep is set if the cascade may go on beyond the rows that were followed.
	Deep bool

	paths []path
}

// A path leads from some rows that are to go to those that refer to them, or are linked to them.
type path struct {
	from  *sqlgen.List
	depth int
	ref   reference
	link  link
	// except is set if it leads back to some of the rows whose deletion was asked about. Those are left out.
	except *sqlgen.List
}

// LinkRows gives the rows of a relation's link table that count.
type LinkRows func(*model.Relation) sqlgen.Source

func (p path) rows(source sqlgen.Source, links LinkRows) (*sqlgen.List, error) {
	rows, err := p.reached(source, links)
	if err != nil || p.except == nil {
		return rows, err
	}
	return rows.Except(p.except), nil
}

func (p path) reached(source sqlgen.Source, links LinkRows) (*sqlgen.List, error) {
	r := p.link.Relation
	if r == nil {
		return p.from.Referrers(p.ref.to, source, p.ref.by)
	}
	pairs, err := p.from.Referrers(model.Columns(r.TargetFields), links(r), r.Link.TargetFields)
	if err != nil {
		return nil, err
	}
	return pairs.Referrers(model.Columns(r.Link.Fields), source, r.Fields)
}

// Rows returns those of a source's rows that are in the group, each once.
func (g *Group) Rows(source sqlgen.Source, links LinkRows) (*sqlgen.List, error) {
	lists := make([]*sqlgen.List, len(g.paths))
	for i, p := range g.paths {
		var err error
		if lists[i], err = p.rows(source, links); err != nil {
			return nil, err
		}
	}
	return sqlgen.Union(lists), nil
}

// By returns the one field by which all of the group refer to the deleted rows themselves, or nil.
func (g *Group) By() *model.Field {
	if first := g.paths[0]; len(g.paths) == 1 && first.depth == 0 && len(first.ref.by) == 1 {
		return first.ref.by[0]
	}
	return nil
}

// Preview returns what deleting some rows of a table would touch. Unless cascades
// is set, it stops at the rows that refer to those directly.
func (g *Graph) Preview(ctx context.Context, s *store.Store, table string, rows *sqlgen.List, cascades bool) ([]*Group, error) {
	p := preview{Graph: g, store: s, table: table, deleted: rows, cascades: cascades}
	err := p.below(ctx, table, rows, 0)
	return p.groups, err
}

type preview struct {
	*Graph
	store    *store.Store
	table    string
	deleted  *sqlgen.List
	cascades bool
	groups   []*Group
}

func (p *preview) below(ctx context.Context, table string, rows *sqlgen.List, depth int) error {
	for _, l := range p.links[table] {
		if _, _, err := p.add(ctx, l.owner, model.SetNull, path{from: rows, depth: depth, link: l}); err != nil {
			return err
		}
	}
	for _, ref := range p.references[table] {
		if ref.child.IsLink && ref.rule == model.Cascade {
			continue
		}
		group, children, err := p.add(ctx, ref.child, ref.rule, path{from: rows, depth: depth, ref: ref})
		switch {
		case err != nil:
			return err
		case group == nil || ref.rule != model.Cascade || !p.cascades:
		case depth == maxDepth || len(group.paths) > maxPaths:
			group.Deep = true
		default:
			if err := p.below(ctx, ref.child.Model.Table, children, depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// add adds a path to its group, and returns that with the path's rows. It returns nil if the path leads to none.
func (p *preview) add(ctx context.Context, res *Resource, rule model.OnDelete, way path) (*Group, *sqlgen.List, error) {
	rows, err := way.rows(sqlgen.Source{Table: res.Table}, func(*model.Relation) sqlgen.Source {
		return sqlgen.Source{Table: way.link.through.Table}
	})
	if err != nil {
		return nil, nil, err
	}
	count, err := p.count(ctx, rows)
	if err != nil || count == 0 {
		return nil, nil, err
	}
	if res.Model.Table == p.table {
		others, err := p.count(ctx, rows.Except(p.deleted))
		if err != nil || others == 0 {
			return nil, nil, err
		}
		if others < count {
			way.except, rows = p.deleted, rows.Except(p.deleted)
		}
	}
	isLink := way.link.Relation != nil
	i := slices.IndexFunc(p.groups, func(g *Group) bool { return g.Model == res.Model && g.Rule == rule && g.Link == isLink })
	if i < 0 {
		i = len(p.groups)
		p.groups = append(p.groups, &Group{Model: res.Model, Rule: rule, Link: isLink})
	}
	p.groups[i].paths = append(p.groups[i].paths, way)
	return p.groups[i], rows, nil
}

func (p *preview) count(ctx context.Context, rows *sqlgen.List) (int64, error) {
	count, err := p.store.Query(ctx, rows.Count())
	return store.Int(count.First()), err
}
