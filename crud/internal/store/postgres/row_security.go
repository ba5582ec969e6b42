package postgres

import (
	"context"

	"github.com/satchel/satchel/crud/internal/store"
)

const (
	// setTenant names the tenant until the transaction ends. "" is none.
	setTenant = "SELECT set_config('satchel.tenant', $1, true)"
	// currentTenant is a subquery, so that it is worked out once for a statement.
	currentTenant = "(SELECT nullif(current_setting('satchel.tenant', true), ''))"

	// tenantPolicy restricts what openPolicy allows.
	tenantPolicy = "satchel_tenant"
	openPolicy   = "satchel_open"
)

func (editor) HasRowSecurity() bool { return true }

func (e editor) LacksTenantPolicy(ctx context.Context, c store.Conn, table string) (bool, error) {
	rows, err := store.Select(ctx, c, `SELECT FROM pg_class c WHERE c.oid = to_regclass($1) AND NOT (c.relrowsecurity AND
		EXISTS (SELECT FROM pg_policy p WHERE p.polrelid = c.oid AND p.polname = '`+tenantPolicy+`'))`, e.Dialect.Table(table))
	return len(rows) > 0, err
}

// SetTenantPolicy leaves all rows open to a transaction that names no tenant. Otherwise
// migrations and other programs would find the table empty, and not be told.
func (e editor) SetTenantPolicy(ctx context.Context, c store.Conn, table, column string) error {
	name := e.Dialect.Table(table)
	statements := []string{"DROP POLICY IF EXISTS " + tenantPolicy + " ON " + name}
	if column == "" {
		return store.Define(ctx, c, statements...)
	}
	// A table with policies of its own keeps them, and only gains the restriction.
	secured, err := store.Select(ctx, c, "SELECT FROM pg_class WHERE oid = to_regclass($1) AND relrowsecurity", name)
	if err != nil {
		return err
	}
	if len(secured) == 0 {
		statements = append(statements, "DROP POLICY IF EXISTS "+openPolicy+" ON "+name,
			"CREATE POLICY "+openPolicy+" ON "+name+" USING (true)",
			"ALTER TABLE "+name+" ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY")
	}
	return store.Define(ctx, c, append(statements, "CREATE POLICY "+tenantPolicy+" ON "+name+" AS RESTRICTIVE USING (CASE WHEN "+
		currentTenant+" IS NULL THEN true ELSE CAST("+store.Quote(column)+" AS text) = "+currentTenant+" END)")...)
}
