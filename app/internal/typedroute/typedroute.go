// Package typedroute makes a route of an app's typed function. It is the engine of app.Route.
//
// The function's input is decoded and validated by the code that does so for resources, and
// its output loses the fields of records that the caller may not see. All that can be wrong
// with the two types is found when the route is made, or by [Route.Prepare].
package typedroute

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strconv"

	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/panics"
)

// publicRateLimit is how many requests one address may send to a public route in a minute, by default.
const publicRateLimit = 60

// Options are what the options of app.Route have set.
type Options struct {
	Public       bool
	Capabilities []string
	// RateLimit and Status are nil for their defaults.
	RateLimit, Status    *int
	Summary, Description string
}

// A Host is the app that has a route.
type Host struct {
	DB   *crud.DB
	API  *crud.API
	Auth *auth.Service
	// Prefix is that of the API.
	Prefix string
}

// A Route is a handler that checks capabilities, but not that its caller has signed in. It is safe for concurrent use.
type Route struct {
	http.Handler
	Options

	host    Host
	pattern pattern
	// mounts has the paths of the resources below which it lies.
	mounts  []string
	input   *input
	output  *output
	status  int
	limiter *guard.RateLimiter
	call    func(ctx context.Context, in reflect.Value) (out reflect.Value, err error)
}

// New returns the route that serves a function at a pattern, or all that is wrong with them.
func New[In, Out any](host Host, pattern string, serve func(context.Context, In) (Out, error), options Options) (*Route, error) {
	if serve == nil {
		return nil, errors.New("its function is nil")
	}
	rt := &Route{Options: options, host: host}
	rt.call = func(ctx context.Context, in reflect.Value) (reflect.Value, error) {
		if reflect.TypeFor[In]().Kind() != reflect.Pointer {
			in = in.Elem()
		}
		out, err := serve(ctx, in.Interface().(In))
		return reflect.ValueOf(&out).Elem(), err
	}
	return rt, rt.declare(pattern, reflect.TypeFor[In](), reflect.TypeFor[Out]())
}

func (rt *Route) declare(pattern string, in, out reflect.Type) (err error) {
	if rt.pattern, err = parsePattern(pattern, rt.host.Prefix); err != nil {
		return err
	}
	var inErr, outErr error
	rt.input, inErr = newInput(in, rt.pattern, rt.host.DB)
	rt.output, outErr = newOutput(out, bridge.PipelineOf(rt.host.DB), rt.host.Auth)
	return errors.Join(inErr, outErr, rt.chooseStatus(out), rt.setUpLimit(), rt.setUpGate())
}

func (rt *Route) chooseStatus(out reflect.Type) error {
	rt.status = http.StatusOK
	if isEmpty(out) {
		rt.status = http.StatusNoContent
	}
	rt.status = *cmp.Or(rt.Status, &rt.status)
	switch {
	case rt.status < http.StatusOK || rt.status > http.StatusNoContent:
		return fmt.Errorf("app.Status takes 200 to 204, not %d; return an error to fail, and use Handle to redirect", rt.status)
	case rt.status == http.StatusNoContent && !isEmpty(out):
		return fmt.Errorf("an answer with the status 204 has no body; return struct{} in place of %v", out)
	}
	return nil
}

func (rt *Route) setUpLimit() error {
	perMinute := 0
	if rt.Public {
		perMinute = publicRateLimit
	}
	perMinute = *cmp.Or(rt.RateLimit, &perMinute)
	if perMinute < 0 {
		return fmt.Errorf("RateLimit takes the requests in a minute, or 0 for any number, not %d", perMinute)
	}
	rt.limiter = guard.NewRateLimiter(perMinute)
	return nil
}

func (rt *Route) setUpGate() error {
	rt.Handler = http.HandlerFunc(rt.serve)
	if rt.Capabilities == nil {
		return nil
	}
	if rt.Public {
		return errors.New("it is Public and also needs capabilities; remove one of the options")
	}
	// RequireAll panics for a capability that is malformed.
	err := panics.Catch(func() error {
		rt.Handler = rt.host.Auth.RequireAll(rt.Handler, rt.Capabilities...)
		return nil
	})
	if err != nil {
		return fmt.Errorf(`app.Require takes capabilities written like "reports.view", with no *, and has %q`, rt.Capabilities)
	}
	return nil
}

// Prepare checks the route against the app's resources, which must be ready. Call it before serving.
func (rt *Route) Prepare(ctx context.Context) error {
	return errors.Join(rt.checkMounts(ctx), rt.output.prepare())
}

func (rt *Route) serve(w http.ResponseWriter, r *http.Request) {
	// The answer is for one caller.
	w.Header().Set("Cache-Control", "no-store")
	var body []byte
	err := panics.Catch(func() (err error) {
		body, err = rt.run(w, r)
		return err
	})
	if err != nil {
		rt.host.DB.WriteError(w, r, err)
		return
	}
	if body != nil {
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	}
	w.WriteHeader(rt.status)
	_, _ = w.Write(body) // it fails only if the client has gone
}

// run returns the body of the answer, or nil for none.
func (rt *Route) run(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	if err := rt.limiter.Take(rt.sender(r)); err != nil {
		return nil, err
	}
	in, err := rt.input.read(w, r)
	if err != nil {
		return nil, err
	}
	out, err := rt.call(r.Context(), in)
	if err != nil || isEmpty(out.Type()) {
		return nil, err
	}
	return rt.output.encode(r.Context(), out)
}

// sender returns whom a request counts against. On a public route that
// is never its user, or signing up would be a way round the limit.
func (rt *Route) sender(r *http.Request) string {
	if rt.Public {
		return auth.ClientAddress(r)
	}
	caller, _ := crud.CallerFrom(r.Context())
	return caller.UserID
}
