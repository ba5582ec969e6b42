package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// A wantedTable is a table exactly as it is to be, under its final names, with the table that it is made from.
type wantedTable struct {
	store.Table
	// have is the table as it is, or nil.
	have *store.Table
	// earlier is the table that has the name which this one was renamed from, or nil.
	earlier *store.Table
	// was holds, by a column's final name in lower case, the one that it was renamed from.
	was map[string]string
	// automatic holds the columns that Satchel fills itself, such as the trash's, by their names in lower case.
	automatic map[string]bool
	// search is nil if the table is to have no search index.
	search *store.SearchSpec
	// owner is nil unless models declare the table.
	owner *Owner
	// misfits lists the differences that no step can remove, and a migration must.
	misfits []error
}

func (w *wantedTable) misfitf(format string, args ...any) {
	w.misfits = append(w.misfits, fmt.Errorf(format, args...))
}

// A differ lists the steps from a database's state to the wanted tables.
type differ struct {
	*Job
	state
	wanted []*wantedTable
	// wantedByName has them by their final and their present names, in lower case.
	wantedByName map[string]*wantedTable
	// kept holds the present tables that a wanted one is made from.
	kept map[*store.Table]bool
	// unwanted lists the tables to drop.
	unwanted []*store.Table
	steps    []*Step
	faults   []error
}

func (d *differ) failf(format string, args ...any) {
	d.faults = append(d.faults, fmt.Errorf(format, args...))
}

func (d *differ) add(p phase, run func(context.Context, store.Conn) error, what string, args ...any) *Step {
	step := &Step{phase: p, run: run}
	step.What = fmt.Sprintf(what, args...)
	d.steps = append(d.steps, step)
	return step
}

func (d *differ) editor() store.Editor { return d.Backend.Editor() }

// addWanted adds a wanted table, which the database may have under its old name.
func (d *differ) addWanted(name, renamedFrom string) *wantedTable {
	w := &wantedTable{Table: store.Table{Name: name}, was: map[string]string{}, automatic: map[string]bool{}}
	w.earlier = d.byName.Find(renamedFrom)
	w.have = cmp.Or(d.byName.Find(name), w.earlier)
	switch {
	case w.have == nil:
	case w.have.Err != nil:
		d.failf("the table %s cannot be read: %v", w.have.Name, w.have.Err)
	case w.have.View:
		d.failf("%s is a view; give the table another name, or serve the view as an existing one", w.have.Name)
	case d.kept[w.have]:
		d.failf("two tables would be made of %s; rename it first, and add the other afterwards", w.have.Name)
	}
	d.wanted = append(d.wanted, w)
	d.nameWanted(name, w)
	if w.have != nil {
		d.kept[w.have] = true
		d.nameWanted(w.have.Name, w)
	}
	return w
}

// nameWanted lets a wanted table be found by a name, unless an earlier one has that.
func (d *differ) nameWanted(name string, w *wantedTable) {
	if d.findWanted(name) == nil {
		d.wantedByName[strings.ToLower(name)] = w
	}
}

// noteRename notes a column's old name, if the table has that.
func (w *wantedTable) noteRename(name, renamedFrom string) {
	if w.have != nil && renamedFrom != "" && !strings.EqualFold(name, renamedFrom) && w.have.Column(renamedFrom) != nil {
		w.was[strings.ToLower(name)] = w.have.Column(renamedFrom).Name
	}
}

// source returns the column that is to become one with a final name, or nil if that is new.
func (w *wantedTable) source(name string) *store.Column {
	if w.have == nil {
		return nil
	}
	same := w.have.Column(name)
	if same == nil {
		return w.have.Column(w.was[strings.ToLower(name)])
	}
	if !strings.EqualFold(w.final(name), name) {
		return nil
	}
	return same
}

// final returns the name that a column is to have.
func (w *wantedTable) final(present string) string {
	for _, column := range w.Columns {
		was, renamed := w.was[strings.ToLower(column.Name)]
		if renamed && strings.EqualFold(was, present) && w.have.Column(column.Name) == nil {
			return column.Name
		}
	}
	return present
}

