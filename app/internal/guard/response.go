package guard

import (
	"compress/gzip"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/satchel/satchel/app/internal/load"
	"github.com/satchel/satchel/internal/negotiate"
)

// A response is the [http.ResponseWriter] of one request. It notes the status, and compresses.
type response struct {
	http.ResponseWriter
	request    *http.Request
	share      load.Share
	writeError func(http.ResponseWriter, *http.Request, error)
	// replaced is set once an overload error has been sent in place of the handler's answer.
	replaced bool
	// status is zero until the answer has begun.
	status     int
	compressor *gzip.Writer
}

func (w *response) WriteHeader(status int) {
	if w.replaced {
		return
	}
	if w.status == 0 && (status >= http.StatusOK || status == http.StatusSwitchingProtocols) {
		// If the body could not be read for lack of capacity, the handler blames the client, who should be told to retry.
		overload := w.share.BeginAnswer()
		if overload != nil && status >= http.StatusBadRequest && status != http.StatusServiceUnavailable {
			w.Header().Del("Content-Length")
			w.writeError(w, w.request, overload)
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

func (w *response) Write(p []byte) (int, error) {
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

// A wire writes to the client, past the compressor.
type wire struct{ *response }

func (w wire) Write(p []byte) (int, error) { return w.share.Send(w.ResponseWriter.Write, p) }

// FlushError is what [http.ResponseController] flushes with.
func (w *response) FlushError() error {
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
func (w *response) Flush() { _ = w.FlushError() } // it fails only if the client has gone

// Unwrap lets [http.ResponseController] reach the connection.
func (w *response) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// end finishes the answer. One that was cut short is left without its last bytes, so that the client can tell.
func (w *response) end(whole bool) {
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
		compressor, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // it fails only for an unknown level
		return compressor
	}}
	// compressing bounds the compressors in use, as each takes a megabyte. The other answers go as they are.
	compressing = make(chan struct{}, 16)
)

// worthCompressing leaves out an answer with an ETag, since that identifies the uncompressed bytes.
func worthCompressing(header http.Header) bool {
	if size, err := strconv.Atoi(header.Get("Content-Length")); err == nil && size < minCompressed {
		return false
	}
	kind, _, _ := strings.Cut(header.Get("Content-Type"), ";")
	return header["Etag"] == nil && header["Content-Encoding"] == nil && header["Accept-Ranges"] == nil &&
		(kind == "application/json" || kind == "text/html" || kind == "text/csv" || kind == "application/x-ndjson")
}

// compress turns on gzip if the client accepts it, except for a request with cookies from another site, which
// could guess at the content from its size (BREACH). HEAD is no exception: its headers must be those of a GET.
func (w *response) compress() {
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
