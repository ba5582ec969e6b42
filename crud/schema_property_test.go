package crud_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/schema"
	"github.com/satchel/satchel/internal/testwait"
)

const gridRows = 4

// A grid is a schema whose tables have the rows 1 to gridRows, and what they should hold.
// Values are small whole numbers, which each of gridTypes can hold, or "NULL".
type grid struct {
	schema.Schema
	cells map[*schema.Column][]string
	names int
	// touched holds what has been changed since the last apply.
	touched map[any]bool
}

var gridTypes = []string{"integer", "text", "float", "decimal(9,0)"}

func (g *grid) name() string {
	g.names++
	return fmt.Sprint("n", g.names)
}

// newGrid fills a database with a chain of tables, each the cascading child of the one before.
func newGrid(t *rapid.T, db *crud.DB) *grid {
	g := &grid{cells: map[*schema.Column][]string{}}
	for i := range 3 {
		table := &schema.Table{Name: g.name(), Key: []string{"id"}, Columns: []*schema.Column{
			{Name: "id", Type: "integer", NotNull: true, Auto: true}, {Name: "parent", Type: "integer"},
		}}
		for range 3 {
			column := &schema.Column{Name: g.name(), Type: rapid.SampledFrom(gridTypes).Draw(t, "type")}
			g.cells[column] = rapid.SliceOfN(rapid.SampledFrom([]string{"NULL", "0", "-3", "41"}), gridRows, gridRows).Draw(t, "values")
			table.Columns = append(table.Columns, column)
		}
		g.Tables = append(g.Tables, table)
		table.ForeignKeys = []schema.ForeignKey{{Columns: []string{"parent"}, Table: g.Tables[max(i-1, 0)].Name, References: []string{"id"}, OnDelete: model.Cascade}}
	}
	reach(t, db, crud.Target{Schema: &g.Schema}, consent)
	for _, table := range g.Tables {
		for row := range gridRows {
			values := []string{fmt.Sprint(row + 1), fmt.Sprint(row + 1)}
			for _, column := range table.Columns[2:] {
				values = append(values, g.cells[column][row])
			}
			execute(t, db, "INSERT INTO "+table.Name+" VALUES ("+strings.Join(values, ", ")+")")
		}
	}
	return g
}

// once reports whether this is the first change of something since the last apply.
func (g *grid) once(what any) bool {
	defer func() { g.touched[what] = true }()
	return !g.touched[what]
}

func (g *grid) changeTable(t *rapid.T, table *schema.Table) {
	switch rapid.IntRange(0, 3).Draw(t, "table change") {
	case 0:
		if g.once(table) {
			old := table.Name
			table.Name, table.RenamedFrom = g.name(), old
			for _, child := range g.Tables {
				if key := &child.ForeignKeys[0]; key.Table == old {
					key.Table = table.Name
				}
			}
		}
	case 1:
		table.ForeignKeys[0].OnDelete = rapid.SampledFrom([]model.OnDelete{model.Cascade, model.SetNull, model.Restrict}).Draw(t, "rule")
	case 2:
		table.Indexes = nil
	case 3:
		column := &schema.Column{Name: g.name(), Type: "integer", Default: "8", NotNull: rapid.Bool().Draw(t, "not null")}
		g.cells[column], g.touched[column] = slices.Repeat([]string{"8"}, gridRows), true
		table.Columns = append(table.Columns, column)
	}
}

func (g *grid) changeColumn(t *rapid.T, table *schema.Table, column *schema.Column) {
	indexed := func(index schema.Index) bool { return index.Columns[0] == column.Name }
	if rapid.IntRange(0, 5).Draw(t, "drop") == 5 {
		table.Indexes = slices.DeleteFunc(table.Indexes, indexed)
		dropColumn(table.Name, column.Name)(&g.Schema)
		return
	}
	if rapid.Bool().Draw(t, "rename") {
		name := g.name()
		if at := slices.IndexFunc(table.Indexes, indexed); at >= 0 {
			table.Indexes[at].Columns[0] = name
		}
		column.Name, column.RenamedFrom = name, column.Name
	}
	column.Type, column.Default = rapid.SampledFrom(gridTypes).Draw(t, "type"), ""
	if column.NotNull = rapid.Bool().Draw(t, "not null"); column.NotNull {
		if column.Default = "5"; column.Type == "text" {
			column.Default = "'5'"
		}
		g.cells[column] = strings.Fields(strings.ReplaceAll(strings.Join(g.cells[column], " "), "NULL", "5"))
	}
	if !slices.ContainsFunc(table.Indexes, indexed) && rapid.Bool().Draw(t, "index") {
		table.Indexes = append(table.Indexes, schema.Index{Columns: []string{column.Name, "id"}, Unique: rapid.Bool().Draw(t, "unique")})
	}
}