func (w *wantedTable) finals(present []string) []string {
	names := make([]string, len(present))
	for i, name := range present {
		names[i] = w.final(name)
	}
	return names
}

// sources returns the present names of some columns, or nil if any is new.
func (w *wantedTable) sources(finals []string) []string {
	names := make([]string, len(finals))
	for i, name := range finals {
		column := w.source(name)
		if column == nil {
			return nil
		}
		names[i] = column.Name
	}
	return names
}

// findWanted returns a wanted table by its final or its present name, or nil.
func (d *differ) findWanted(name string) *wantedTable { return d.wantedByName[strings.ToLower(name)] }

// finalKey returns a foreign key of a table with the names that all will have.
func (d *differ) finalKey(w *wantedTable, key store.ForeignKey) store.ForeignKey {
	key.Columns = w.finals(key.Columns)
	if parent := d.findWanted(key.Table); parent != nil {
		key.Table, key.References = parent.Name, parent.finals(key.References)
	}
	return key
}

func (w *wantedTable) finalIndex(index store.Index) store.Index {
	index.Columns = w.finals(index.Columns)
	if index.WhereNull != "" {
		index.WhereNull = w.final(index.WhereNull)
	}
	return index
}

func (d *differ) findMisfits(w *wantedTable) {
	if w.have != nil && !store.SameNames(w.finals(w.have.Key), w.Key) {
		w.misfitf("the table %s has the key (%s), not (%s); declare that key, or change it in a migration",
			w.have.Name, strings.Join(w.have.Key, ", "), strings.Join(w.Key, ", "))
	}
	if w.earlier != nil && d.findWanted(w.earlier.Name) == nil {
		w.misfitf("%s cannot be renamed to %s, which exists too; drop one of them in a migration, after moving any rows",
			w.earlier.Name, w.Name)
	}
}

// compare adds the steps for the tables to those for the migrations.
func (d *differ) compare() error {
	if len(d.faults) > 0 {
		return errors.Join(d.faults...)
	}
	migrates := slices.ContainsFunc(d.steps, isMigration)
	for _, w := range d.wanted {
		// A table that a migration may yet put right is compared after that.
		d.findMisfits(w)
		if len(w.misfits) > 0 {
			d.renameTable(w)
			if !migrates {
				d.faults = append(d.faults, w.misfits...)
			}
			continue
		}
		before := len(d.steps)
		if w.have == nil {
			d.createTable(w)
		} else {
			d.renameTable(w)
			d.compareColumns(w)
		}
		d.compareIndexes(w)
		d.compareForeignKeys(w)
		d.compareSearch(w)
		d.compareTenantPolicy(w)
		if claim, claimed := d.claimOn(w.have); claimed && d.Schema != nil && len(d.steps) > before {
			d.failf("%s is declared by %s, and changes with that; leave it as it was exported", w.have.Name, claim.owner())
		}
		d.planClaim(w)
	}
	for _, t := range d.unwanted {
		d.dropTable(t)
	}
	return errors.Join(d.faults...)
}

func (d *differ) createTable(w *wantedTable) {
	for _, column := range w.Columns {
		d.checkNew(w, nil, column)
	}
	d.add(adding, func(ctx context.Context, c store.Conn) error { return d.editor().CreateTable(ctx, c, &w.Table) },
		"create the table %s", w.Name).Additive = true
}

func (d *differ) renameTable(w *wantedTable) {
	if old := w.have.Name; !strings.EqualFold(old, w.Name) {
		d.add(renaming, func(ctx context.Context, c store.Conn) error {
			if err := d.editor().RenameTable(ctx, c, old, w.Name); err != nil {
				return err
			}
			return d.noteTableRenamed(ctx, c, old, w.Name)
		}, "rename the table %s to %s", old, w.Name)
	}
}

