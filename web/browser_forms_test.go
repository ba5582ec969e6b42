package web_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

// A line is a connection to a site that can fail.
type line struct {
	url string
	// down stops all requests, and deaf loses the answers to forms.
	down, deaf atomic.Bool
}

func lineTo(s *site) *line {
	target, err := url.Parse(s.URL)
	must(s.t, err)
	l, proxy := new(line), httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorHandler = func(http.ResponseWriter, *http.Request, error) {}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if l.down.Load() {
			panic(http.ErrAbortHandler)
		}
		if l.deaf.Load() && r.Method == http.MethodPost {
			proxy.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		}
		proxy.ServeHTTP(w, r)
	}))
	s.t.Cleanup(server.Close)
	l.url = server.URL
	return l
}

func (b *tab) valueOf(id string) string {
	b.t.Helper()
	return evaluate[string](b, `document.getElementById("`+id+`").value`)
}

func (b *tab) storage() string {
	return evaluate[string](b, `JSON.stringify({ ...localStorage, ...sessionStorage })`)
}

// awaitDraft waits until the browser has stored some text.
func (b *tab) awaitDraft(text string) *tab {
	b.t.Helper()
	testwait.Until(b.t, "a draft with "+text, func() bool { return strings.Contains(b.storage(), text) })
	return b
}

func TestFormsOutlastAnEndedSignIn(t *testing.T) {
	s := serveTasks(t, `{"title": "Milk", "pin": "1"}`)
	user := s.As("owner")
	b := newTab(t, s.URL).signIn(user.Caller.Email, user.Password).open("/admin/tasks/1")
	b.fill("Body", "A long letter").fill("Pin", "4321x").press("Done").fill("Status", "Closed")
	must(t, s.Auth.SignOutEverywhere(user.Context()))
	// Someone else changes one field that the form has changed, and one that it has not.
	s.owner.Patch("/api/tasks/1", `{"title": "Oat milk", "body": "Theirs"}`).Want(200)
	b.shortcut("s").await("form .hint", "Your sign-in had ended")
	inspect(b).check("signin-ended")
	if strings.Contains(b.storage(), "4321x") {
		t.Error("the browser has stored a write-only field")
	}

	b.fill("Email", user.Caller.Email).fill("Password", user.Password).submit().await(".draft", "Passwords and files were not kept")
	inspect(b).check("draft-restored")
	equal(t, "the form", b.valueOf("value-title")+"|"+b.valueOf("value-body")+"|"+b.valueOf("value-pin"), "Oat milk|A long letter|")
	b.save().await(".theirs", "Theirs").follow("Save").notices("saved")
	s.owner.Get("/api/tasks/1").WantText("title", "Oat milk").WantText("body", "A long letter").WantText("done", "true").WantText("status", "closed")
	equal(t, "a draft is left", strings.Contains(b.storage(), "letter"), false)
}

func TestFormsOutlastAClosedTab(t *testing.T) {
	d := serveHelpdesk(t)
	first := d.as("owner")
	b := first.sibling().careless().open("/admin/tickets/_new")
	b.fill("Subject", "Half written").pick("Customer", "a").pick("Tags", "bug").awaitDraft("bug")
	chosen := b.valueOf("value-customer_id")
	b.driver.close()

	// It is only offered, as it might be that of a tab which is still open.
	first.open("/admin/tickets/_new").await(".draft", "were not saved")
	inspect(first).check("draft-offered")
	equal(t, "the subject at first", first.valueOf("value-subject"), "")
	first.press("Bring them back").await(".draft", "are back").await(".chip", "bug")
	equal(t, "the customer", first.valueOf("value-customer_id"), chosen)
	first.follow("Create").await("h1", "Half written").await(".chip", "bug")
	equal(t, "the customer that was saved", first.valueOf("value-customer_id"), chosen)
	equal(t, "the offer afterwards", first.open("/admin/tickets/_new").text(".draft"), "")
}

