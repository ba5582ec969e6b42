package app

import (
	"cmp"
	"context"
	"errors"

	"github.com/satchel/satchel/apidocs"
	"github.com/satchel/satchel/app/internal/command"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/web"
)

func (a *App) newDocs() *apidocs.Docs {
	docs := apidocs.New(a.API, a.prefix)
	built, _ := command.BuildVersions()
	docs.Title = a.config.Name
	docs.Version = cmp.Or(a.config.Version, built)
	docs.SignInURL = web.Prefix
	docs.Schemes["bearer"] = apidocs.Bearer("An API key or an access token. A browser that is signed in to the admin needs neither.")
	docs.Security = []string{"bearer"}
	return docs
}

// mountDocs makes the document once, so that a fault in it stops the start.
func (a *App) mountDocs(ctx context.Context) error {
	for pattern, handler := range bridge.RoutesOf(a.Docs) {
		a.noteRouteFault(pattern, a.router.Handle(pattern, handler))
	}
	_, err := a.Docs.Document(crud.AsSystem(ctx))
	return err
}

// document puts every route into the OpenAPI document, as start would, but serves nothing.
func (a *App) document(ctx context.Context) error {
	a.mountAccounts()
	a.mountSchemaRoutes()
	if _, err := a.mountWebhooks(); err != nil {
		return err
	}
	_, err := a.reload(ctx)
	return errors.Join(a.faults, err)
}