func (d *differ) dropTable(t *store.Table) {
	if d.searchIndexOf(t.Name) != nil {
		d.dropSearch(t.Name, loosening).Leftover = true
	}
	// Tables that go together may refer to each other.
	for _, key := range t.ForeignKeys {
		if parent := store.FindTable(d.unwanted, key.Table); parent != nil && parent != t && !d.editor().RefersAhead() {
			d.dropForeignKey(t.Name, key).Leftover = true
		}
	}
	step := d.add(dropping, func(ctx context.Context, c store.Conn) error {
		if err := d.editor().DropTable(ctx, c, t.Name); err != nil {
			return err
		}
		return d.noteTableDropped(ctx, c, t.Name)
	}, "drop the table %s", t.Name)
	step.Destructive, step.LosesData, step.Leftover = true, true, true
	step.assess = func(ctx context.Context, c store.Conn, step *Step) (err error) {
		step.RowsAtRisk, err = d.count(ctx, c, t.Name, "1 = 1")
		return err
	}
	for _, w := range d.wanted {
		if w.couldBeRenameOf(t) {
			step.Hint = fmt.Sprintf("this looks like a rename to %s; if it is, give %[1]s %s, and the rows are kept",
				w.declaredName(w.Name), w.renamedFromSyntax(w.declaredName(t.Name)))
		}
	}
}

// couldBeRenameOf reports whether a table is new, has the same owner as another, and has all of its columns.
func (w *wantedTable) couldBeRenameOf(t *store.Table) bool {
	lacks := func(column *store.Column) bool { return w.Column(column.Name) == nil }
	return w.have == nil && (w.owner == nil || w.owner.Name == moduleOf(t.Name)) && !slices.ContainsFunc(t.Columns, lacks)
}

// declaredName returns a table's name as the owner of w writes it: a module leaves out its own name.
func (w *wantedTable) declaredName(table string) string {
	if w.owner == nil || w.owner.Name == "" {
		return table
	}
	return strings.TrimPrefix(table, w.owner.Name+"__")
}

// renamedFromSyntax returns what declares an earlier name: a struct's tag, or a key of a manifest or a schema file.
func (w *wantedTable) renamedFromSyntax(old string) string {
	if w.owner != nil && w.owner.Name == "" {
		return "renamed_from=" + old
	}
	return fmt.Sprintf(`"renamed_from": %q`, old)
}

// count counts the rows t of a table that meet a condition.
func (d *differ) count(ctx context.Context, c store.Conn, table, where string) (int64, error) {
	return store.CountRows(ctx, c, d.Backend.Dialect(), table, where)
}

func (d *differ) compareSearch(w *wantedTable) {
	var have *store.SearchIndex
	if w.have != nil {
		have = d.searchIndexOf(w.have.Name)
	}
	// Its triggers name the table and its columns, and its documents are numbered by the key.
	disturbed := have != nil &&
		(!strings.EqualFold(w.have.Name, w.Name) || slices.ContainsFunc(slices.Concat(have.Key, have.Columns), w.changesColumn))
	if disturbed || (have != nil && w.search == nil) {
		step := d.dropSearch(w.have.Name, renaming)
		step.Leftover = !disturbed
		d.steps = slices.Insert(d.steps[:len(d.steps)-1], 0, step)
	}
	if w.search != nil && (disturbed || (w.owner != nil && !have.Is(*w.search))) {
		step := d.add(finishing, func(ctx context.Context, c store.Conn) error { return d.Backend.Search().Build(ctx, c, *w.search) },
			"build the search index of %s", w.Name)
		step.Additive, step.unrehearsed = true, true
	}
}

// changesColumn reports whether a present column is to lose its name, its values or its type.
func (w *wantedTable) changesColumn(name string) bool {
	old, column := w.have.Column(name), w.Column(name)
	return old == nil || column == nil || w.source(name) != old ||
		w.isMergedAway(w.was[strings.ToLower(name)]) || !strings.EqualFold(old.Type, column.Type)
}

func (d *differ) dropSearch(table string, p phase) *Step {
	step := d.add(p, func(ctx context.Context, c store.Conn) error { return d.Backend.Search().Drop(ctx, c, table) },
		"drop the search index of %s", table)
	step.Additive, step.unrehearsed = true, true // it holds nothing that cannot be made again
	return step
}
