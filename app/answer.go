package app

import (
	"compress/gzip"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/satchel/satchel/app/internal/load"
	"github.com/satchel/satchel/internal/negotiate"
)

// An answer is the [http.ResponseWriter] of one request. It notes the status, and compresses.
type answer struct {
	http.ResponseWriter
	request    *http.Request
	share      load.Share
	writeError func(http.ResponseWriter, *http.Request, error)
	// replaced is set once a refusal has been sent in place of the handler's answer.
	replaced bool
	// status is zero until the answer has begun.
	status     int
	compressor *gzip.Writer
}

func (w *answer) WriteHeader(status int) {
	if w.replaced {
		return
	}
	if w.status == 0 && (status >= http.StatusOK || status == http.StatusSwitchingProtocols) {
		// A handler takes a body that was refused for a bad one, but the client should try again.
		if refusal := w.share.BeginAnswer(); refusal != nil && status >= http.StatusBadRequest && status != http.StatusServiceUnavailable {
			w.Header().Del("Content-Length")
			w.writeError(w, w.request, refusal)
			w.replaced = true
			return
		}
		w.status = status
		if status == http.StatusOK && worthCompressing(w.Header()) {
			w.compress()
		}
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *answer) Write(p []byte) (int, error) {
	if w.status == 0 {
		w.WriteHeader(http.StatusOK)
	}
	if w.replaced {
		return len(p), nil
	}
	if w.compressor != nil {
		return w.compressor.Write(p)
	}
	return wire{w}.Write(p)
}

// A wire is where an answer's bytes go once they are compressed, if they are.
type wire struct{ *answer }

func (w wire) Write(p []byte) (int, error) { return w.share.Send(w.ResponseWriter.Write, p) }

// FlushError is what [http.ResponseController] flushes with.
func (w *answer) FlushError() error {
	w.share.StopPacing()
	if w.status == 0 {
		w.WriteHeader(http.StatusOK)
	}
	if w.compressor != nil {
		if err := w.compressor.Flush(); err != nil {
			return err
		}
	}
	return http.NewResponseController(w.ResponseWriter).Flush()
}

// Flush implements [http.Flusher].
func (w *answer) Flush() { _ = w.FlushError() } // it fails only if the client has gone

// Unwrap lets [http.ResponseController] reach the connection.
func (w *answer) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// end finishes the answer. One that was cut short is left without its last bytes, so that the client can tell.
func (w *answer) end(whole bool) {
	w.share.End()
	if w.compressor != nil {
		if whole {
			_ = w.compressor.Close() // it fails only if the client has gone
		}
		compressors.Put(w.compressor)
		<-compressing
	}
}

// minCompressed is the size below which compressing saves no round trip.
const minCompressed = 4 << 10

var (
	compressors = sync.Pool{New: func() any {
		compressor, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // a level that there is
		return compressor
	}}
	// compressing bounds the compressors in use, as each takes a megabyte. The other answers go as they are.
	compressing = make(chan struct{}, 16)
)

// worthCompressing leaves out an answer with an ETag, which names its bytes as they are.
func worthCompressing(header http.Header) bool {
	if size, err := strconv.Atoi(header.Get("Content-Length")); err == nil && size < minCompressed {
		return false
	}
	kind, _, _ := strings.Cut(header.Get("Content-Type"), ";")
	return header["Etag"] == nil && header["Content-Encoding"] == nil && header["Accept-Ranges"] == nil &&
		(kind == "application/json" || kind == "text/html" || kind == "text/csv" || kind == "application/x-ndjson")
}

// compress does not for a request that another site has caused, which could
// guess at an answer's content from its size. It does for HEAD, whose headers are to be a GET's.
func (w *answer) compress() {
	header, asked := w.Header(), w.request.Header
	header.Add("Vary", "Accept-Encoding")
	if !negotiate.Gzip(w.request) || (asked.Get("Sec-Fetch-Site") == "cross-site" && asked["Cookie"] != nil) {
		return
	}
	select {
	case compressing <- struct{}{}:
		header.Set("Content-Encoding", "gzip")
		header.Del("Content-Length")
		w.compressor = compressors.Get().(*gzip.Writer)
		w.compressor.Reset(wire{w})
	default:
	}
}
