package crud

import (
	"context"
	"database/sql/driver"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/exporter"
	"github.com/satchel/satchel/crud/internal/labeltext"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// An exportLabeller words an export's values as [ExportOptions.Labels] asks.
type exportLabeller struct {
	*plan
	wordings map[string]exporter.Wording
	lists    map[string]func(members []Record) string
	// parents has the labels for each column that refers to a record.
	parents map[*model.Field]*labelSource
}

// labeller prepares the wording of a plan's columns, and lifts the limit on its lists of linked records.
func (p *plan) labeller(ctx context.Context, authors func(userID string) string) (*exportLabeller, error) {
	meta, err := p.Meta(ctx)
	if err != nil {
		return nil, err
	}
	l := &exportLabeller{
		plan: p, wordings: map[string]exporter.Wording{}, lists: map[string]func([]Record) string{}, parents: map[*model.Field]*labelSource{},
	}
	for _, column := range p.shape.fields {
		described := meta.Field(p.ownFieldOf(column))
		switch {
		case described == nil:
		case described.Relation != "":
			err = l.wordParent(ctx, column, p.model.Relation(described.Relation))
		case len(described.Options) > 0:
			l.wordChoices(column, described.Options)
		case described.Type == model.KindFile:
			l.wordings[column.Name] = exporter.Wording{Header: column.Name, Of: fileName}
		case described.Field.Role == model.RoleAuthor && authors != nil:
			l.wordAuthor(column, authors)
		case described.Field.Storage.Holds != "" && !described.Field.Key:
			l.wordings[column.Name] = exporter.Wording{Header: column.Name, Of: described.Field.Meaning}
		}
		if err != nil {
			return nil, err
		}
	}
	for _, in := range p.shape.includes {
		if err := l.wordList(ctx, in); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// ownFieldOf names the field whose values a column has, or is "" for an alias, a period or an aggregate.
func (p *plan) ownFieldOf(column *model.Field) string {
	if !p.shape.grouped && column.Position < len(p.model.Fields) {
		return column.Name
	}
	at := slices.Index(p.shape.fields, column)
	if at >= len(p.query.GroupBy) || p.query.GroupBy[at].Period != "" {
		return ""
	}
	return p.query.GroupBy[at].Field
}

// header returns a new name for a column, unless that is a group's or the name is another column's.
func (l *exportLabeller) header(column *model.Field, name string) string {
	if l.shape.grouped || l.shape.field(name) != nil || l.shape.inclusion(name) != nil {
		return column.Name
	}
	return name
}

func (l *exportLabeller) wordParent(ctx context.Context, column *model.Field, r *model.Relation) error {
	header := l.header(column, r.Name)
	// Under the field's own name, an import would take a label for a key.
	if header != r.Name && !l.shape.grouped {
		return nil
	}
	source, err := l.peers[r.Target].labelSource(ctx, r.TargetFields)
	if source == nil {
		return err
	}
	l.parents[column] = source
	l.wordings[column.Name] = exporter.Wording{Header: header, Of: func(v model.Value) model.Value { return source.textOf(Key(v)) }}
	return nil
}

func (l *exportLabeller) wordChoices(column *model.Field, options []Choice) {
	var choices []exporter.Choice
	for _, option := range options {
		choices = append(choices, exporter.Choice{Value: column.Format(option.Value), Label: option.Label})
	}
	labels := exporter.ChoiceLabels(choices)
	l.wordings[column.Name] = exporter.Wording{Header: column.Name, Of: func(v model.Value) model.Value {
		if label, found := labels[column.Format(v)]; found {
			return label
		}
		return v
	}}
}

func fileName(v model.Value) model.Value {
	if file, ok := v.(File); ok {
		return file.Name
	}
	return v
}

// wordAuthor renames the column, or an import by the system would store the names as ids.
func (l *exportLabeller) wordAuthor(column *model.Field, authors func(userID string) string) {
	header := l.header(column, strings.TrimSuffix(column.Name, "_id"))
	if header == column.Name && !l.shape.grouped {
		return
	}
	l.wordings[column.Name] = exporter.Wording{Header: header, Of: func(v model.Value) model.Value { return authors(column.Format(v)) }}
}

func (l *exportLabeller) wordList(ctx context.Context, in *inclusion) error {
	if in.step.Relation.Link == nil {
		return nil
	}
	source, err := in.target.labelSource(ctx, in.target.model.Key)
	if err != nil {
		return err
	}
	// A list that is longer still fails the export, as an import of a part would unlink the rest.
	in.most = l.db.settings.limits.IncludedRecords + 1
	l.lists[in.step.Name] = func(members []Record) string {
		texts := make([]string, len(members))
		for i, member := range members {
			texts[i] = member.ID()
			if source != nil {
				texts[i] = source.names.Of(member.ID(), source.labelOf(member.row))
			}
		}
		return labeltext.Join(texts)
	}
	return nil
}

// chunks is a [chunker] that reads the labels for each chunk's rows before it passes them on.
func (l *exportLabeller) chunks(ctx context.Context, use func([][]driver.Value) error) error {
	read := l.exportChunks
	if len(l.lists) > 0 {
		read = l.spooledChunks // which takes fewer rows at a time if their lists are long
	}
	return read(ctx, func(rows [][]driver.Value) error {
		for column, source := range l.parents {
			if err := source.load(ctx, column, rows); err != nil {
				return err
			}
		}
		return use(rows)
	})
}

// A labelSource reads the labels of the records that a caller can list, by the fields that others refer to.
type labelSource struct {
	c      *Collection
	access access
	key    []*model.Field
	names  *exporter.Names
	// loaded has the labels that the present chunk of rows needs, by their records' keys.
	loaded map[string]string
}

// labelSource returns nil if the caller could not import the collection's labels, and so needs its keys.
func (c *Collection) labelSource(ctx context.Context, key []*model.Field) (*labelSource, error) {
	a, err := c.authorize(ctx, ActionList, outside)
	if err != nil && CodeOf(err) != CodeMethodNotAllowed && !isDenial(err) {
		return nil, err
	}
	if err != nil || c.isPresented() || c.model.Label == nil || !a.sees(c.model.Label) || !a.seesAll(key) {
		return nil, nil
	}
	a.reach = sqlgen.Visible
	s := &labelSource{c: c, access: a, key: key, names: exporter.NewNames()}
	if err := s.scan(ctx, nil, s.names.Add); err != nil {
		return nil, err
	}
	s.names.Seal()
	return s, nil
}

func (s *labelSource) scan(ctx context.Context, where []query.Condition, visit func(key, label string)) error {
	p, err := s.c.planAdjusted(ctx, s.access, query.Query{Where: where, Select: append(model.Names(s.key), s.c.model.Label.Name)})
	if err != nil {
		return err
	}
	return s.c.db.store.ScanAll(s.access.tenantContext(ctx), p.list.Page(math.MaxInt64, 0), func(row []driver.Value) error {
		visit(Key(keyValue(row, s.key)), s.labelOf(row))
		return nil
	})
}

func (s *labelSource) labelOf(row []driver.Value) string {
	f := s.c.model.Label
	return f.Format(values.Load(f, row[f.Position]))
}

// load reads the labels of the records that some rows refer to in a column.
func (s *labelSource) load(ctx context.Context, column *model.Field, rows [][]driver.Value) error {
	s.loaded = map[string]string{}
	wanted := map[string]model.Value{}
	for _, row := range rows {
		v := values.Load(column, row[column.Position])
		// An existing table may hold what can be no key.
		if key, err := s.key[0].Convert(v); v != nil && err == nil {
			wanted[Key(key)] = key
		}
	}
	for keys := range slices.Chunk(slices.Collect(maps.Values(wanted)), s.c.db.settings.limits.ListValues) {
		among := []query.Condition{query.Field(s.key[0].Name).In(keys...)}
		if err := s.scan(ctx, among, func(key, label string) { s.loaded[key] = label }); err != nil {
			return err
		}
	}
	return nil
}

func (s *labelSource) textOf(key string) string {
	if label, found := s.loaded[key]; found {
		return s.names.Of(key, label)
	}
	return s.names.OfUnseen(key)
}
