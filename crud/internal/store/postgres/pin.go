package postgres

import (
	"context"
	"fmt"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// Pin begins the transaction again, and locks the tables before it has a snapshot.
// A table that is rewritten after the snapshot, as by a change of type, would seem empty.
func (catalog) Pin(ctx context.Context, c store.Conn) error {
	rows, err := selectAll(ctx, c, `SELECT n.nspname, c.relname, row_security_active(c.oid) AND NOT `+showsAllRows+` FROM `+ourTables+`
		WHERE c.relkind IN ('r', 'p') AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') ORDER BY c.oid`)
	if len(rows) == 0 {
		return err
	}
	names := make([]string, len(rows))
	for i, row := range rows {
		schema, local := store.Text(row[0]), store.Text(row[1])
		if names[i] = qualified(schema, local); store.Int(row[2]) != 0 {
			return fmt.Errorf("the table %s has row-level security of its own, so the copy could lack rows; connect as a role with BYPASSRLS", joinName(schema, local))
		}
	}
	_, err = selectAll(ctx, c, "ROLLBACK AND CHAIN; LOCK "+strings.Join(names, ", ")+" IN ACCESS SHARE MODE")
	return err
}

// showsAllRows is the condition that, of the policies for this role's reads of a
// table c, one allows every row and none but ours restricts them.
const showsAllRows = `(SELECT coalesce(bool_or(p.polpermissive AND pg_get_expr(p.polqual, c.oid) = 'true') AND bool_and(p.polpermissive), false)
	FROM pg_policy p WHERE p.polrelid = c.oid AND p.polcmd IN ('r', '*') AND p.polname <> '` + tenantPolicy + `'
	AND EXISTS (SELECT FROM unnest(p.polroles) r WHERE CASE r WHEN 0 THEN true ELSE pg_has_role(r, 'USAGE') END))`
