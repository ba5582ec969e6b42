package web_test

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/testwait"
	"github.com/satchel/satchel/web"
)

var screenshots = flag.String("screenshots", "", "write a picture of each kind of page into this `folder`")

// inspected has the path of each page that has been checked, without its organisation.
var inspected []string

// An inspector checks pages with axe-core in both themes, and on a phone's screen.
type inspector struct {
	*tab
	axe string
}

func inspect(b *tab) inspector {
	b.t.Helper()
	axe, err := os.ReadFile("../.ci/npm/node_modules/axe-core/axe.min.js")
	if err != nil {
		b.t.Skip("this test needs axe-core; run npm ci in .ci/npm")
	}
	return inspector{b, string(axe)}
}

// graveFaults lists what axe-core calls serious or critical, of all its rules or of some.
const graveFaults = `axe.run({preload: false, resultTypes: ["violations"], %s}).then((result) => result.violations
	.filter((v) => v.impact === "serious" || v.impact === "critical")
	.map((v) => v.id + ": " + v.nodes.slice(0, 3).map((n) => n.html + " " + n.failureSummary).join("\n")).join("\n"))`

// beyondTheSide lists the controls that take sideways scrolling to reach, of the page or of a part of it.
// It opens each menu and dialog in turn, and then those that were open.
const beyondTheSide = `(() => {
	const controls = "button, .button, .tabs a, summary, select, textarea, input, :popover-open, dialog";
	const shown = (root, selector) => [...root.querySelectorAll(selector)].filter((e) => e.checkVisibility());
	const found = new Set();
	const look = (root) => {
		for (const e of [root, ...shown(root, controls)]) {
			const box = e.getBoundingClientRect();
			const scroller = e.closest(":popover-open, dialog, .scroller");
			const right = Math.min(innerWidth, scroller?.getBoundingClientRect().right ?? innerWidth);
			// The page's scrolling does not bring back a menu that runs off the top or the foot.
			const cutOff = e.matches(":popover-open, dialog") && (box.top < -1 || box.bottom > innerHeight + 1);
			if (box.left < -1 || box.right > right + 1 || cutOff) found.add(e.outerHTML.slice(0, 160));
		}
	};
	const explore = (root) => {
		look(root);
		for (const button of shown(root, "[popovertarget]:not([popovertargetaction=hide])")) {
			const popover = button.popoverTargetElement;
			if (!popover || popover.matches(":popover-open")) continue;
			popover.showPopover({source: button});
			explore(popover);
			popover.hidePopover();
		}
	};
	const open = [...document.querySelectorAll(":popover-open")];
	explore(document.body);
	open.forEach((popover) => popover.togglePopover(true));
	return [...found].join("\n");
})()`

// check inspects the page as it stands, in Chromium.
func (i inspector) check(name string) {
	i.t.Helper()
	if i.ctx == nil {
		return
	}
	i.await("html:not(:has(.htmx-request, [hx-trigger=load]:empty)) head title", "·").do(chromedp.Evaluate[chromedp.Void](i.axe))
	inspected = append(inspected, regexp.MustCompile(`/_org/[^/?]+`).ReplaceAllString(i.path(), ""))
	for _, theme := range []struct{ name, rules string }{{"dark", `runOnly: ["color-contrast", "link-in-text-block"]`}, {"light", ""}} {
		_, err := chromedp.Call(i.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: theme.name}},
		})
		must(i.t, err)
		if faults := evaluate[string](i.tab, fmt.Sprintf(graveFaults, theme.rules)); faults != "" {
			i.t.Errorf("%s, %s: %s", name, theme.name, faults)
		}
		i.photograph(name + "-" + theme.name)
	}
	i.do(chromedp.EmulateViewport(360, 740))
	if !evaluate[bool](i.tab, `document.documentElement.scrollWidth <= innerWidth`) {
		i.t.Errorf("%s is wider than a phone", name)
	}
	i.photograph(name + "-phone")
	if beyond := evaluate[string](i.tab, beyondTheSide); beyond != "" {
		i.t.Errorf("on a phone, %s has these beyond the side of the screen:\n%s", name, beyond)
	}
	i.do(chromedp.EmulateViewport(1440, 900))
}

func (i inspector) photograph(name string) {
	if *screenshots != "" {
		picture, err := chromedp.Run(i.ctx, chromedp.CaptureScreenshot())
		must(i.t, err)
		must(i.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o600))
	}
}

func TestEveryKindOfPageIsAccessibleAndFitsAPhone(t *testing.T) {
	d := serveHelpdesk(t, "--signup-role", "viewer", "--webhook-network", "127.0.0.1/32", "--backup-dir", t.TempDir())
	d.add("agent", "default")
	email := d.add("owner", "default")
	d.add("owner", "harbour")
	inspected = []string{"/admin/tickets/_count"} // it is a part of each list
	for name, walk := range map[string]func(inspector){
		"lists": walkLists, "records": walkRecords, "settings": walkSettings, "operations": walkOperations,
	} {
		t.Run(name, func(t *testing.T) { walk(inspect(newTab(t, d.url).signIn(email, deskPassword))) })
	}
	t.Run("gates", func(t *testing.T) {
		i := inspect(newTab(t, d.url))
		for _, name := range []string{"signin", "signup", "forgot"} {
			i.open("/admin/_" + name)
			i.check(name)
		}
		settings := app.Settings{DB: newDatabase(t, ""), BaseURL: "http://127.0.0.1", SignUp: auth.SignUp{Role: "viewer"}}
		settings.Mailer = func(context.Context, auth.Message) error { return nil }
		fresh := apptest.Start(t, app.Config{}, settings, nil)
		token, err := fresh.Auth.SetupToken(t.Context())
		must(t, err)
		i = inspect(newTab(t, fresh.URL).open(web.SetupPath(token)))
		i.check("setup")
		i.open("/admin/_signup?step=sent&email=ann@example.com")
		i.check("send-again")
	})
	t.Run("mail", walkMail)
	t.Run("jobs", walkJobs)
	t.Run("tasks", func(t *testing.T) {
		s := serveResource[Task](t, "tasks", taskActions...)
		i := inspect(s.browse().open("/admin/tasks"))
		i.check("empty")
		s.owner.Post("/api/tasks", `{"title": "`+strings.Repeat("long", 50)+`"}`).Want(201)
		i.open("/admin/tasks/1/close")
		i.check("action")
		walkImport(i)
	})
	// With -run, only some of the walks may have been taken.
	if !t.Failed() && !strings.Contains(flag.Lookup("test.run").Value.String(), "/") && len(inspected) > 1 {
		wantEveryPageAmong(t, inspected)
	}
}