func TestFormsOutlastALostConnection(t *testing.T) {
	s := serveTasks(t)
	l := lineTo(s)
	b := newTab(t, l.url).careless().signIn(s.owner.Caller.Email, s.owner.Password)
	for want, failure := range map[string]*atomic.Bool{"Unsent": &l.down, "Unanswered": &l.deaf} {
		b.open("/admin/tasks/_new").fill("Title", want)
		failure.Store(true)
		b.shortcut("s")
		testwait.Until(t, "the browser's page of errors", func() bool {
			gone, _ := b.driver.evaluate(`!document.getElementById("editor")`) // it fails between pages
			return string(gone) == "true"
		})
		failure.Store(false)
		b.open("/admin/tasks/_new").press("Bring them back").follow("Create").notices("The task was created")
		s.owner.Get("/api/tasks?q="+want).WantText("items.*.title", want)
	}
}

func TestFormsKeepTheirDraftsThroughBackAndReloadUntilTheyAreGivenUp(t *testing.T) {
	s := serveTasks(t, `{"title": "Milk"}`)
	other := s.As("owner")
	b := s.browse().careless().open("/admin/tasks/1").fill("Body", "Two pints").fill("Price", "cheap").save().await(".fault", "Price")
	equal(t, "the address after a refusal", b.path(), "/admin/tasks/1")
	equal(t, "the body after a reload", b.reload().await(".draft", "are back").valueOf("value-body"), "Two pints")
	equal(t, "the body after Back", b.follow("Home").back().await(".draft", "are back").valueOf("value-body"), "Two pints")
	equal(t, "the body after discarding", b.press("Discard them").valueOf("value-body"), "")
	equal(t, "the offer after discarding", b.text(".draft"), "")

	b.fill("Body", "Cancelled").awaitDraft("Cancelled").follow("Cancel")
	equal(t, "the offer after Cancel", b.open("/admin/tasks/1").text(".draft"), "")

	// Whoever signs in next is not offered it, and signing out removes it.
	b.fill("Body", "Private").awaitDraft("Private").follow("Home")
	must(t, s.Auth.SignOutEverywhere(s.owner.Context()))
	equal(t, "the offer to another user", b.signIn(other.Caller.Email, other.Password).open("/admin/tasks/1").text(".draft"), "")
	b.fill("Body", "Theirs").awaitDraft("Theirs").click("[popovertarget=account-menu]").goTo("[data-signs-out] button")
	equal(t, "a draft is left after signing out", strings.Contains(b.storage(), "Theirs"), false)
}

func TestFormsActOnceThroughDoubleClicksReloadsAndBack(t *testing.T) {
	s := serveResource[Task](t, "tasks", taskActions...)
	s.owner.Post("/api/tasks", `{"title": "Milk"}`).Want(201)
	// This sends the form twice past the script's own guard, as an impatient hand does where that is off.
	twice := func(b *tab, selector string) *tab {
		return b.loads(func() {
			evaluate[any](b, `((form) => (form.submit(), setTimeout(() => form.submit(), 5)))(document.querySelector("`+selector+`"))`)
		})
	}
	b := s.browse().open("/admin/_settings/keys").fill("Name", "Nightly").submit().await(".secret", "Copy")
	equal(t, "the secret after a reload", b.reload().text(".secret"), "")
	b.back().open("/admin/_settings/keys")
	equal(t, "the keys", strings.Count(b.text("tbody"), "Nightly"), 1)

	twice(b.open("/admin/tasks/1"), "form[action*=finish]").notices("was carried out")
	equal(t, "the failure beside it", b.text(".alert.failure"), "")
	twice(b.follow("Delete…"), "main form[action*=_delete]").notices("moved to the trash")
	twice(b, ".toast form").notices("restored")
	equal(t, "the failure beside it", b.text(".alert.failure"), "")

	// After Back the form is a new one, and makes a new record.
	b.open("/admin/tasks/_new").fill("Title", "Eggs").save().back().await("h1", "New task")
	equal(t, "the title after Back", b.valueOf("value-title"), "")
	b.fill("Title", "Eggs").save().notices("created")
	s.owner.Get("/api/tasks?q=Eggs").WantText("items.*.title", "Eggs,Eggs")
}

