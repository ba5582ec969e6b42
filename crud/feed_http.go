package crud

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/satchel/satchel/crud/internal/stream"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/panics"
)

const (
	// recheckEvery is how often a quiet feed checks that its caller still has access.
	recheckEvery = 2 * time.Second
	// pingEvery is below the time after which proxies give up on a silent connection.
	pingEvery = 20 * time.Second
)

func (api *API) serveChanges(x exchange) error {
	options, follow, err := feedParams(x)
	if err != nil {
		return err
	}
	if err := api.checkSocketOrigin(x.r); err != nil {
		return err
	}
	ctx, leave, err := api.feeds.join(x.r.Context(), api.db.settings.limits)
	if err != nil {
		return err
	}
	defer leave()
	feed, err := api.Feed(ctx, options)
	if err != nil {
		return err
	}
	out, err := stream.Open(ctx, x.w, x.r)
	if err != nil {
		return nil // the refusal has been sent
	}
	status := http.StatusInternalServerError
	defer func() { out.Close(status) }()
	s := &subscriber{Feed: feed, request: x.r, out: out, follows: follow}
	s.send(Event{ID: feed.ID(), Type: EventReady})
	status = s.end(ctx, panics.Catch(func() error { return s.run(ctx) }))
	return nil
}

func feedParams(x exchange) (options FeedOptions, follow bool, err error) {
	params, err := x.params("resources", "after", "follow")
	if err != nil {
		return options, false, err
	}
	if names, given := params["resources"]; given {
		options.Resources = strings.Split(names, ",")
	}
	// A browser reconnects to the same URL, and sends the later ID in the header.
	options.After = cmp.Or(x.r.Header.Get("Last-Event-ID"), params["after"])
	if text, given := params["follow"]; given && text != "true" && text != "false" {
		return options, false, query.Errorf("follow must be true or false, not %.80q", text)
	}
	return options, params["follow"] != "false" && x.r.Method != http.MethodHead, nil
}

// checkSocketOrigin refuses other sites. Browsers apply no same-origin policy to WebSockets, so the server must.
func (api *API) checkSocketOrigin(r *http.Request) error {
	origin := r.Header.Get("Origin")
	if !stream.IsWebSocket(r) || origin == "" || strings.HasSuffix(origin, "://"+r.Host) ||
		slices.Contains(api.SocketOrigins, origin) || slices.Contains(api.SocketOrigins, "*") {
		return nil
	}
	return Errorf(CodeForbidden,
		"the WebSocket is opened by another site, %.100q; if this server is behind a proxy, set --base-url", origin)
}

// A subscriber is a feed that is being sent to a client.
type subscriber struct {
	*Feed
	request *http.Request
	out     stream.Stream
	follows bool

	// sent is the ID of the last event that has been sent, and sentAt the time of that.
	sent   string
	sentAt time.Time
	// broken is set once the client takes no more.
	broken bool
}

// run sends events until the client leaves, and otherwise returns why it cannot.
func (s *subscriber) run(ctx context.Context) error {
	recheck := time.NewTicker(recheckEvery)
	defer recheck.Stop()
	defer s.endWait()
	for !s.broken && ctx.Err() == nil {
		events, err := s.Read(ctx)
		if err == nil && len(events) > 0 {
			err = s.checkCaller(ctx)
		}
		switch {
		case err != nil:
			return err
		case len(events) > 0:
			s.send(events...)
			continue
		case !s.follows:
			return nil
		case time.Since(s.sentAt) > pingEvery:
			s.send(Event{ID: s.ID(), Type: EventPing})
		}
		select {
		case <-ctx.Done():
		case <-s.out.Gone():
			s.broken = true
		case <-s.More():
		case <-recheck.C:
			// While nothing is sent, there is no harm in waiting for a database that is unavailable.
			if err := s.checkRights(ctx); err != nil && CodeOf(err) != CodeUnavailable {
				return err
			}
		}
	}
	return ctx.Err()
}

// checkCaller fails unless the request would still be taken for the same caller's.
func (s *subscriber) checkCaller(ctx context.Context) error {
	if s.api.Identify == nil {
		return nil
	}
	again, err := s.api.Identify(s.request.WithContext(context.WithValue(ctx, identityKey{}, identity{})))
	if err == nil && identityOf(again).caller != identityOf(ctx).caller {
		err = Errorf(CodeUnauthenticated, "the sign-in has ended, or its role has changed")
	}
	return err
}

// checkRights also fails if the caller could no longer open the feed.
func (s *subscriber) checkRights(ctx context.Context) error {
	if err := s.checkCaller(ctx); err != nil {
		return err
	}
	_, err := s.audience(ctx)
	return err
}

func (s *subscriber) send(events ...Event) {
	lines := make([]stream.Event, len(events))
	for i, event := range events {
		line, _ := json.Marshal(event) // its raw parts have been encoded by us
		lines[i] = stream.Event{ID: event.ID, JSON: line}
		s.sent = event.ID
	}
	s.broken = s.broken || s.out.Send(lines) != nil
	s.sentAt = time.Now()
}

// end tells the client where to resume, and why the feed ends. It returns that as a status.
func (s *subscriber) end(ctx context.Context, err error) (status int) {
	last := Event{ID: s.ID(), Type: EventEnd}
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	if err != nil {
		// Events may have been read and then held back.
		last.ID, last.Error = s.sent, ErrorOf(err)
	}
	if CodeOf(err) == CodeInternal {
		s.api.db.settings.logger.ErrorContext(ctx, "a feed failed", "error", rootCause(err))
	}
	s.send(last)
	if last.Error != nil {
		return last.Error.Code.Status()
	}
	return http.StatusOK
}

var errStopping = Errorf(CodeUnavailable, "the server is stopping; reconnect with the id of the last event")

// openFeeds is the feeds that an API is serving. The zero value has none.
type openFeeds struct {
	mu     sync.Mutex
	ends   map[*context.CancelCauseFunc]struct{}
	byUser map[string]int
	ended  bool
	open   sync.WaitGroup
}

// join counts one more feed, unless a limit is reached. The feed must stop when the returned context ends, and call leave.
func (o *openFeeds) join(ctx context.Context, limits Limits) (_ context.Context, leave func(), err error) {
	caller, _ := CallerFrom(ctx)
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case o.ended:
		return nil, nil, errStopping
	case o.byUser[caller.UserID] >= limits.FeedsPerCaller:
		return nil, nil, Errorf(CodeRateLimited, "one caller may have at most %d feeds open", limits.FeedsPerCaller)
	case len(o.ends) >= limits.Feeds:
		return nil, nil, Errorf(CodeUnavailable, "the server has reached its limit of %d open feeds", limits.Feeds)
	case o.ends == nil:
		o.ends, o.byUser = map[*context.CancelCauseFunc]struct{}{}, map[string]int{}
	}
	ctx, end := context.WithCancelCause(ctx)
	o.ends[&end] = struct{}{}
	o.byUser[caller.UserID]++
	o.open.Add(1)
	return ctx, func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		end(nil)
		delete(o.ends, &end)
		o.byUser[caller.UserID]--
		if o.byUser[caller.UserID] == 0 {
			delete(o.byUser, caller.UserID)
		}
		o.open.Done()
	}, nil
}

// EndFeeds ends the feeds that are open over HTTP, waits for them, and refuses new
// ones. A feed is never idle, so pass it to [net/http.Server.RegisterOnShutdown].
func (api *API) EndFeeds() {
	o := &api.feeds
	o.mu.Lock()
	o.ended = true
	for end := range o.ends {
		(*end)(errStopping)
	}
	o.mu.Unlock()
	o.open.Wait()
}
