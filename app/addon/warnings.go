package addon

import (
	"context"
	"slices"

	"github.com/satchel/satchel/app/addon/internal/manifest"
	"github.com/satchel/satchel/internal/i18n"
)

// upgradeWarnings says how an upgrade changes who sees which records. The steps on the tables need not show that.
func upgradeWarnings(ctx context.Context, old, next *manifest.Manifest) (warnings []string) {
	for i := range next.Models {
		d := &next.Models[i]
		was, found := find(old.Models, func(m manifest.Model) bool { return m.Table == d.Table || m.Table == d.RenamedFrom })
		if !found {
			continue
		}
		resource := i18n.Text("resource", d.Key)
		if was.Key != d.Key {
			warnings = append(warnings, i18n.T(ctx, "addon_page.resource_renamed", resource, i18n.Text("old_resource", was.Key)))
		}
		if was.SoftDelete && !d.SoftDelete {
			warnings = append(warnings, i18n.T(ctx, "addon_page.trash_returns", resource))
		}
		if was.OrgScoped && !d.OrgScoped {
			warnings = append(warnings, i18n.T(ctx, "addon_page.becomes_common", resource))
		}
		for _, c := range d.Columns {
			wasHidden := func(before manifest.Column) bool {
				return before.Hidden && (before.Name == c.Name || before.Name == c.RenamedFrom)
			}
			if !c.Hidden && slices.ContainsFunc(was.Columns, wasHidden) {
				warnings = append(warnings, i18n.T(ctx, "addon_page.column_revealed", resource, i18n.Text("column", c.Name)))
			}
		}
	}
	return warnings
}
