package sqlgen

import (
	"database/sql/driver"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// An Include reads the related rows of many rows at once.
type Include struct {
	step Step
	reached
	// order is that of the reached rows, and final the same for root.
	order, final []term
}

// Include prepares to read the step's rows, several of them in the given order.
func (step Step) Include(order []query.Sort) (*Include, error) {
	c, target := compiler{limits: unlimited}, step.Target
	r, err := c.reach(step, once)
	if err != nil {
		return nil, err
	}
	in := &Include{step: step, reached: r}
	if step.Kind == model.BelongsTo {
		return in, nil
	}
	order, target.Reach = target.visibleOrder(order), Everything
	if in.order, err = c.order(target, r.alias, order); err != nil {
		return nil, err
	}
	in.final, err = c.order(target, root, order)
	return in, err
}

// MaxKeys is how many keys one statement can take.
func (in *Include) MaxKeys() int { return 1 << (bits.Len(uint(maxValues/len(in.near))) - 1) }

// Rows returns the query for at most each of the related rows of every key, and
// at most total in all. A row ends with the index of its key.
func (in *Include) Rows(keys [][]driver.Value, each, total int) store.Statement {
	t, alias := in.step.Target.Table, root
	if in.step.Kind == model.BelongsTo {
		alias = in.alias
	}
	b := t.sql("SELECT ", t.selectionOf(alias, everyField), ", k.column1 FROM ")
	where := append(slices.Clip(in.rules), text(equal(in.near, in.writeKeys(b, keys))))
	if in.step.Kind == model.BelongsTo {
		writeWhere(b.Write(" CROSS JOIN ", in.from), where)
		return b.Statement()
	}
	// The limit inside lets the database stop early for a row with many children.
	children := func(b *store.Builder) {
		writeWhere(b.Write(in.from), where)
		writeLimit(b.Write(" ORDER BY ", t.orderBy(in.order)), int64(each))
	}
	if t.dialect.Lateral() {
		children(b.Write(" CROSS JOIN LATERAL (SELECT ", strings.Join(t.columnsOf(in.alias, t.Model.Fields), ", "), " FROM "))
		b.Write(") ", root)
	} else {
		b.Write(" CROSS JOIN ", t.name, " ", root, " WHERE ")
		b.Among(t.identity(root), t.identity(in.alias), children)
	}
	writeLimit(b.Write(" ORDER BY k.column1, ", t.orderBy(in.final)), int64(total))
	return b.Statement()
}

func (in *Include) writeKeys(b *store.Builder, keys [][]driver.Value) (columns []string) {
	if link := in.step.Relation.Link; link != nil {
		return in.step.Link.writeKeys(b, link.Fields, keys)
	}
	return in.step.Target.writeKeys(b, in.step.TargetFields, keys)
}

// writeKeys writes the table k of numbered values for some fields, and returns their columns.
// NULLs fill it up to a power of two, so that there are few statements to prepare.
func (t *Table) writeKeys(b *store.Builder, fields []*model.Field, keys [][]driver.Value) (columns []string) {
	none := make([]driver.Value, len(fields))
	b.Write("(VALUES ")
	for i := range 1 << bits.Len(uint(len(keys)-1)) {
		key := none
		if i < len(keys) {
			key = keys[i]
		}
		b.Separate(i, ", ").Write("(", strconv.Itoa(i))
		for j, v := range key {
			b.Write(", ")
			if i == 0 { // the first row gives the columns their types
				t.dialect.BindAs(b, v, t.name, t.columns[fields[j].Position])
			} else {
				b.Bind(v)
			}
		}
		b.Write(")")
	}
	b.Write(") k")
	for i := range fields {
		columns = append(columns, "k.column"+strconv.Itoa(i+2))
	}
	return columns
}

// Links returns the query for the link rows that pair a row with rows that the
// caller may see. The row's fields have the given values. Each result is a link's
// key, followed by the values of the relation's target fields.
func (step Step) Links(own []driver.Value) (store.Statement, error) {
	c := compiler{limits: unlimited}
	r, err := c.reach(step, single)
	if err != nil {
		return store.Statement{}, err
	}
	columns := slices.Concat(step.Link.columnsOf(r.linkAlias, step.Link.Model.Key), step.Target.columnsOf(r.alias, step.TargetFields))
	for i, f := range slices.Concat(step.Link.Model.Key, step.TargetFields) {
		columns[i] = step.Link.dialect.Stored(f, columns[i])
	}
	b := step.Link.sql("SELECT ", strings.Join(columns, ", "), " FROM ", r.from)
	writeWhere(b, append(r.rules, hasValues(r.near, own)...))
	return b.Statement(), nil
}
