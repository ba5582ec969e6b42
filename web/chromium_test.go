package web_test

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	cdppage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/satchel/satchel/internal/testwait"
)

// chromium starts the browser that all tests share. They use it one after another.
var chromium = sync.OnceValues(func() (context.Context, error) {
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath("chromium"),
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-sync", true),
		// Chromium's sandbox does not start for root.
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	})
	ctx, stopProgram := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeBrowser := chromedp.NewContext(ctx)
	atExit = append(atExit, stopProgram, closeBrowser)
	return ctx, chromedp.Do(ctx)
})

func newChromiumTab(t *testing.T, base string) *tab {
	t.Helper()
	if _, err := exec.LookPath("chromium"); err != nil {
		t.Skip("this test needs chromium on the PATH")
	}
	browser, err := chromium()
	must(t, err)
	return openTab(browser, t, base, chromedp.WithNewBrowserContext())
}

func openTab(parent context.Context, t *testing.T, base string, options ...chromedp.ContextOption) *tab {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(parent, options...)
	console, drained := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(drained)
		for message, err := range console {
			if err == nil && (message.Type == "error" || message.IsException()) && !isRefusedPage(message) {
				t.Errorf("the console says: %s", message)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		testwait.Receive(t, "the end of the console's messages", drained)
	})
	// The tab lasts as long as the context of its first step, so that can have no deadline.
	var err error
	testwait.Call(t, "the tab to open", func() { err = chromedp.Do(ctx, chromedp.EmulateViewport(1440, 900)) })
	must(t, err)
	b := &tab{t: t, ctx: ctx, base: base}
	b.driver = chromiumTab{b, closeTab}
	_, err = chromedp.Call(b.limited(), emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	must(t, err)
	return b
}

// Chromium logs the status of a refused form as if it were a failure to load, and so a connection that a test has cut.
func isRefusedPage(m chromedp.ConsoleMessage) bool {
	return refusals.MatchString(m.Text) || mailPreview.MatchString(m.URL)
}

// mailPreview matches the address of held mail's HTML, where it logs what the sandbox has stopped.
var mailPreview = regexp.MustCompile(`/_pages/mail/[^/]+/html$`)

var refusals = regexp.MustCompile(`^Failed to load resource.*(status of 40[019]|ERR_EMPTY_RESPONSE|ERR_CONNECTION_RESET)|htmx:error: Failed to fetch`)

// limited returns the tab's context with a deadline, for one step.
func (b *tab) limited() context.Context {
	ctx, cancel := context.WithTimeout(b.ctx, testwait.Limit)
	b.t.Cleanup(cancel)
	return ctx
}

// do takes steps that only Chromium can.
func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) *tab {
	b.t.Helper()
	must(b.t, chromedp.Do(b.limited(), steps...))
	return b
}

// typing sends each character with its key, as a keyboard does. chromedp.KeyEvent
// sends it afterwards, and so also when the page has taken the key for itself.
func typing(text string) chromedp.Action[chromedp.Void] {
	return chromedp.Func(func(ctx context.Context, t *chromedp.Target) error {
		for _, r := range text {
			events := kb.Encode(r)
			down, up := events[0], events[len(events)-1]
			down.Text = events[1].Text
			for _, event := range []*input.DispatchKeyEventParams{down, up} {
				if _, err := cdp.Call(ctx, t, input.DispatchKeyEvent, *event); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func (b *tab) withoutScripts() *tab {
	b.t.Helper()
	_, err := chromedp.Call(b.limited(), emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	must(b.t, err)
	return b
}

// A chromiumTab is the [driver] of a tab of Chromium.
type chromiumTab struct {
	b      *tab
	cancel func()
}

func (c chromiumTab) sibling() *tab       { return openTab(c.b.ctx, c.b.t, c.b.base) }
func (c chromiumTab) close()              { c.cancel() }
func (c chromiumTab) navigate(url string) { c.b.do(chromedp.Navigate(url)) }
func (c chromiumTab) keys(text string)    { c.b.do(typing(text)) }
func (c chromiumTab) click(css string)    { c.b.do(chromedp.Click(chromedp.CSS(css))) }

func (c chromiumTab) reload() {
	_, err := chromedp.Call(c.b.limited(), cdppage.Reload, cdppage.ReloadParams{})
	must(c.b.t, err)
}

func (c chromiumTab) back() { c.b.do(chromedp.NavigateBack()) }

func (c chromiumTab) evaluate(expression string) ([]byte, error) {
	value, err := chromedp.Run(c.b.limited(), chromedp.Evaluate[[]byte](expression, chromedp.EvalAwaitPromise))
	if len(value) == 0 {
		value = []byte("null")
	}
	return value, err
}

func (c chromiumTab) chord(modifier, key string) {
	held := kb.ModifierCtrl
	if modifier == kb.Shift {
		held = kb.ModifierShift
	}
	c.b.do(chromedp.KeyEvent(key, chromedp.KeyModifiers(held)))
}

func (c chromiumTab) setZone(name string) {
	_, err := chromedp.Call(c.b.limited(), emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: name})
	must(c.b.t, err)
}

func (c chromiumTab) leaveWhenAsked() {
	dialogs := chromedp.Events(c.b.ctx, cdppage.JavascriptDialogOpening)
	go func() {
		for _, err := range dialogs {
			if err != nil {
				return
			}
			// If this fails, so does the step that waits for the next page.
			_, _ = chromedp.Call(c.b.ctx, cdppage.HandleJavaScriptDialog, cdppage.HandleJavaScriptDialogParams{Accept: true})
		}
	}()
}