func (g *grid) verify(t *rapid.T, db *crud.DB) {
	for _, table := range g.Tables {
		sameList(t, table.Name, selectTexts(t, db, "SELECT parent FROM "+table.Name+" ORDER BY id"), "1", "2", "3", "4")
		for _, column := range table.Columns[2:] {
			got := selectTexts(t, db, "SELECT coalesce(CAST("+column.Name+" AS TEXT), 'NULL') FROM "+table.Name+" ORDER BY id")
			equal(t, column.Name, strings.ReplaceAll(strings.Join(got, " "), ".0", ""), strings.Join(g.cells[column], " "))
		}
	}
}

func TestRandomSchemaChangesKeepEveryValueThatShouldSurvive(t *testing.T) {
	db := open(t)
	property(t, func(t *rapid.T) {
		g := newGrid(t, db)
		for range 2 {
			g.touched = map[any]bool{}
			for range rapid.IntRange(1, 5).Draw(t, "changes") {
				table := g.Tables[rapid.IntRange(0, len(g.Tables)-1).Draw(t, "table")]
				if at := rapid.IntRange(0, len(table.Columns)-1).Draw(t, "column"); at < 2 {
					g.changeTable(t, table)
				} else if g.once(table.Columns[at]) {
					g.changeColumn(t, table, table.Columns[at])
				}
			}
			reach(t, db, crud.Target{Schema: &g.Schema}, consent)
			g.verify(t, db)
		}
		reach(t, db, document(t, `{"tables": []}`), consent)
	})
}

func reshapeOrchard(s *schema.Schema) {
	retype("trees", "height", "integer")(s)
	renameColumn("trees", "kind", "species")(s)
	s.Table("fruits").Column("tree_id").NotNull = true
}

// TestChildAppliesUntilKilled is the process that the next test kills. It says when
// it has reached a stage. It does not wait before its commit, so the kill races with that.
func TestChildAppliesUntilKilled(t *testing.T) {
	stage, address, isChild := strings.Cut(os.Getenv("SATCHEL_TEST_APPLY"), " ")
	if !isChild {
		return
	}
	pause := func(at string) (err error) {
		if at == stage {
			fmt.Println("reached")
			_, err = io.Copy(io.Discard, os.Stdin)
		}
		return err
	}
	db := openAt(t, address)
	target := edited(t, db, reshapeOrchard)
	_, err := db.Apply(t.Context(), target, crud.ApplyOptions{Then: func(context.Context) error {
		if stage == "committing" {
			fmt.Println("reached")
		}
		return pause("uncommitted")
	}})
	check(t, err)
	check(t, pause("committed"))
}

func TestKillingAnApplyLeavesTheOldSchemaOrTheNewOneWhole(t *testing.T) {
	testwait.SkipIfShort(t, "kills processes")
	for stage, stepsLeft := range map[string][]int{"uncommitted": {3}, "committing": {3, 0}, "committed": {0}} {
		address := newDatabase(t)
		db := planted(t, address)
		execute(t, db, `WITH RECURSIVE n(i) AS (SELECT 4 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)
			INSERT INTO trees SELECT i, 'fig', '1' FROM n`)
		target := edited(t, db, reshapeOrchard)
		check(t, db.Close())

		child := exec.CommandContext(testwait.Context(t), os.Args[0], "-test.run=^TestChildAppliesUntilKilled$")
		child.Env = append(os.Environ(), "SATCHEL_TEST_APPLY="+stage+" "+address)
		_, err := child.StdinPipe()
		check(t, err)
		output, err := child.StdoutPipe()
		check(t, err)
		check(t, child.Start())
		line, _ := bufio.NewReader(output).ReadString('\n')
		_, _ = child.Process.Kill(), child.Wait() // it may have ended by itself
		equal(t, "the child's word", line, "reached\n")

		db = openAt(t, address)
		if plan := planFor(t, db, target); !slices.Contains(stepsLeft, len(plan.Steps)) {
			t.Errorf("killed when %s, it left these steps:\n%s", stage, plan)
		}
		reach(t, db, target, crud.ApplyOptions{})
		sameList(t, stage, selectTexts(t, db, "SELECT count(species) || ' ' || sum(height) || ' ' || (SELECT count(*) FROM fruits) FROM trees"), "5000 5016 4")
	}
}
