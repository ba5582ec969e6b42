package migrate

import (
	"cmp"
	"context"
	"database/sql/driver"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
)

func (d *differ) compareColumns(w *wantedTable) {
	var kept []*store.Column
	for _, column := range w.Columns {
		old := w.source(column.Name)
		if was := w.was[strings.ToLower(column.Name)]; was != "" && (old == nil || slices.Contains(kept, old)) {
			d.failf("%s: the rename of %s to %s overlaps with another; make one at a time", w.Name, was, column.Name)
		}
		d.checkNew(w, old, column)
		if old == nil {
			d.addColumn(w, column)
			continue
		}
		kept = append(kept, old)
		if earlier := w.have.Column(w.was[strings.ToLower(column.Name)]); earlier == old {
			d.renameColumn(w, old.Name, column.Name)
		} else if earlier != nil && w.Column(earlier.Name) == nil {
			kept = append(kept, earlier)
			d.mergeColumn(w, earlier, old)
		}
		d.alterColumn(w, old, column)
	}
	for _, old := range w.have.Columns {
		if !slices.Contains(kept, old) {
			d.dropColumn(w, old)
		}
	}
}

var (
	typePattern = regexp.MustCompile(`^(?i)([a-z][a-z0-9_]*( (precision|varying|with(out)? time zone))?` +
		`( ?\(\d+(, ?\d+)?\))?( with(out)? time zone)?)?$`)
	// The words that SQLite would take for a constraint, where a type is left out.
	constraintPattern = regexp.MustCompile(
		`^(?i)(as|check|collate|constraint|default|deferrable|generated|not|null|primary|references|unique)\b`)
	constantPattern = regexp.MustCompile(`^(?i)(-?\d+(\.\d+)?(e[-+]?\d+)?|'([^'\x00]|'')*'|x'([0-9a-f]{2})*'|true|false)$`)
	clockPattern    = regexp.MustCompile(`^(?i)current_(timestamp|date|time)$`)
)

// checkNew validates the type and the default that a schema document gives a column, as they
// become SQL. What the database has already is taken as it is.
func (d *differ) checkNew(w *wantedTable, old, column *store.Column) {
	if old == nil {
		old = new(store.Column)
	}
	at := w.Name + "." + column.Name
	switch {
	case w.owner != nil:
	case column.Generated != old.Generated || (column.Generated && !same(old, column)):
		d.failf("%s: only a migration can make or change a generated column", at)
	case !strings.EqualFold(column.Type, old.Type) && (!typePattern.MatchString(column.Type) || constraintPattern.MatchString(column.Type)):
		d.failf("%s: %.80q is not a type; write it like TEXT or DECIMAL(10,2)", at, column.Type)
	case column.Default != old.Default && column.Default != "" &&
		!constantPattern.MatchString(column.Default) && !clockPattern.MatchString(column.Default):
		d.failf("%s: the default %.80q must be a number, 'a quoted text', TRUE, FALSE, CURRENT_TIMESTAMP or CURRENT_DATE",
			at, column.Default)
	}
}

func same(a, b *store.Column) bool {
	return strings.EqualFold(a.Type, b.Type) && a.NotNull == b.NotNull && a.Default == b.Default
}

// addColumn first adds as NULLs a column that the rows cannot be given at once.
// A migration can then fill it.
func (d *differ) addColumn(w *wantedTable, column *store.Column) {
	plain := *column
	if !constantPattern.MatchString(column.Default) {
		plain.NotNull, plain.Default = false, ""
	}
	d.add(adding, func(ctx context.Context, c store.Conn) error {
		d.noteAdded(w.Name, column.Name)
		return d.editor().AddColumn(ctx, c, w.Name, &plain)
	}, "add the column %s.%s", w.Name, column.Name).Additive = true
	d.alterColumn(w, &plain, column)
}

func (j *Job) noteAdded(table, column string) {
	if j.added == nil {
		j.added = map[string]bool{}
	}
	j.added[table+"."+column] = true
}

