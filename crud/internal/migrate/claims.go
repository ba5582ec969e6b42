package migrate

import (
	"cmp"
	"context"
	"strings"

	"github.com/satchel/satchel/crud/internal/changelog"
	"github.com/satchel/satchel/crud/internal/files"
	"github.com/satchel/satchel/crud/internal/history"
	"github.com/satchel/satchel/crud/internal/store"
)

const claimsTable = "satchel_tables"

// A Claim records that a table belongs to a declared model, so that no program
// serves it as an existing table, without that model's rules.
type Claim struct {
	// Owner names a module, or is "" for the app.
	Owner string
	// Adopted is set when the table was there before its model. Its times may
	// then be spelt in any way.
	Adopted bool
}

func (c Claim) owner() string { return cmp.Or(c.Owner, "an app") }

// Claims returns the claimed tables, by their names in lower case.
func Claims(ctx context.Context, backend store.Backend, c store.Conn) (map[string]Claim, error) {
	claims := map[string]Claim{}
	if found, err := backend.Catalog().HasTable(ctx, c, claimsTable); err != nil || !found {
		return claims, err
	}
	rows, err := c.Query(ctx, store.Statement{SQL: "SELECT name, owner, adopted FROM satchel_tables", Once: true})
	for _, row := range rows.Values {
		claims[store.Text(row[0])] = Claim{Owner: store.Text(row[1]), Adopted: store.Int(row[2]) != 0}
	}
	return claims, err
}

// Claimed returns the test of whether a table is claimed, or is one that a module's migration has made.
func Claimed(claims map[string]Claim) func(table string) bool {
	modules := modulesOf(claims)
	return func(table string) bool {
		_, claimed := claims[strings.ToLower(table)]
		return claimed || modules[moduleOf(table)]
	}
}

// modulesOf returns the names of the modules that claim any table.
func modulesOf(claims map[string]Claim) map[string]bool {
	modules := map[string]bool{}
	for _, claim := range claims {
		if claim.Owner != "" {
			modules[claim.Owner] = true
		}
	}
	return modules
}

// moduleOf returns the module that a table is named after, or "". No module's name has __ in it.
func moduleOf(table string) string {
	module, _, found := strings.Cut(strings.ToLower(table), "__")
	if !found {
		return ""
	}
	return module
}

func (s state) claimOn(t *store.Table) (Claim, bool) {
	if t == nil {
		return Claim{}, false
	}
	claim, claimed := s.claims[strings.ToLower(t.Name)]
	return claim, claimed
}

func (d *differ) planClaim(w *wantedTable) {
	if _, claimed := d.claimOn(w.have); claimed || w.owner == nil {
		return
	}
	var adopted int64
	if w.have != nil {
		adopted = 1
	}
	step := d.add(preparing, func(ctx context.Context, c store.Conn) error {
		// The table may have been dropped by hand, and its claim left.
		return store.ExecAll(ctx, c, d.sql("DELETE FROM satchel_tables WHERE name = ").Bind(strings.ToLower(w.Name)).Statement(),
			d.sql("INSERT INTO satchel_tables VALUES (").Bind(strings.ToLower(w.Name), w.owner.Name, adopted).Write(")").Statement())
	}, "record that %s is declared", w.Name)
	step.Additive, step.Bookkeeping, step.unrehearsed = true, true, true
}

// updateOwn makes Satchel's own tables follow a change to the schema. A rehearsal may have none of them.
func (d *differ) updateOwn(ctx context.Context, c store.Conn, updates ...*store.Builder) error {
	if exists, err := d.Backend.Catalog().HasTable(ctx, c, claimsTable); !exists {
		return err
	}
	for _, update := range updates {
		if _, err := c.Exec(ctx, update.Statement()); err != nil {
			return err
		}
	}
	return nil
}

func (d *differ) noteTableRenamed(ctx context.Context, c store.Conn, old, name string) error {
	claim := d.sql("UPDATE satchel_tables SET name = ").Bind(strings.ToLower(name)).Write(" WHERE name = ").Bind(strings.ToLower(old))
	return d.updateOwn(ctx, c, claim, history.RenameTable(d.sql(), old, name), files.RenameTable(d.sql(), old, name),
		changelog.MarkRenamed(d.sql(), old, name))
}

func (d *differ) noteTableDropped(ctx context.Context, c store.Conn, name string) error {
	claim := d.sql("DELETE FROM satchel_tables WHERE name = ").Bind(strings.ToLower(name))
	return d.updateOwn(ctx, c, claim, history.DropTable(d.sql(), name), files.DropTable(d.sql(), name))
}

func (d *differ) noteColumnRenamed(ctx context.Context, c store.Conn, table, old, name string) error {
	holder := files.Holder{Table: table, Column: old}
	return d.updateOwn(ctx, c, history.RenameColumn(d.sql(), table, old, name), files.RenameColumn(d.sql(), holder, name))
}

func (d *differ) noteColumnDropped(ctx context.Context, c store.Conn, table, name string) error {
	return d.updateOwn(ctx, c, files.DropColumn(d.sql(), files.Holder{Table: table, Column: name}))
}
