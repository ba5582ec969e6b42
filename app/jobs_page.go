package app

import (
	"github.com/satchel/satchel/app/internal/pages"
	"github.com/satchel/satchel/app/internal/queue"
)

// addJobsPage gives way to a page of the app's own that has the name.
func (a *App) addJobsPage() {
	page := pages.Jobs{Name: "jobs", Queue: queue.Of(a.Jobs), DB: a.DB, Auth: a.Auth, Logger: a.Logger}
	if err := a.Admin.AddPage(page.Page()); err != nil {
		page.Name = "satchel-jobs"
		a.AddPage(page.Page())
	}
}
