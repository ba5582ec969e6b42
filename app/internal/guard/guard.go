// Package guard has what stands between a client and an app's routes: time limits, security
// headers, CORS, trusted proxies, the cross-origin check, the rate limit, the bound on in-flight
// requests, compression, recovery from panics, metrics and the request log.
package guard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/satchel/satchel/app/internal/load"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
)

// Config says what a [Guard] protects, and how.
type Config struct {
	// Next serves the requests that pass.
	Next http.Handler
	// IsAPI reports whether a request is to an API, where CORS and the rate limit apply.
	IsAPI func(*http.Request) bool
	// TakesForeignTokens reports whether a request's route is one for which other parties' bearer tokens are meant.
	TakesForeignTokens func(*http.Request) bool
	// WriteError answers with an error, in the format that the request's client expects.
	WriteError func(http.ResponseWriter, *http.Request, error)
	Auth       *auth.Service
	// AccountsPath is the path below which clients sign in and renew their tokens.
	AccountsPath string
	Logger       *slog.Logger
	// Metrics are shown beside those of the requests.
	Metrics prometheus.Collector

	// The rest are the app's settings and limits of the same names.
	BaseURL                     string
	CORSOrigins, TrustedProxies []string
	RateLimit, MaxRequests      int
	BodyBytes                   int64
	LogRequests                 bool
}

// A Guard is the handler that every request passes first. It is safe for concurrent use.
type Guard struct {
	config      Config
	cors        cors
	proxies     proxies
	crossOrigin http.CrossOriginProtection
	limiter     *RateLimiter
	load        *load.Load
	metrics     *metrics
}

// New returns a guard, or an error that names the setting that is wrong.
func New(config Config) (g *Guard, err error) {
	g = &Guard{config: config, limiter: NewRateLimiter(config.RateLimit), load: load.New(config.MaxRequests, config.BodyBytes)}
	g.metrics = newMetrics(g.load, config.Metrics)
	if g.cors, err = newCORS(config.CORSOrigins); err != nil {
		return nil, err
	}
	if g.proxies, err = newProxies(config); err != nil {
		return nil, err
	}
	if config.BaseURL == "" {
		return g, nil
	}
	return g, g.crossOrigin.AddTrustedOrigin(strings.TrimSuffix(config.BaseURL, "/"))
}

// CORSOrigins returns the other origins that may call the API, as browsers write them.
func (g *Guard) CORSOrigins() []string { return slices.Clone(g.cors) }

// Metrics returns the handler that shows the metrics. It does not check who is asking.
func (g *Guard) Metrics() http.Handler { return g.metrics }

// ServeHTTP passes the request on with its caller in its context, or refuses it.
func (g *Guard) ServeHTTP(plain http.ResponseWriter, r *http.Request) {
	w := &response{ResponseWriter: plain, request: r, writeError: g.config.WriteError}
	w.Header().Set("X-Request-Id", strconv.FormatUint(rand.Uint64(), 36))
	defer g.finish(w, r, time.Now())

	api := g.config.IsAPI(r)
	g.setSecurityHeaders(w.Header(), r, api)
	r = g.proxies.withClient(r)
	viaCORS := api && g.cors.allow(w, r)
	if viaCORS {
		if answerPreflight(w, r) {
			return
		}
		r = withoutCookies(r)
	}
	r, err := g.check(&w.share, r, api, viaCORS)
	if err != nil {
		g.config.WriteError(w, r, err)
		return
	}
	g.config.Next.ServeHTTP(w, withRenewedDeadlines(w, r))
}

// check identifies the caller, and holds the request to the limits. It returns a request also with an error.
func (g *Guard) check(share *load.Share, r *http.Request, api, viaCORS bool) (*http.Request, error) {
	// A busy server is alive, and must not be restarted for failing to say so.
	if err := share.Enter(g.load, r); err != nil && r.URL.Path != "/healthz" {
		return r, err
	}
	ctx, badCredentials := g.identify(r)
	// Requests with bad credentials count against the rate limit too.
	if api {
		if err := g.limiter.take(ctx, r); err != nil {
			return r, err
		}
	}
	if badCredentials != nil {
		return r, badCredentials
	}
	if !viaCORS && g.isForged(r) {
		return r, crud.Errorf(crud.CodeForbidden, "the request comes from another site; if this server is behind a proxy, set --base-url")
	}
	// Probes come from the same address as a proxy's visitors, and are not held to the visitors' share.
	if r.URL.Path == "/healthz" || r.URL.Path == "/readyz" {
		return r.WithContext(ctx), nil
	}
	return share.Charge(ctx, r)
}

// The values of headers that nearly every answer has, which nothing changes in place.
var (
	noSniff        = []string{"nosniff"}
	sameOrigin     = []string{"same-origin"}
	onlyOwnFrames  = []string{"SAMEORIGIN"}
	httpsForAYear  = []string{"max-age=31536000"}
	onlyOwnCaching = []string{"private, no-cache"}
)

func (g *Guard) setSecurityHeaders(header http.Header, r *http.Request, api bool) {
	header["X-Content-Type-Options"] = noSniff
	header["Referrer-Policy"] = sameOrigin
	header["X-Frame-Options"] = onlyOwnFrames
	if r.TLS != nil || strings.HasPrefix(g.config.BaseURL, "https:") {
		header["Strict-Transport-Security"] = httpsForAYear
	}
	// A shared cache keeps no answer to a bearer token, but may keep one to a cookie.
	if api && r.Header["Cookie"] != nil {
		header["Cache-Control"] = onlyOwnCaching
	}
}

// identify lets a client whose token has expired reach the routes that renew it, and
// one with another party's token be a visitor where such tokens are expected.
func (g *Guard) identify(r *http.Request) (context.Context, error) {
	ctx, err := g.config.Auth.Identify(r)
	if err != nil && crud.CodeOf(err) == crud.CodeUnauthenticated && strings.HasPrefix(r.URL.Path, g.config.AccountsPath+"/") {
		return ctx, nil
	}
	if errors.Is(err, bridge.ErrForeignToken) && g.config.TakesForeignTokens(r) {
		return ctx, nil
	}
	return ctx, err
}

// isForged reports whether a request is a write that another site has made a browser send. No
// browser adds a bearer token by itself, so those who send one may come from anywhere.
func (g *Guard) isForged(r *http.Request) bool {
	_, bearer := auth.BearerToken(r)
	return !bearer && g.crossOrigin.Check(r) != nil
}

// finish ends a request, also one whose handler has panicked. If the answer has
// begun by then, the connection is cut, so that no client takes it for complete.
func (g *Guard) finish(w *response, r *http.Request, start time.Time) {
	p := recover()
	err, _ := p.(error)
	aborted := errors.Is(err, http.ErrAbortHandler)
	if p != nil && !aborted {
		err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		aborted = w.status != 0
		if aborted {
			g.config.Logger.ErrorContext(r.Context(), "request failed", "request_id", w.Header().Get("X-Request-Id"), "error", err)
		} else {
			g.config.WriteError(w, r, err)
		}
	}
	w.end(!aborted)
	status := cmp.Or(w.status, http.StatusOK)
	took := time.Since(start)
	g.metrics.observe(r, g.config.IsAPI(r), status, took)
	if g.config.LogRequests {
		// The query string is left out, as tokens and personal data travel there.
		g.config.Logger.LogAttrs(r.Context(), slog.LevelInfo, "request", slog.String("request_id", w.Header().Get("X-Request-Id")),
			slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.Int("status", status), slog.Duration("duration", took))
	}
	if aborted {
		panic(http.ErrAbortHandler)
	}
}