func (d *differ) renameColumn(w *wantedTable, old, name string) {
	d.add(renaming, func(ctx context.Context, c store.Conn) error {
		if err := d.editor().RenameColumn(ctx, c, w.Name, old, name); err != nil {
			return err
		}
		return d.noteColumnRenamed(ctx, c, w.Name, old, name)
	}, "rename the column %s.%s to %s", w.Name, old, name)
}

// holdsValue is the condition that a row t has something in a column that it would not have by default.
func holdsValue(column *store.Column) string {
	name := "t." + store.Quote(column.Name)
	if constantPattern.MatchString(column.Default) {
		return "(" + name + " IS NOT NULL AND " + name + " <> " + column.Default + ")"
	}
	return name + " IS NOT NULL"
}

// mergeColumn makes up for a rename that was declared only after a start had added the new column.
func (d *differ) mergeColumn(w *wantedTable, old, column *store.Column) {
	from, to := store.Quote(old.Name), store.Quote(column.Name)
	move := d.add(renaming, func(ctx context.Context, c store.Conn) error {
		err := store.Define(ctx, c, "UPDATE "+d.Backend.Dialect().Table(w.Name)+" AS t SET "+to+" = t."+from+" WHERE "+holdsValue(old))
		if err != nil {
			return err
		}
		return d.noteColumnRenamed(ctx, c, w.Name, old.Name, column.Name)
	}, "move the values of %s.%s to %s", w.Name, old.Name, column.Name)
	move.assess = func(ctx context.Context, c store.Conn, step *Step) (err error) {
		if old.Kind != column.Kind {
			step.Refusal = "both columns exist, with different types; move the values in a migration"
			return nil
		}
		// Two defaults that differ leave as much doubt as two values.
		step.RowsAtRisk, err = d.count(ctx, c, w.have.Name,
			"("+holdsValue(old)+") = ("+holdsValue(column)+") AND t."+from+" IS NOT NULL AND t."+from+" IS DISTINCT FROM t."+to)
		if step.RowsAtRisk > 0 {
			step.Refusal = "both columns exist, and some rows have different values in them; settle those in a migration"
		}
		return err
	}
	d.add(dropping, func(ctx context.Context, c store.Conn) error { return d.editor().DropColumn(ctx, c, w.Name, old.Name) },
		"drop the column %s.%s, whose values have been moved", w.Name, old.Name)
}

func (d *differ) alterColumn(w *wantedTable, old, column *store.Column) {
	if same(old, column) {
		return
	}
	step := d.add(altering, func(ctx context.Context, c store.Conn) error {
		return d.editor().AlterColumn(ctx, c, w.Name, old, column)
	}, "change the column %s.%s: %s", w.Name, column.Name, describeChange(old, column))
	step.Destructive = !strings.EqualFold(old.Type, column.Type)
	step.assess = func(ctx context.Context, c store.Conn, step *Step) error {
		if step.Destructive {
			if err := d.assessConversion(ctx, c, step, w.have.Name, old, column); err != nil || step.Refusal != "" {
				return err
			}
		}
		if column.NotNull && !old.NotNull {
			return d.assessNulls(ctx, c, step, w, old, column)
		}
		return nil
	}
}

func describeChange(old, column *store.Column) string {
	var changes []string
	if !strings.EqualFold(old.Type, column.Type) {
		changes = append(changes, fmt.Sprintf("from %s to %s", cmp.Or(old.Type, "no type"), cmp.Or(column.Type, "no type")))
	}
	if old.NotNull != column.NotNull {
		change := "allow NULL"
		if column.NotNull {
			change = "forbid NULL"
		}
		changes = append(changes, change)
	}
	if old.Default != column.Default {
		changes = append(changes, "default "+cmp.Or(column.Default, "none"))
	}
	return strings.Join(changes, ", ")
}

