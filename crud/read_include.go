package crud

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/memory"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// maxIncludePaths bounds, with their depth, the queries that one request makes.
const maxIncludePaths = 32

// An inclusion is one relation whose records are to be shown with their owners.
type inclusion struct {
	step   sqlgen.Step
	target *Collection
	shape  *shape
	query  *sqlgen.Include
	// most is how many records one owner shows.
	most int
	// found holds the rows that were last fetched, by the key that leads to them.
	found map[string][][]driver.Value
}

// addIncludes checks the paths of an include, and adds them to a shape.
func (c *Collection) addIncludes(s *shape, source sqlgen.Source, paths []string) error {
	if len(paths) > maxIncludePaths {
		return query.Errorf("include may have at most %d paths", maxIncludePaths)
	}
	for _, path := range paths {
		steps, err := c.includePath(source, path)
		if err != nil {
			return err
		}
		owner, shape := c, s
		for _, step := range steps {
			in, err := owner.include(shape, step)
			if err != nil {
				return err
			}
			owner, shape = in.target, in.shape
		}
	}
	return nil
}

func (c *Collection) includePath(source sqlgen.Source, path string) (steps []sqlgen.Step, err error) {
	for rest := path; rest != "" || steps == nil; {
		var step sqlgen.Step
		step, rest, err = includable(source).Step(rest)
		switch most := c.db.settings.limits.RelationDepth; {
		case source.Presented:
			return nil, query.Errorf("cannot include %.200q; records of %s have one fixed shape", path, source.Model.Name)
		case errors.Is(err, sqlgen.ErrClosed):
			names := strings.Join(includable(source).Relations(func(*model.Relation) bool { return true }), ", ")
			return nil, query.Errorf("cannot include %.200q; %s can include %s", path, source.Model.Name, cmp.Or(names, "nothing"))
		case err != nil:
			return nil, err
		case len(steps) == most:
			return nil, query.Errorf("cannot include %.200q; a path may follow at most %d relations", path, most)
		}
		steps = append(steps, step)
		source = step.Target
	}
	return steps, nil
}

// includable closes the relations that outsiders may not include.
func includable(source sqlgen.Source) sqlgen.Source {
	follow := source.Follow
	source.Follow = func(r *model.Relation) (sqlgen.Step, error) {
		if !r.Expandable && source.Reach == sqlgen.Listed {
			return sqlgen.Step{}, sqlgen.ErrClosed
		}
		return follow(r)
	}
	return source
}

// include returns a shape's inclusion of a relation, and adds it if need be.
func (c *Collection) include(s *shape, step sqlgen.Step) (in *inclusion, err error) {
	if in := s.inclusion(step.Name); in != nil {
		return in, nil
	}
	target := c.peers[step.Relation.Target]
	in = &inclusion{step: step, target: target, shape: target.wholeShape(step.Target), most: 1}
	in.shape.versioned = !target.hasLinks()
	if step.Many() {
		in.most = c.db.settings.limits.IncludedChildren
	}
	in.query, err = step.Include(target.order)
	s.includes = append(s.includes, in)
	return in, err
}

func (s *shape) inclusion(name string) *inclusion {
	for _, in := range s.includes {
		if in.step.Name == name {
			return in
		}
	}
	return nil
}

// forgetIncluded lets go of the rows that were last fetched.
func (s *shape) forgetIncluded() {
	for _, in := range s.includes {
		in.found = nil
		in.shape.forgetIncluded()
	}
}

// A fetcher reads the included rows of one answer.
type fetcher struct {
	conn  store.Conn
	meter *memory.Meter
	// limit bounds the records in the answer, and count is those found so far.
	limit, count int
}

// fetch reads what a shape includes for some rows, with one query for each relation.
func (f *fetcher) fetch(ctx context.Context, s *shape, rows [][]driver.Value) error {
	for _, in := range s.includes {
		before := f.meter.Used()
		if err := f.read(ctx, in, rows); err != nil {
			return err
		}
		// A record is read once, and counts each time that it is shown.
		var all [][]driver.Value
		var bytes int64
		for _, row := range rows {
			related, _ := in.of(row)
			f.count += len(related)
			if f.count > f.limit {
				return f.tooMany()
			}
			for _, shown := range related {
				bytes += store.SizeOf(shown)
			}
			all = append(all, related...)
		}
		if err := f.meter.Add(max(0, bytes-(f.meter.Used()-before))); err != nil {
			return err
		}
		if err := f.fetch(ctx, in.shape, all); err != nil {
			return err
		}
	}
	return nil
}

func (f *fetcher) tooMany() error {
	return query.Errorf("include would add more than %d records to the answer; include less, or lower limit", f.limit)
}

func (f *fetcher) read(ctx context.Context, in *inclusion, owners [][]driver.Value) error {
	in.found = map[string][][]driver.Value{}
	var keys [][]driver.Value
	for _, row := range owners {
		key := valuesIn(row, in.step.Fields)
		if _, seen := in.found[mapKey(key)]; !seen && !slices.Contains(key, nil) {
			in.found[mapKey(key)] = nil
			keys = append(keys, key)
		}
	}
	// One row more than is shown is read for each owner, to learn whether its list is cut.
	room := f.limit - f.count + len(keys)
	for chunk := range slices.Chunk(keys, in.query.MaxKeys()) {
		rows, err := f.conn.Query(ctx, in.query.Rows(chunk, in.most+1, room+1))
		if err != nil {
			return err
		}
		room -= len(rows.Values)
		if room < 0 {
			return f.tooMany()
		}
		for _, row := range rows.Values {
			key := mapKey(chunk[store.Int(row[len(row)-1])])
			in.found[key] = append(in.found[key], row)
		}
	}
	return nil
}

// of returns the rows to show with an owner, and whether it has more.
func (in *inclusion) of(owner []driver.Value) (rows [][]driver.Value, cut bool) {
	rows = in.found[mapKey(valuesIn(owner, in.step.Fields))]
	return rows[:min(len(rows), in.most)], in.step.Many() && len(rows) > in.most
}

func valuesIn(row []driver.Value, fields []*model.Field) []driver.Value {
	found := make([]driver.Value, len(fields))
	for i, f := range fields {
		found[i] = row[f.Position]
	}
	return found
}

func mapKey(stored []driver.Value) string { return string(values.AppendBinary(nil, stored)) }
