package pages

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web"
)

// The capabilities over jobs, which count only in the default organisation. No * covers them.
const (
	// ReadJobs shows the jobs and the schedules.
	ReadJobs = "_jobs.read"
	// ManageJobs also retries, cancels and runs them.
	ManageJobs = "_jobs.manage"
)

const (
	jobsPerPage = 50
	// mostCounted is where the count of a tab stops.
	mostCounted = 10_000
)

// Jobs is the page of jobs and schedules, of all organisations. It never shows
// a job's arguments, as nothing can tell which of them the viewer may see.
type Jobs struct {
	// Name gives the page its address.
	Name   string
	Queue  *queue.Queue
	DB     *crud.DB
	Auth   *auth.Service
	Logger *slog.Logger
}

// Page returns the page for the admin.
func (p Jobs) Page() web.Page {
	return web.Page{
		Name: p.Name, Title: "job_page.title", Icon: "clock", Settings: true, Check: p.checkRead,
		Routes: map[string]web.Handler{
			"GET /":              p.list,
			"POST /{id}/retry":   p.acting(p.retry),
			"POST /{id}/cancel":  p.acting(p.cancel),
			"POST /{id}/run":     p.acting(p.runNow),
			"POST /retry-failed": p.acting(p.retryFailed),
			"POST /run-schedule": p.acting(p.runSchedule),
		},
	}
}

func (p Jobs) checkRead(ctx context.Context) error {
	// Another organisation may hold the capabilities, as when the app declares them for a role.
	if caller, _ := crud.CallerFrom(ctx); caller.OrganizationID != auth.DefaultOrganizationID {
		return pagekit.Error(ctx, crud.CodeForbidden, "job_page.forbidden")
	}
	// An existing table of that name has the same capability, and a grant of it is not meant for this page.
	if slices.ContainsFunc(p.DB.Capabilities(), func(c crud.Capability) bool { return c.String() == ReadJobs }) {
		return operatorsOnly(p.Auth, "job_page.forbidden")(ctx)
	}
	if p.Auth.Check(ctx, ManageJobs) == nil {
		return nil
	}
	return p.Auth.Check(ctx, ReadJobs)
}

func (p Jobs) checkManage(ctx context.Context) error {
	if err := p.Auth.Check(ctx, ManageJobs); err != nil {
		return err
	}
	if p.Queue.ReadOnly() {
		return pagekit.Error(ctx, crud.CodeForbidden, "job_page.read_only")
	}
	return nil
}

// schedulesTab is the one tab that is not a state.
const schedulesTab queue.State = "schedules"

// A jobsPlace is a tab, with its filter and its cursor. A form has it in its address, and leads back there.
type jobsPlace struct {
	tab  queue.State
	name string
	// key narrows this tab's list, and nothing else.
	key string
	// afterAt and afterID are those of the last job on the page before, or zero.
	afterAt, afterID int64
}

func jobsPlaceOf(r *http.Request) (place jobsPlace, err error) {
	params, err := url.ParseQuery(r.URL.RawQuery)
	place = jobsPlace{tab: queue.Waiting, name: params.Get("name"), key: params.Get("key")}
	if params.Has("tab") {
		place.tab = queue.State(params.Get("tab"))
	}
	knownTab := place.tab == schedulesTab || slices.Contains(queue.States, place.tab)
	if err != nil || !knownTab || (place.name != "" && !queue.IsName(place.name)) {
		return place, pagekit.Error(r.Context(), crud.CodeNotFound, "error.no_such_page")
	}
	// A cursor that has been mangled leads to the first page.
	at, atErr := strconv.ParseInt(params.Get("after_at"), 10, 64)
	id, idErr := strconv.ParseInt(params.Get("after"), 10, 64)
	if atErr == nil && idErr == nil {
		place.afterAt, place.afterID = at, id
	}
	return place, nil
}

// url returns the address of the page, or of a route below it, at a place.
func (p Jobs) url(place jobsPlace, below ...string) string {
	params := url.Values{"tab": {string(place.tab)}}
	if place.name != "" {
		params.Set("name", place.name)
	}
	if place.key != "" {
		params.Set("key", place.key)
	}
	if place.afterID != 0 {
		params.Set("after_at", strconv.FormatInt(place.afterAt, 10))
		params.Set("after", strconv.FormatInt(place.afterID, 10))
	}
	return strings.Join(append([]string{web.PagePath(p.Name)}, below...), "/") + "?" + params.Encode()
}

// A jobsView is what the page shows at a place.
type jobsView struct {
	page      Jobs
	place     jobsPlace
	mayManage bool
	// refusal says why a form has done nothing.
	refusal string

	// counts goes by the filter, and names has what that offers.
	counts    map[queue.State]int
	names     []string
	schedules []queue.ScheduleInfo
	jobs      []queue.Info
	// next is the zero place on the last page.
	next jobsPlace
}

func (p Jobs) list(w http.ResponseWriter, r *http.Request) error {
	place, err := jobsPlaceOf(r)
	if err != nil {
		return err
	}
	return p.show(w, r, http.StatusOK, place, "")
}

func (p Jobs) show(w http.ResponseWriter, r *http.Request, status int, place jobsPlace, refusal string) (err error) {
	ctx := r.Context()
	v := &jobsView{page: p, place: place, mayManage: p.checkManage(ctx) == nil, refusal: refusal}
	if err := v.count(ctx); err != nil {
		return err
	}
	if place.tab == schedulesTab {
		v.schedules, err = p.Queue.Schedules(ctx)
	} else {
		err = v.loadJobs(ctx)
	}
	if err != nil {
		return err
	}
	return web.Render(w, r, status, i18n.T(ctx, "job_page.title"), jobsPage(v))
}

func (v *jobsView) count(ctx context.Context) error {
	v.counts, v.names = map[queue.State]int{}, v.page.Queue.Names()
	if v.place.name != "" {
		v.names = append(v.names, v.place.name)
	}
	for _, state := range queue.States {
		counts, err := v.page.Queue.Count(ctx, state, mostCounted+1)
		if err != nil {
			return err
		}
		for _, count := range counts {
			v.names = append(v.names, count.Kind)
			if v.place.name == "" || v.place.name == count.Kind {
				v.counts[state] += count.Jobs
			}
		}
	}
	slices.Sort(v.names)
	v.names = slices.Compact(v.names)
	return nil
}

func (v *jobsView) loadJobs(ctx context.Context) (err error) {
	place := v.place
	v.jobs, err = v.page.Queue.List(ctx, queue.Filter{
		State: place.tab, Kind: place.name, Key: place.key,
		AfterAt: queue.Millis(place.afterAt), AfterID: place.afterID, Limit: jobsPerPage + 1,
	})
	if len(v.jobs) > jobsPerPage {
		v.jobs = v.jobs[:jobsPerPage]
		last := v.jobs[jobsPerPage-1]
		v.next = jobsPlace{tab: place.tab, name: place.name, key: place.key, afterAt: int64(last.At), afterID: last.ID}
	}
	return err
}

// tabURL returns the first page of a tab, with the name as it is.
func (v *jobsView) tabURL(tab queue.State) string {
	return v.page.url(jobsPlace{tab: tab, name: v.place.name})
}

func (v *jobsView) actionURL(job queue.Info, action string) string {
	return v.page.url(v.place, strconv.FormatInt(job.ID, 10), action)
}

func (v *jobsView) isDue(job queue.Info) bool { return !job.At.Time().After(v.page.Queue.Now()) }
