package dev

import (
	"crypto/rand"
	"fmt"
	"html"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"time"
)

const (
	// longestHold is how long a request waits for a build before it goes to the last good server.
	longestHold = 20 * time.Second
	// dismissParam, with a failure's id, ends the query of the link that leads past its page.
	dismissParam = "satchel-dev-dismiss="
)

// A failure is why the latest source is not being served.
type failure struct {
	What, Output string
	id           string
	// dismissed is set once the developer has chosen to see the last good server's pages.
	dismissed bool
}

// A proxy passes requests to the last good server. It is safe for concurrent use.
type proxy struct {
	transport http.RoundTripper

	mu      sync.Mutex
	current *server
	failure failure
	// built is closed when the attempt that is under way has an outcome. It is nil between attempts.
	built chan struct{}
}

func newProxy() *proxy {
	return &proxy{transport: &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 16}, built: make(chan struct{})}
}

// hold makes requests wait for the next build, so that a reload after a save shows what was saved.
func (p *proxy) hold() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.built == nil {
		p.built = make(chan struct{})
	}
}

// release is called with the lock held.
func (p *proxy) release() {
	if p.built != nil {
		close(p.built)
		p.built = nil
	}
}

// switchTo makes a server the one that gets the requests, and returns the one before. Either may be nil.
func (p *proxy) switchTo(next *server) (last *server) {
	p.mu.Lock()
	defer p.mu.Unlock()
	last, p.current, p.failure = p.current, next, failure{}
	p.release()
	return last
}

// fail notes why an attempt has failed, and reports whether an earlier server goes on.
func (p *proxy) fail(f failure) (serving bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	f.id = rand.Text()
	p.failure = f
	p.release()
	return p.current != nil
}

// lose notes that a server has ended, and reports whether it was the one that got the requests.
func (p *proxy) lose(ended *server, f failure) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current != ended {
		return false
	}
	p.current, p.failure = nil, f
	return true
}

// await returns what there is for a request, once the attempt that is under way has an outcome.
func (p *proxy) await(r *http.Request, dismissID string) (*server, failure) {
	p.mu.Lock()
	built := p.built
	p.mu.Unlock()
	if built != nil {
		select {
		case <-built:
		case <-r.Context().Done():
		case <-time.After(longestHold):
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if dismissID != "" && dismissID == p.failure.id {
		p.failure.dismissed = true
	}
	if p.built != nil {
		return p.current, failure{}
	}
	return p.current, p.failure
}

func (p *proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	query, dismissID, found := strings.Cut(r.URL.RawQuery, dismissParam)
	if found {
		query = strings.TrimSuffix(query, "&")
	}
	target, failed := p.await(r, dismissID)
	isPage := r.Method == http.MethodGet && strings.HasPrefix(r.Header.Get("Accept"), "text/html")
	switch {
	case failed.What != "" && isPage && isLocal(r) && (target == nil || !failed.dismissed):
		writeFailure(w, failed, query, target != nil)
	case target != nil:
		p.forward(w, r, target, query)
	case failed.What != "":
		http.Error(w, "satchel dev: "+failed.What+"; its terminal says why", http.StatusServiceUnavailable)
	default:
		w.Header().Set("Refresh", "1")
		http.Error(w, "satchel dev: the app is being built", http.StatusServiceUnavailable)
	}
}

func (p *proxy) forward(w http.ResponseWriter, r *http.Request, target *server, query string) {
	forwarder := &httputil.ReverseProxy{
		Transport: p.transport, FlushInterval: -1,
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host = "http", target.addr
			// ReverseProxy has dropped the parameters that it cannot parse, which the app must see to refuse them.
			r.Out.URL.RawQuery = query
			r.Out.Header["X-Forwarded-For"] = r.In.Header["X-Forwarded-For"]
			r.SetXForwarded()
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			http.Error(w, "satchel dev: the app has not answered: "+err.Error(), http.StatusBadGateway)
		},
	}
	forwarder.ServeHTTP(w, r)
}

// isLocal reports whether a request is the developer's own, as a failure may quote source and logs.
// One through a tunnel is not, nor one from a site whose name has been pointed at this machine.
func isLocal(r *http.Request) bool {
	client, _, _ := net.SplitHostPort(r.RemoteAddr)
	host := (&url.URL{Host: r.Host}).Hostname()
	localName := host == "localhost" || strings.HasSuffix(host, ".localhost") || net.ParseIP(host).IsLoopback()
	return net.ParseIP(client).IsLoopback() && localName && r.Header.Get("X-Forwarded-For")+r.Header.Get("Forwarded") == ""
}

const failurePage = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>%[1]s</title>
<style>
  body { font: 1rem/1.5 system-ui, sans-serif; max-width: 60rem; margin: 3rem auto; padding: 0 1rem }
  pre { white-space: pre-wrap; overflow-wrap: anywhere; padding: 1rem; border-left: 4px solid #d33; background: #8882 }
</style>
<main>
  <h1>%[1]s</h1>
  <pre>%[2]s</pre>
  <p>Save a correction, and reload this page. %[3]s</p>
</main>
</html>
`

func writeFailure(w http.ResponseWriter, f failure, query string, canDismiss bool) {
	var link string
	if canDismiss {
		href := "?" + strings.TrimPrefix(query+"&", "&") + dismissParam + f.id
		link = `Or <a href="` + html.EscapeString(href) + `">go on with the last good build</a>.`
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusServiceUnavailable)
	fmt.Fprintf(w, failurePage, strings.ToUpper(f.What[:1])+f.What[1:], html.EscapeString(f.Output), link)
}
