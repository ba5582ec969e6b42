package app_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestFeedEndsWhenItsCallerIsShutOut(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	t.Parallel()
	a, system := apptest.New(t, liveNotes), crud.AsSystem(t.Context())
	owner := a.As(auth.Owner)
	a.Grant("reader", "notes.read")
	a.Grant("guest", "notes.read")
	changer, disabled, keyHolder, demoted, guest := a.As("reader"), a.As("reader"), a.As("reader"), a.As("reader"), a.As("guest")
	key := must(a.Auth.CreateKey(keyHolder.Context(), auth.NewKey{}))
	login := owner.With("Content-Type", "application/x-www-form-urlencoded").With("Authorization", "")
	cookie, _, _ := strings.Cut(login.Post("/admin/_signin", "email="+changer.Caller.Email+"&password="+changer.Password).Header.Get("Set-Cookie"), ";")

	ends := map[*follower]string{}
	for _, follow := range transports {
		for _, header := range []http.Header{changer.Header(), {"Cookie": {cookie}}, disabled.Header(), bearer(key.Secret), demoted.Header()} {
			ends[new(must(follow(testwait.Context(t), a.URL+"/api/_changes", header)))] = "end unauthenticated"
		}
		ends[new(must(follow(testwait.Context(t), a.URL+"/api/_changes?resources=notes", guest.Header())))] = "end forbidden"
	}
	owner.Post("/api/notes", `{"title": "before"}`).Want(201)
	for next := range ends {
		next.want(t, "ready", "create before")
	}

	// A quiet feed ends by itself.
	quiet := must(a.Auth.CreateKey(owner.Context(), auth.NewKey{}))
	idle := must(followEvents(testwait.Context(t), a.URL+"/api/_changes", bearer(quiet.Secret)))
	check(t, a.Auth.RevokeKey(system, quiet.ID))
	idle.want(t, "ready", "end unauthenticated", "closed")

	changer.Post("/api/_auth/password", map[string]string{"current_password": changer.Password, "password": password}).Want(204)
	check(t, errors.Join(a.Auth.SetDisabled(system, disabled.Caller.Email, true), a.Auth.RevokeKey(system, key.ID),
		a.Auth.SetRole(system, "", demoted.Caller.Email, "idler"), a.Auth.Revoke(system, auth.Grant{Role: "guest", Capabilities: []string{"notes.read"}})))
	owner.Post("/api/notes", `{"title": "after"}`).Want(201)
	for next, end := range ends {
		next.want(t, end, "closed")
	}
}

func TestFeedsOfExistingTablesEndWithTheServer(t *testing.T) {
	p := stockProgram(t, shopDatabase(t))
	key := p.ownerKey()
	s := p.serve("--live", "--hide", "Customer.Card")
	var followers []follower
	for _, follow := range transports {
		followers = append(followers, must(follow(testwait.Context(t), s.url+"/api/_changes?resources=Customer", bearer(key))))
	}
	s.want(key, "PATCH", "/api/Customer/2", `{"Name": "Anne"}`, 200)
	for _, next := range followers {
		next.want(t, "ready")
		if got := string(must(next()).Record); got != `{"Id":2,"Name":"Anne"}` {
			t.Errorf("got the record %s", got)
		}
	}
	check(t, s.stop())
	for _, next := range followers {
		next.want(t, "end unavailable", "closed")
	}
}

func TestFeedsAreBoundedAndAStalledOneHoldsUpNoOther(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	config := app.Config{Limits: crud.Limits{Feeds: 4, FeedsPerCaller: 3}}
	a := apptest.Start(t, config, app.Settings{CORSOrigins: []string{"https://friend.example"}}, liveNotes)
	ann, bob, url := a.As(auth.Owner), a.As(auth.Owner), a.URL+"/api/_changes"
	header := ann.Header()
	from := func(origin string) http.Header {
		other := header.Clone()
		other.Set("Origin", origin)
		return other
	}
	if _, err := followSocket(testwait.Context(t), url, from("https://stranger.example")); !errors.Is(err, statusError(http.StatusForbidden)) {
		t.Errorf("a socket from another site: got %v", err)
	}
	stalled := []follower{must(followEvents(testwait.Context(t), url, header)), must(followSocket(testwait.Context(t), url, from("https://friend.example")))}
	keen := must(followSocket(testwait.Context(t), url, from(a.URL)))
	ann.Get("/api/_changes").Want(http.StatusTooManyRequests)
	leaving, leave := context.WithCancel(testwait.Context(t))
	must(followEvents(leaving, url, bob.Header()))
	bob.Get("/api/_changes").Want(http.StatusServiceUnavailable)
	leave()
	testwait.Until(t, "the closed feed's place", func() bool { return bob.Get("/api/_changes?follow=false").Status == http.StatusOK })

	// This is more than the connections can hold, and than the server keeps in memory.
	const large = 10
	keen.want(t, "ready")
	for range large {
		ann.Unchecked().Post("/api/notes", `{"title": "large", "body": "`+strings.Repeat("-", 1<<20)+`"}`).Want(201)
		keen.want(t, "create large")
	}
	stalled[0].want(t, "ready")
	for range large {
		stalled[0].want(t, "create large")
	}
	// The other is still stalled when the app closes.
}