func TestASearchThatGetsNoAnswerShowsNoOldRows(t *testing.T) {
	s := serveTasks(t, `{"title": "Milk"}`, `{"title": "Bread"}`)
	l := lineTo(s)
	b := newTab(t, l.url).signIn(s.owner.Caller.Email, s.owner.Password).open("/admin/tasks").await(".pager", "of 2")
	l.down.Store(true)
	equal(t, "the rows", b.fill("Search", "bread").await("#results", "did not answer").text(".row-link"), "")
	inspect(b).check("search-unanswered")
	l.down.Store(false)
	equal(t, "the rows after trying again", b.press("Try again").await("#results", "Bread").text(".row-link"), "Bread")

	b.shortcut("k").keys("milk").await(".hits[data-words=milk]", "Milk")
	l.down.Store(true)
	equal(t, "the hits", b.keys("y").await(".hits", "did not answer").text(".hit"), "")
}

func TestAFormThatIsHeldCanBeReadAndSentAgain(t *testing.T) {
	s := serveTasks(t)
	user := s.As("owner")
	b := newTab(t, s.URL).withoutScripts().signIn(user.Caller.Email, user.Password).open("/admin/tasks/_new").fill("Title", "Milk")
	must(t, s.Auth.SignOutEverywhere(user.Context()))
	b.submit().await("h1", "Nothing was saved")
	b.sibling().signIn(user.Caller.Email, user.Password)
	b.follow("Send it again").notices("created")

	b = s.browse().open("/admin/tasks/_new").fill("Title", "Mlik")
	evaluate[any](b, `((form) => fetch(form.action, { method: "POST", body: new FormData(form), headers: { "HX-Request": "true" } })
		.then(() => {}))(document.getElementById("editor"))`)
	inspect(b.fill("Title", "Milk").save().await("h1", "sent before")).check("held")
}

func TestADraftFromAnotherZoneSaysSo(t *testing.T) {
	b := serveTasks(t).browse().careless().open("/admin/tasks/_new").fill("Title", "Call home").awaitDraft("Call home")
	b.inZone("Asia/Tokyo").open("/admin").await("h1", "Home").open("/admin/tasks/_new").press("Bring them back")
	b.await(".draft", "another time zone").await("label", "Tokyo")
}

func TestAnImportWhoseAnswerIsLostIsNotMadeTwice(t *testing.T) {
	s := serveTasks(t)
	l := lineTo(s)
	b := newTab(t, l.url).signIn(s.owner.Caller.Email, s.owner.Password).open("/admin/tasks/_import")
	b.chooseFile("title\nMilk\n").press("Preview").await(".success", "1 task")
	l.deaf.Store(true)
	b.click("[value=import]").await(".failure", "will not be imported twice")
	l.deaf.Store(false)
	b.click("[value=import]").await("[data-imported]", "1 task created").reload().await("[data-imported]", "1 task created")
	equal(t, "the tasks", s.titles(), "Milk")
}

func TestALongImportEndsOnItsResultOrWithItsPage(t *testing.T) {
	s, g := serveGatedTasks(t)
	start := func() *tab {
		b := s.browse().careless().open("/admin/tasks/_import").chooseFile("title\nMilk\n").press("Preview")
		testwait.Receive(t, "the preview's row", g.reached)
		g.open <- struct{}{}
		b.await(".success", "1 task").click("[value=import]")
		return b.await(".working", "Checking the file") // which only a report from the server says
	}
	b := start()
	request := testwait.Receive(t, "the import's row", g.reached)
	b.open("/admin")
	testwait.Receive(t, "the import to be stopped", request.Done())
	g.open <- struct{}{}

	b = start()
	close(g.open)
	b.await("[data-imported]", "1 task created")
	equal(t, "the page", b.path(), "/admin/tasks/_import?created=1&done=true")
	equal(t, "the tasks", s.titles(), "Milk")
}
