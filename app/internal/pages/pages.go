// Package pages has the admin pages for those who run the installation: the schema, the addons, the backups and the jobs.
package pages

import (
	"context"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/pagekit"
)

// operatorsOnly returns a page's check, which refuses, with a message of the catalogue, callers who do not run the installation.
func operatorsOnly(accounts *auth.Service, messageID string) func(context.Context) error {
	return func(ctx context.Context) error {
		me, err := accounts.Me(ctx)
		if err != nil {
			return err
		}
		if !me.RunsInstallation {
			return pagekit.Error(ctx, crud.CodeForbidden, messageID)
		}
		return nil
	}
}
