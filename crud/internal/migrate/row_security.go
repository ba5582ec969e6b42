package migrate

import (
	"context"
	"fmt"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// tenantColumnOf returns the column that has the tenant for all of a table's models, or "".
func tenantColumnOf(models []*model.Model) (column string) {
	for _, m := range models {
		tenant := m.WithRole(model.RoleTenant)
		if tenant == nil || (column != "" && column != tenant.Column) {
			return ""
		}
		column = tenant.Column
	}
	return column
}

// compareTenantPolicy has the database keep the tenants of a declared table apart, where it can.
func (d *differ) compareTenantPolicy(w *wantedTable) {
	have := ""
	if w.have != nil {
		have = w.have.TenantColumn
	}
	if w.owner == nil || !d.editor().HasRowSecurity() || have == w.TenantColumn {
		return
	}
	setPolicy := func(column string) func(context.Context, store.Conn) error {
		return func(ctx context.Context, c store.Conn) error {
			return d.editor().SetTenantPolicy(ctx, c, w.Name, column)
		}
	}
	if have != "" {
		d.add(loosening, setPolicy(""), "remove the row-level security of %s", w.Name)
	}
	if w.TenantColumn != "" {
		d.add(finishing, setPolicy(w.TenantColumn), "keep the organisations in %s apart by row-level security", w.Name).Additive = true
	}
}

// AddTenantPolicies gives the models' tables the row-level security that they lack, as they do in a
// copy of a database that cannot have any.
func AddTenantPolicies(ctx context.Context, s *store.Store, models []*model.Model) error {
	byTable := map[string][]*model.Model{}
	for _, m := range models {
		byTable[m.Table] = append(byTable[m.Table], m)
	}
	for table, models := range byTable {
		if err := addTenantPolicy(ctx, s, table, tenantColumnOf(models)); err != nil {
			return fmt.Errorf("cannot keep the tenants of %s apart by row-level security: %w", table, err)
		}
	}
	return nil
}

func addTenantPolicy(ctx context.Context, s *store.Store, table, column string) error {
	if column == "" {
		return nil
	}
	lacking := false
	err := s.Read(ctx, func(ctx context.Context, c store.Conn) (err error) {
		lacking, err = s.Editor().LacksTenantPolicy(ctx, c, table)
		return err
	})
	if !lacking {
		return err
	}
	return s.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return s.Editor().SetTenantPolicy(ctx, tx, table, column)
	})
}
