package app

import (
	"net/http"

	"github.com/satchel/satchel/app/internal/static"
	"github.com/satchel/satchel/web"
)

// publicFiles returns the handler of the requests that no route takes.
func (a *App) publicFiles() (http.Handler, error) {
	files, err := static.FromFS(a.config.Public)
	if a.settings.PublicDir != "" {
		files, err = static.FromDir(a.settings.PublicDir, a.settings.DB, a.DB.BackupDir())
	}
	if err != nil {
		return nil, err
	}
	return static.New(static.Config{
		Files: files, IndexFallback: a.config.IndexFallback, ImmutableDirs: a.config.ImmutableDirs,
		Home: web.Prefix, IsReserved: a.isReserved, NotFound: a.unknownRoute, WriteError: a.DB.WriteError,
	})
}

// isReserved reports whether a request that no route takes is still no page of a front end:
// its path has a route for another method, or is where the API would be had it not moved.
func (a *App) isReserved(r *http.Request) bool {
	return within(r.URL.Path, apiPrefix) || len(a.router.Methods(r)) > 0
}
