package web_test

import (
	"strings"
	"testing"

	cdppage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/internal/testwait"
)

func TestStaffWorkOnTheHelpDeskByKeyboard(t *testing.T) {
	d := serveHelpdesk(t)
	b := d.as("owner")

	// Add a customer, and a ticket from their page.
	b.follow("Customers").follow("New customer").fill("Name", "Wanda Quill").fill("Email", "wanda@example.com").save()
	b.notices("The customer was created.").follow("Add ticket").fill("Subject", "Zebra stripes on paper")
	b.pick("Tags", "bug").pick("Tags", "data").press("Remove bug").follow("Create").await("h1", "Wanda Quill")
	equal(t, "the customer's tickets", b.text(".row-link"), "Zebra stripes on paper")

	// Find it from anywhere.
	b.shortcut("k").keys("zebra").await(".hits[data-words=zebra] mark, .hits[data-words=zebra] .hit", "Zebra").submit()
	equal(t, "the tags", b.text(".chip .clipped"), "data")
	ticket := b.path()

	// Someone else saves the same field first.
	d.as("agent").open(ticket).fill("Subject", "Zebra stripes, says the agent").fill("Priority", "High").save()
	b.fill("Subject", "Zebra stripes, says the owner").save().await(".theirs", "says the agent")
	inspect(b).check("conflict")
	b.follow("Save").await("h1", "says the owner")

	// Go back to how the agent left it.
	b.follow("History").await("del", "agent").follow("Revert to this").notices("reverted").await("h1", "says the agent")

	// Delete it, and think again.
	b.follow("Delete…").follow("Delete").notices("moved to the trash").follow("Undo").notices("restored")

	// Filter, search as you type, and change all that is left.
	b.follow("Tickets").press("Filter").pick("Customer", "Wanda").press("High").follow("Apply filters")
	equal(t, "the filters", b.text("#results .chip"), "Customer is Wanda Quill|Priority is High")
	b.fill("Search", "stripes").await("td mark", "stripes")
	if !strings.Contains(b.path(), "q=stripes") {
		t.Errorf("the address %s lacks the search", b.path())
	}
	b.press("Select this page").await(".selection", "1 selected").follow("Edit…").fill("Status", "Closed").follow("Change 1 ticket")
	b.notices("Changed 1 ticket.").await("tbody", "Closed")

	// Invite someone, who joins.
	b.follow("Settings").follow("Members").fill("Email", "new@example.com").fill("Role", "viewer").follow("Invite")
	link := strings.TrimPrefix(evaluate[string](b, `document.querySelector("input[autofocus]").value`), d.url)
	newTab(t, d.url).open(link).fill("Password", deskPassword).fill("Password again", deskPassword).submit().await(".account", "viewer")
}

func TestViewerIsOfferedNothingThatWouldBeRefused(t *testing.T) {
	d := serveHelpdesk(t)
	b := d.as("viewer")
	// writes lists where a page's forms post to, and refused the links that lead to an error.
	const (
		writes  = `[...document.querySelectorAll("main form[method=post], main [formmethod], #rows")].map((f) => f.action).join()`
		refused = `Promise.all([...new Set([...document.links].map((a) => a.href).slice(0, 60))].map((url) => fetch(url)))
			.then((all) => all.filter((answer) => !answer.ok).map((answer) => answer.url).join())`
	)
	for _, visit := range []func(){
		func() { b.open("/admin") },
		func() { b.follow("Tickets") },
		func() { b.goTo(".row-link").await(".facts", "Customer") },
		func() { b.follow("History") },
		func() { b.follow("Customers") },
		func() { b.goTo(".row-link").await("h2", "Tickets") },
	} {
		visit()
		equal(t, "the writes of "+b.path(), evaluate[string](b, writes), "")
		equal(t, "the refused links of "+b.path(), evaluate[string](b, refused), "")
		if strings.Contains(evaluate[string](b, `document.body.textContent`), "onthly fee") {
			t.Errorf("%s names a field that a viewer may not see", b.path())
		}
	}
	inspect(b).check("read-only")
	equal(t, "the settings", b.follow("Settings").text(".tabs a"), "Account|API keys")
}

