package pages

import (
	"context"
	"fmt"
	"log/slog"
	"mime"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/negotiate"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web"
)

const backupsPageName = "backups"

// Backups is the page that lists, makes and downloads backups. It is for those who run the
// installation: a backup has every organisation's rows, and the secrets behind every account.
type Backups struct {
	DB     *crud.DB
	Auth   *auth.Service
	Logger *slog.Logger
	// Every is the time between scheduled backups, or zero for none. Keep is how many are kept, or zero for all.
	Every time.Duration
	Keep  int
	// Downloadable is false if the operator hides tables or columns, which a backup would reveal.
	Downloadable bool
}

// Page returns the page for the admin.
func (p Backups) Page() web.Page {
	return web.Page{
		Name: backupsPageName, Title: "backup_page.title", Icon: "database", Settings: true,
		Check:  operatorsOnly(p.Auth, "backup_page.forbidden"),
		Routes: map[string]web.Handler{"GET /": p.list, "POST /": p.create, "GET /{name}": p.download},
	}
}

func (p Backups) list(w http.ResponseWriter, r *http.Request) error {
	files, err := p.DB.Backups()
	if err != nil {
		return p.failure(r, err)
	}
	return web.Render(w, r, http.StatusOK, i18n.T(r.Context(), "backup_page.title"), backupList(p, files))
}

func (p Backups) create(w http.ResponseWriter, r *http.Request) error {
	guard.AllowLongAnswer(w)
	path, err := p.DB.AutoBackup(r.Context(), "manual")
	if err != nil {
		return p.failure(r, err)
	}
	p.Logger.InfoContext(r.Context(), "backed up", "path", path)
	return web.Redirect(w, r, web.PagePath(backupsPageName), i18n.T(r.Context(), "backup_page.made"))
}

// failure shows the cause, since whoever sees the page can put it right.
func (p Backups) failure(r *http.Request, err error) error {
	p.Logger.ErrorContext(r.Context(), "backups are failing", "error", err)
	return crud.Errorf(crud.CodeUnavailable, "%v", err)
}

// download looks the name up in the list, and never makes a path of it.
func (p Backups) download(w http.ResponseWriter, r *http.Request) error {
	if !p.Downloadable {
		return pagekit.Error(r.Context(), crud.CodeForbidden, "backup_page.not_downloadable")
	}
	files, err := p.DB.Backups()
	if err != nil {
		return p.failure(r, err)
	}
	name := r.PathValue("name")
	i := slices.IndexFunc(files, func(f crud.BackupFile) bool { return filepath.Base(f.Path) == name })
	if i < 0 {
		return pagekit.Error(r.Context(), crud.CodeNotFound, "backup_page.not_found")
	}
	file, err := os.Open(files[i].Path)
	if err != nil {
		return p.failure(r, err)
	}
	defer func() { _ = file.Close() }() // it was only read

	caller, _ := crud.CallerFrom(r.Context())
	p.Logger.InfoContext(r.Context(), "sending a backup", "path", file.Name(), "user", caller.UserID)
	guard.AllowLongAnswer(w)
	w.Header().Set("Content-Type", "application/vnd.sqlite3")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	http.ServeContent(w, negotiate.Range(r), name, files[i].Time, file)
	return nil
}

func backupURL(file crud.BackupFile) string {
	return web.PagePath(backupsPageName) + "/" + url.PathEscape(filepath.Base(file.Path))
}

func (p Backups) describeSchedule(ctx context.Context) string {
	every := i18n.Text("interval", strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(p.Every.String()))
	switch {
	case p.Every == 0:
		return i18n.T(ctx, "backup_page.unscheduled")
	case p.Keep == 0:
		return i18n.T(ctx, "backup_page.keeps_all", every)
	}
	return i18n.T(ctx, "backup_page.keeps_newest", every, i18n.Count(p.Keep))
}

func describeSize(ctx context.Context, bytes int64) string {
	switch size := float64(bytes); {
	case size >= 1e9:
		return i18n.T(ctx, "size.gigabytes", i18n.Decimal("size", fmt.Sprintf("%.1f", size/1e9)))
	case size >= 1e6:
		return i18n.T(ctx, "size.megabytes", i18n.Decimal("size", fmt.Sprintf("%.1f", size/1e6)))
	default:
		return i18n.T(ctx, "size.kilobytes", i18n.Text("size", fmt.Sprintf("%.0f", size/1e3)))
	}
}
