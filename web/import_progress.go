package web

import (
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/panics"
	"github.com/satchel/satchel/web/internal/view"
)

const progressEvery = 500 * time.Millisecond

// importWithProgress runs an import. If that takes a while, the page's script is
// sent how far it is, again and again.
func (res resource) importWithProgress(
	w *streamedAnswer, r *http.Request, file io.Reader, o crud.ImportOptions,
) (crud.ImportResult, error) {
	var written, rows atomic.Int64
	o.Progress = func(done, total int64) {
		rows.Store(total)
		written.Store(done)
	}
	finished := make(chan struct{})
	// The reports are sent by another goroutine, or a stalled browser would hold up every writer.
	var reporter sync.WaitGroup
	defer reporter.Wait()
	defer close(finished)
	report := func() {
		for isHtmx(r) {
			select {
			case <-finished:
				return
			case <-time.After(progressEvery):
			}
			progress := view.ImportProgress{DryRun: o.DryRun, InParts: o.InParts, Done: written.Load(), Total: rows.Load()}
			if send(w, r, http.StatusOK, view.ImportReport(progress)) == nil {
				_ = http.NewResponseController(w.ResponseWriter).Flush() // it fails only if the client has gone
			}
		}
	}
	reporter.Go(func() { panics.Log(r.Context(), res.visit.admin.logger, "the report of an import's progress", report) })
	return res.Import(r.Context(), file, o)
}

// A streamedAnswer is sent in several pieces, and keeps the status of the first.
type streamedAnswer struct {
	http.ResponseWriter
	begun bool
}

func (a *streamedAnswer) WriteHeader(status int) {
	if !a.begun {
		a.begun = true
		// Without this, nginx would hold the reports back until the end.
		a.Header().Set("X-Accel-Buffering", "no")
		a.ResponseWriter.WriteHeader(status)
	}
}

// redirect ends the answer by sending the browser to a page. If the headers have gone already, a link tells the script.
func (a *streamedAnswer) redirect(r *http.Request, url string) error {
	streaming := a.begun
	if err := redirect(a, r, url); err != nil || !streaming {
		return err
	}
	return send(a, r, http.StatusOK, view.ImportEnd(url))
}