// assessConversion tries every value.
func (d *differ) assessConversion(ctx context.Context, c store.Conn, step *Step, table string, old, column *store.Column) error {
	dialect := d.Backend.Dialect()
	from, to := old.Field(), column.Field()
	query := "SELECT " + dialect.Stored(from, "t."+store.Quote(old.Name)) + " FROM " + dialect.Table(table) + " t"
	return c.Scan(ctx, store.Statement{Once: true, SQL: query}, func(row []driver.Value) error {
		v, ok := values.Convert(from, to, row[0])
		if ok && from.Kind != to.Kind {
			_, err := dialect.Store(to, v)
			ok = err == nil
		}
		if !ok {
			step.RowsAtRisk++
			if step.Refusal == "" {
				step.Refusal = fmt.Sprintf("it would alter values such as %.80q; correct them first, or in a migration",
					from.Format(values.Load(from, row[0])))
			}
		}
		return nil
	})
}

func (d *differ) assessNulls(ctx context.Context, c store.Conn, step *Step, w *wantedTable, old, column *store.Column) error {
	where := "t." + store.Quote(old.Name) + " IS NULL"
	present := slices.Contains(w.have.Columns, old)
	if !present {
		where = "1 = 1"
	}
	nulls, err := d.count(ctx, c, w.have.Name, where)
	switch {
	case nulls == 0:
	case column.Default == "" && w.automatic[strings.ToLower(column.Name)]:
		step.RowsAtRisk, step.Refusal = nulls, "some rows have no value for it; fill it in a migration"
	case column.Default == "":
		step.RowsAtRisk, step.Refusal = nulls, "some rows have no value for it; give it a default, or fill it in a migration"
	case present && !d.added[w.Name+"."+column.Name]:
		step.RowsAtRisk, step.Destructive, step.LosesData = nulls, true, true
		step.Hint = "its NULLs would become " + column.Default
	}
	return err
}

// lostProtections says what else follows when a model no longer has one of the columns that hide rows.
var lostProtections = map[string]string{
	"deleted_at":      "any rows that it keeps in the trash come back as ordinary ones; to be rid of them, delete them in a migration",
	"organization_id": "any rows that it keeps to one organisation become common to all",
}

func (d *differ) dropColumn(w *wantedTable, old *store.Column) {
	// While it stays, it must not refuse the rows that have nothing for it.
	if w.owner != nil && old.NotNull && old.Default == "" {
		optional := *old
		optional.NotNull = false
		d.alterColumn(w, old, &optional)
	}
	step := d.add(dropping, func(ctx context.Context, c store.Conn) error {
		if err := d.editor().DropColumn(ctx, c, w.Name, old.Name); err != nil {
			return err
		}
		if err := d.noteColumnDropped(ctx, c, w.Name, old.Name); err != nil {
			return err
		}
		// A later column of this name must not be taken for this one.
		return d.noteColumnRenamed(ctx, c, w.Name, old.Name, old.Name+" (dropped)")
	}, "drop the column %s.%s", w.Name, old.Name)
	step.Destructive, step.LosesData, step.Leftover = true, true, true
	if w.owner != nil {
		step.Hint = lostProtections[strings.ToLower(old.Name)]
	}
	step.assess = func(ctx context.Context, c store.Conn, step *Step) (err error) {
		if step.RowsAtRisk, err = d.count(ctx, c, w.have.Name, holdsValue(old)); err != nil || step.Hint != "" {
			return err
		}
		successor, err := d.likelySuccessor(ctx, c, w, old)
		if successor != "" {
			step.Hint = fmt.Sprintf("this looks like a rename to %s; if it is, give %[1]s %s, and the values are kept",
				successor, w.renamedFromSyntax(old.Name))
		}
		return err
	}
}

// likelySuccessor returns the column that has probably taken another's place: a later
// one of its kind that has nothing where the other has something.
func (d *differ) likelySuccessor(ctx context.Context, c store.Conn, w *wantedTable, old *store.Column) (string, error) {
	for _, column := range slices.Backward(w.Columns) {
		present := w.source(column.Name)
		switch {
		case column.Kind != old.Kind, w.automatic[strings.ToLower(column.Name)]:
		case present == nil:
			return column.Name, nil
		case slices.Index(w.have.Columns, present) > slices.Index(w.have.Columns, old):
			if both, err := d.count(ctx, c, w.have.Name, holdsValue(old)+" AND "+holdsValue(present)); both == 0 {
				return column.Name, err
			}
		}
	}
	return "", nil
}
