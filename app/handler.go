package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/satchel/satchel/app/internal/load"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// ServeHTTP identifies the caller, and passes the request to its route.
func (a *App) ServeHTTP(plain http.ResponseWriter, r *http.Request) {
	w := &answer{ResponseWriter: plain, request: r, writeError: a.writeError}
	w.Header().Set("X-Request-Id", strconv.FormatUint(rand.Uint64(), 36))
	defer a.finish(w, r, time.Now())
	a.setSecurityHeaders(w.Header(), r)
	r = a.proxies.withClient(r)

	api := a.isAPI(r)
	foreign := api && a.cors.admit(w, r)
	if foreign {
		if answerPreflight(w, r) {
			return
		}
		r = withoutCookies(r)
	}
	// A busy server is alive, and must not be restarted for failing to say so.
	if err := w.share.Enter(a.load, r); err != nil && r.URL.Path != "/healthz" {
		a.writeError(w, r, err)
		return
	}
	ctx, err := a.identify(r)
	if err == nil && !foreign {
		err = a.checkOrigin(r)
	}
	if api {
		err = cmp.Or(a.limiter.admit(ctx, r), err)
	}
	// Probes come from the same address as a proxy's visitors, and are not held to the visitors' share.
	if r.URL.Path == "/healthz" || r.URL.Path == "/readyz" {
		r = r.WithContext(ctx)
	} else if err == nil {
		r, err = w.share.Charge(ctx, r)
	}
	if err != nil {
		a.writeError(w, r, err)
		return
	}
	a.routed.ServeHTTP(w, keepPace(w, r))
}

// setUpGuards reads the settings of what stands before the routes.
func (a *App) setUpGuards() (err error) {
	if a.cors, err = newCORS(a.settings.CORSOrigins); err != nil {
		return err
	}
	if a.proxies, err = newProxies(a.settings); err != nil {
		return err
	}
	a.load = load.New(a.settings.MaxRequests, a.DB.Limits().BodyBytes)
	a.metrics = newMetrics(a.load)
	a.limiter, a.crossOrigin = newRateLimiter(a.settings.RateLimit), http.NewCrossOriginProtection()
	if a.settings.BaseURL == "" {
		return nil
	}
	return a.crossOrigin.AddTrustedOrigin(a.settings.origin())
}

// The values of headers that nearly every answer has, which nothing changes in place.
var (
	noSniff        = []string{"nosniff"}
	sameOrigin     = []string{"same-origin"}
	onlyOwnFrames  = []string{"SAMEORIGIN"}
	httpsForAYear  = []string{"max-age=31536000"}
	onlyOwnCaching = []string{"private, no-cache"}
)

func (a *App) setSecurityHeaders(header http.Header, r *http.Request) {
	header["X-Content-Type-Options"], header["Referrer-Policy"], header["X-Frame-Options"] = noSniff, sameOrigin, onlyOwnFrames
	if r.TLS != nil || strings.HasPrefix(a.settings.BaseURL, "https:") {
		header["Strict-Transport-Security"] = httpsForAYear
	}
	// A shared cache keeps no answer to a bearer token, but may keep one to a cookie.
	if r.Header["Cookie"] != nil && a.isAPI(r) {
		header["Cache-Control"] = onlyOwnCaching
	}
}

// isAPI reports whether a request is to the app's own API, or to a dialect.
func (a *App) isAPI(r *http.Request) bool {
	return within(r.URL.Path, a.prefix) || a.dialectAt(r.URL.Path) != nil
}

// writeError answers in the envelope of the API that was asked.
func (a *App) writeError(w http.ResponseWriter, r *http.Request, err error) {
	if d := a.dialectAt(r.URL.Path); d != nil {
		d.WriteError(w, r, err)
	} else {
		a.DB.WriteError(w, r, err)
	}
}

// identify lets a client whose token has expired reach the routes that renew it.
func (a *App) identify(r *http.Request) (context.Context, error) {
	ctx, err := a.Auth.Identify(r)
	if err != nil && crud.CodeOf(err) == crud.CodeUnauthenticated && strings.HasPrefix(r.URL.Path, a.prefix+accountsPath+"/") {
		return ctx, nil
	}
	return ctx, err
}

// checkOrigin refuses writes that another site has made a browser send. No
// browser adds a bearer token by itself, so those who send one may come from anywhere.
func (a *App) checkOrigin(r *http.Request) error {
	if _, bearer := auth.BearerToken(r); bearer || a.crossOrigin.Check(r) == nil {
		return nil
	}
	return crud.Errorf(crud.CodeForbidden, "the request comes from another site; if this server is behind a proxy, set --base-url")
}

// finish ends a request, also one whose handler has panicked. If the answer has
// begun by then, the connection is cut, so that no client takes it for whole.
func (a *App) finish(w *answer, r *http.Request, start time.Time) {
	p := recover()
	err, _ := p.(error)
	aborted := errors.Is(err, http.ErrAbortHandler)
	if p != nil && !aborted {
		if aborted, err = w.status != 0, fmt.Errorf("panic: %v\n%s", p, debug.Stack()); aborted {
			a.Logger.ErrorContext(r.Context(), "request failed", "request_id", w.Header().Get("X-Request-Id"), "error", err)
		} else {
			a.writeError(w, r, err)
		}
	}
	w.end(!aborted)
	status, took := cmp.Or(w.status, http.StatusOK), time.Since(start)
	if a.metrics.observe(r, a.isAPI(r), status, took); a.settings.LogRequests {
		// The query string is left out, as tokens and personal data travel there.
		a.Logger.LogAttrs(r.Context(), slog.LevelInfo, "request", slog.String("request_id", w.Header().Get("X-Request-Id")),
			slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.Int("status", status), slog.Duration("duration", took))
	}
	if aborted {
		panic(http.ErrAbortHandler)
	}
}
