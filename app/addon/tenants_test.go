package addon_test

import (
	"strings"
	"testing"

	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/crud/dbtest"
)

func deskPerTenant() *addon.Bundle { return desk(`"shared"`, `"schema-per-tenant"`) }

func TestAddingAnOrganisationPlansOnlyItsOwnTables(t *testing.T) {
	h := newHost(t, addon.Code{})
	h.install(deskPerTenant(), "default", "acme")
	own := h.acme.Caller.OrganizationID
	if source := must(h.DB.SchemaHistory(h.system()))[0].Source; source != "addon_desk_"+own[len(own)-8:] {
		t.Errorf("the change is recorded as one to %s", source)
	}

	// Installing it again still mends the tables of all.
	table := "addon_desk_" + own[len(own)-8:] + "__request_replies"
	if dbtest.OnPostgres() {
		table = strings.Replace(table, "__", ".", 1)
	}
	must(h.DB.Bun(t.Context()).ExecContext(t.Context(), "ALTER TABLE "+table+" DROP COLUMN text"))
	if plan := must(h.Addons.Plan(h.system(), deskPerTenant(), "default")); plan.Empty() {
		t.Errorf("nothing is planned for %s, which lacks a column", table)
	}
}
