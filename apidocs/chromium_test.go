package apidocs_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestThePageSendsARequestAndAsksNoOtherOrigin(t *testing.T) {
	a := apptest.New(t, func(a *app.App) error {
		a.Mount("/notes", crud.NewResource[Note](a.DB))
		return nil
	})
	owner := a.As("owner")
	owner.Post("/api/notes", `{"title": "Buy oat milk"}`).Want(201)
	tab := newTab(t, a.URL)

	check(t, chromedp.Do(tab, chromedp.Navigate(a.URL+"/api/docs"), shows("You are not signed in")))
	if text, err := chromedp.Run(tab, chromedp.Text(chromedp.CSS("body"))); err != nil || strings.Contains(text, "Notes") {
		t.Errorf("a visitor is shown: %s (%v)", text, err)
	}

	check(t, chromedp.Do(tab, chromedp.Navigate(a.URL+"/admin"),
		chromedp.SendKeys(chromedp.CSS("#email"), owner.Caller.Email), chromedp.SendKeys(chromedp.CSS("#password"), owner.Password)))
	_, err := chromedp.RunResponse(tab, chromedp.Click(chromedp.CSS(".primary")))
	check(t, err)

	check(t, chromedp.Do(tab, chromedp.Navigate(a.URL+"/api/docs#tag/notes/GET/notes"), shows("List Notes")))
	check(t, chromedp.Do(tab, press("Test Request (get /notes)"), press("Send get request"), shows("Buy oat milk")))
}

func shows(text string) chromedp.Action[chromedp.Void] {
	return until(fmt.Sprintf("document.body.innerText.includes(%q)", text))
}

// press clicks the button whose text has some words, once there is one.
func press(words string) chromedp.Action[chromedp.Void] {
	return until(fmt.Sprintf(`[...document.querySelectorAll("button")]
		.filter(b => b.checkVisibility() && b.textContent.replace(/\s/g, "").includes(%q))
		.some(b => (b.click(), true))`, strings.ReplaceAll(words, " ", "")))
}

// until waits for an expression to be true. chromedp.Poll would run it in the
// context that it last heard of, which after a navigation may be the old page's.
func until(expression string) chromedp.Action[chromedp.Void] {
	return chromedp.Func(func(ctx context.Context, t *chromedp.Target) error {
		for {
			holds, err := chromedp.Evaluate[bool](expression)(ctx, t)
			if err != nil { // also at the tab's deadline
				return fmt.Errorf("waiting for %s: %w", expression, err)
			}
			if holds {
				return nil
			}
			time.Sleep(100 * time.Millisecond)
		}
	})
}

// newTab starts Chromium. A request to another origin fails the test, and so
// does an error in the console, where those appear that the page's policy stops.
func newTab(t *testing.T, origin string) context.Context {
	testwait.SkipIfShort(t, "drives a browser")
	program, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("this test needs chromium on the PATH")
	}
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(program),
		chromedp.WindowSize(1400, 900),
		chromedp.Flag("disable-component-update", true),
		// Whatever the page tries, nothing leaves this machine.
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		// Chromium's sandbox does not start for root.
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	})
	// A selector that matches nothing is waited for, so something must end the wait.
	ctx, stopWaiting := context.WithTimeout(context.WithoutCancel(t.Context()), 3*time.Minute)
	ctx, stopProgram := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)

	var watchers sync.WaitGroup
	console, requests := chromedp.Console(ctx), chromedp.Events(ctx, network.RequestWillBeSent)
	watchers.Go(func() {
		for message, err := range console {
			if err == nil && (message.Type == "error" || message.IsException()) {
				t.Errorf("the console says: %s", message)
			}
		}
	})
	watchers.Go(func() {
		for event, err := range requests {
			if err == nil && !isLocal(event.Request.URL, origin) {
				t.Errorf("the page asks for %s", event.Request.URL)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		stopProgram()
		stopWaiting()
		testwait.Call(t, "the end of the browser's events", watchers.Wait)
	})
	return ctx
}

func isLocal(url, origin string) bool {
	return strings.HasPrefix(strings.TrimPrefix(url, "blob:"), origin+"/") || strings.HasPrefix(url, "data:")
}