func walkLists(i inspector) {
	i.open("/admin/tickets?filter=status:in:open,pending").await(".pager", " of ")
	i.click("[popovertarget=saving]").keys("Not closed").submit().open(i.path())
	i.check("list")
	i.click("[popovertarget=filters]")
	i.check("filters")
	i.open("/admin/tickets?q=invoice").click("[popovertarget=saving]").keys("Not closed").submit().await(".fault", "another view")
	i.check("view-name")
	i.open("/admin/tickets?q=export").click("[popovertarget=columns]")
	i.check("search")
	i.open("/admin/customers?plan=business").click("[data-select-page]")
	i.check("selection")
	i.goTo("[value=update]")
	i.check("bulk-edit")
	i.open("/admin/customers?group=plan&total=sum:monthly_fee").click("[popovertarget=grouping]")
	i.check("groups")
	i.open("/admin/tickets?q=zebra").click("[popovertarget=account-menu]")
	i.check("no-match")
	i.open("/admin/_pages/workload")
	i.check("own-page")
	i.shortcut("k").keys("invoice").await(".hits[data-words=invoice]", "Tickets")
	i.check("palette")
	i.open("/admin/_search?q=cust")
	i.check("search-page")
	i.open("/admin/tickets?sort=nothing")
	i.check("error")
}

func walkRecords(i inspector) {
	record := i.open("/admin/tickets?status=pending").goTo(".row-link").path()
	i.check("record")
	i.fill("Subject", "Needs an answer today").fill("Priority", "Urg").pick("Tags", "data").save()
	i.goTo(".tabs a:last-child")
	i.check("history")
	i.open("/admin").await(".stat strong", "|")
	i.check("home")
	i.open(record + "/_delete")
	i.check("delete")
	i.goTo(".danger").notices("trash")
	i.check("undo")
	i.goTo(".tabs a:last-child")
	i.check("trash")
	i.open(record + "/_purge")
	i.check("purge")
	i.open(record).await(".alert", "in the trash").goTo(".heading .primary").notices("restored")
	i.open("/admin/customers").goTo(".row-link")
	i.check("parent")
	customer := i.path()
	i.open(customer + "/_related?relation=tickets")
	i.check("related")
	i.open(customer + "/_delete")
	i.check("delete-refused")
	i.open("/admin/tickets/_new").goTo("#editor .primary").click("#value-customer_id").await("[role=listbox]", "Aiko Tanaka")
	i.check("new")
}

func walkSettings(i inspector) {
	i.open("/admin/_settings/account")
	i.check("account")
	i.open("/admin/_settings/keys").fill("Name", "Nightly report").submit()
	i.check("keys")
	i.open("/admin/_settings/roles?role=night-shift-supervisor")
	i.check("roles")
	i.open("/admin/_settings/users").click("[popovertarget^=disable]")
	i.check("installation")
	i.open("/admin/_settings/members").fill("Email", "someone.with.a.long.name@subdivision.example.com").submit()
	i.check("members")
	link := strings.TrimPrefix(evaluate[string](i.tab, `document.getElementById("secret").value`), i.base)
	i.tab = newTab(i.t, i.base).open(link)
	i.check("invitation")
}

// walkOperations visits the pages that package app adds, each with a row.
func walkOperations(i inspector) {
	i.open("/admin/_pages/backups").follow("Back up now").await("main table", "Download")
	i.check("backups")

	manifest, err := os.ReadFile("../testdata/addons/desk/manifest.json")
	must(i.t, err)
	const choose = `{
		const chosen = new DataTransfer();
		chosen.items.add(new File([%q], "manifest.json"));
		document.getElementById("bundle").files = chosen.files;
		true
	}`
	evaluate[bool](i.open("/admin/_pages/addons"), fmt.Sprintf(choose, manifest))
	i.follow("See the plan")
	i.check("addon-plan")
	i.follow("Install").open("/admin/_pages/addons").await("main table", "Disable")
	i.check("addons")
	i.open("/admin/_pages/schema")
	i.check("schema")

	receiver := httptest.NewServer(http.NotFoundHandler())
	defer receiver.Close()
	i.open("/admin/_pages/webhooks").fill("Post changes to", receiver.URL+"/a/long/path/to/the/receiver/of/these/changes").submit()
	i.check("webhooks")
	log := i.follow("Deliveries").path()
	i.open("/admin/tickets?status=open").goTo(".row-link").fill("Subject", "Heard elsewhere").submit()
	testwait.Until(i.t, "a delivery to be tried", func() bool { return strings.Contains(i.open(log).text(".deliveries"), "404") })
	i.click(".deliveries summary")
	i.check("deliveries")
}
