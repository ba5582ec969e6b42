package app

import (
	"context"

	"github.com/satchel/satchel/app/addon"
)

func (a *App) openAddons(ctx context.Context) (err error) {
	a.Addons, err = addon.Open(ctx, addon.Config{API: a.API, Auth: a.Auth, ReadOnly: a.settings.ReadOnly, Logger: a.Logger})
	if err != nil {
		return err
	}
	if a.settings.ShadowAddons {
		a.Addons.Enforcer().SetMode(addon.Shadow)
	}
	a.onChange(a.Addons.Reload)
	return nil
}

// listenToReplicas passes the events of other processes to this one's subscribers.
func (a *App) listenToReplicas() error {
	stop, err := a.Addons.Listen()
	if err == nil {
		a.onClose(stop)
	}
	return err
}