func TestStaffWorkOnChinookByKeyboard(t *testing.T) {
	s := serveChinook(t)
	const others = `SELECT json_array(MediaTypeId, GenreId, Milliseconds, Bytes) FROM Track WHERE TrackId = 2`
	before := s.sql(others)
	b := s.browse().await(".stat", "3,503")
	inspect(b).check("chinook-home")

	b.follow("Track").await(".pager", "1–50 of 3,503")
	inspect(b).check("chinook-list")
	b.keys("/").keys("balls to the wall").await(".pager", "1–1 of 1").follow("Balls to the Wall")
	b.fill("Composer", "Accept & Deaffy").fill("Unit price", "cheap").pick("Album", "Restless").pick("Playlist", "Grunge")
	b.save().await(".fault", "Unit price")
	inspect(b).check("chinook-record")
	b.fill("Unit price", "1.29").submit().notices("Your changes were saved.")
	s.owner.Get("/api/Track/2").WantText("Composer", "Accept & Deaffy").WantText("UnitPrice", "1.29").WantText("AlbumId", "3")
	equal(t, "the playlists", s.sql(`SELECT group_concat(PlaylistId ORDER BY PlaylistId) FROM PlaylistTrack WHERE TrackId = 2`), "1,8,16,17")
	equal(t, "the other columns", s.sql(others), before)

	b.follow("Track")
	equal(t, "the way back", b.path(), "/admin/Track?q=balls+to+the+wall")

	b.open("/admin/Track").press("Filter").pick("Genre", "Jazz").follow("Apply filters").await(".pager", "of 130")
	b.press("Select this page").press("Include the matches on all pages").follow("Edit…").fill("Unit price", "0.49").submit().notices("Changed 130 tracks.")
	equal(t, "the cheap tracks", s.sql(`SELECT count(*) || ' ' || sum(GenreId = 2) FROM Track WHERE UnitPrice = 0.49`), "130 130")

	b.open("/admin/Invoice").press("Group").fill("Group by", "Billing country").fill("Total", "Sum").follow("Show groups")
	equal(t, "the first group", strings.Join(strings.Fields(b.text("tbody tr:first-child")), " "), "USA 91 523.06")
	inspect(b).check("chinook-groups")
	b.follow("USA").await(".pager", "of 91")
}

func TestListingAndEditingWorkWithoutScripts(t *testing.T) {
	s := serveChinook(t)
	b := newTab(t, s.URL).withoutScripts().signIn(s.owner.Caller.Email, s.owner.Password)
	b.follow("Album").press("Filter").fill("Find Artist", "Accept").submit().fill("Search", "restless").submit()
	b.follow("Restless and Wild").fill("Title", "Restless").fill("Find Artist", "Aerosmith").submit().notices("saved")
	s.owner.Get("/api/Album/3").WantText("Title", "Restless").WantText("ArtistId", "3")

	b.open("/admin/Genre").press("Select Rock").press("Select Jazz").follow("Edit…").fill("Name", "Loud").submit()
	s.owner.Get("/api/Genre?Name=Loud").WantText("items.*.GenreId", "1,2")
}

func TestEditFromNewYorkChangesOnlyWhatIsEdited(t *testing.T) {
	s := serveTasks(t, awkwardTask)
	before := string(s.owner.Get("/api/tasks/1").Body)
	b := newTab(t, s.URL).inZone("America/New_York").signIn(s.owner.Caller.Email, s.owner.Password).open("/admin/tasks/1")
	// That hour came twice in New York on that day.
	equal(t, "the time", evaluate[string](b, `document.getElementById("value-due_at").value`), "2025-11-02T01:30:15")
	inspect(b).check("all-kinds")

	b.fill("Title", "Edited").press("Done").follow("Save").notices("saved")
	want := strings.NewReplacer("Awkward", "Edited", `"done":true`, `"done":false`).Replace(before)
	equal(t, "the record", string(s.owner.Get("/api/tasks/1").Body), want)
}

func TestBrowserLeavesMisfitsAlone(t *testing.T) {
	s := serve(t, app.Settings{DB: sqliteFile(t, misfits...)}, nil)
	before := s.sql(misfitsAsStored)
	s.browse().open("/admin/old/1").fill("Name", "Mine").submit().notices("saved")
	equal(t, "the row", s.sql(misfitsAsStored), before)
}

func TestLeavingUnsavedWorkAsksFirst(t *testing.T) {
	b := serveTasks(t, `{"title": "Milk"}`).browse().open("/admin/tasks/1").fill("Title", "Bread").await(".unsaved", "Unsaved")
	dialogs, asked := chromedp.Events(b.ctx, cdppage.JavascriptDialogOpening), make(chan error, 1)
	go func() {
		for _, err := range dialogs {
			if err == nil {
				_, err = chromedp.Call(b.ctx, cdppage.HandleJavaScriptDialog, cdppage.HandleJavaScriptDialogParams{Accept: false})
			}
			asked <- err
			return
		}
	}()
	b.tabTo("Cancel").keys(kb.Enter)
	equal(t, "the page after staying", b.path(), "/admin/tasks/1")
	must(t, testwait.Receive(t, "the question", asked))
	// Work that has been undone by hand is not asked about.
	equal(t, "the page after leaving", b.fill("Title", "Milk").follow("Cancel").path(), "/admin/tasks")
}

func TestPhoneHasAMenuWithOrganisationsAndThemes(t *testing.T) {
	d := serveHelpdesk(t)
	b := d.as("owner")
	d.add("owner", "harbour")
	b.do(chromedp.EmulateViewport(390, 844)).open("/admin/customers")
	equal(t, "the sidebar is shown", evaluate[bool](b, `document.getElementById("sidebar").checkVisibility()`), false)
	b.click("[aria-label=Menu]").click("[popovertarget=account-menu]").goTo("[value=dark]")
	equal(t, "the theme", evaluate[string](b, `getComputedStyle(document.documentElement).colorScheme`), "dark")
	b.click("[aria-label=Menu]").click("[popovertarget=organizations]").goTo("#organizations [aria-current=false]")
	b.open("/admin/customers").await(".pager", "1–6 of 6")
}
