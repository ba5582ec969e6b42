package app_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/coder/websocket"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestAnswersHaveTheHeadersThatHTTPAsksFor(t *testing.T) {
	config := app.Config{Dialects: []app.Dialect{{Name: "maniflex", Prefix: "/v1"}}}
	a := apptest.Start(t, config, app.Settings{}, func(a *app.App) error {
		a.Mount("/notes", crud.NewResource[Note](a.DB, crud.Except(crud.ActionDelete)))
		return nil
	})
	owner := a.As(auth.Owner)
	note := owner.Post("/api/notes", `{"title": "long", "body": "`+strings.Repeat("word ", 2000)+`"}`).Text("id")
	const deletion = `{"operations": [{"method": "DELETE", "resource": "notes", "id": "1"}]}`
	for what, c := range map[string]struct {
		got           *apptest.Response
		header, value string
	}{
		"no token":       {a.Visitor().Get("/api/notes").Want(401), "WWW-Authenticate", `Bearer realm="api"`},
		"a bad token":    {a.Visitor().With("Authorization", "Bearer old").Get("/api/notes").Want(401), "WWW-Authenticate", `Bearer realm="api", error="invalid_token"`},
		"too few rights": {a.As("guest").Get("/api/notes").Want(403), "WWW-Authenticate", `Bearer realm="api", error="insufficient_scope"`},
		"a batch":        {owner.Post("/api/_batch", deletion).Want(405), "Allow", ""},
		"a dialect":      {owner.Delete("/v1/notes/" + note).Want(405), "Allow", "GET, HEAD, PATCH"},
		"HEAD":           {owner.With("Accept-Encoding", "gzip").Do(http.MethodHead, "/api/notes", nil).Want(200), "Content-Encoding", "gzip"},
	} {
		if got := c.got.Header.Values(c.header); !slices.Equal(got, []string{c.value}) {
			t.Errorf("%s: %s is %q, want %q", what, c.header, got, c.value)
		}
	}
}

func TestAWebSocketsCloseCodeSaysWhy(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	t.Parallel()
	a := apptest.Start(t, app.Config{}, app.Settings{}, liveNotes)
	server, system := httptest.NewServer(a.App), crud.AsSystem(t.Context())
	defer server.Close()
	closes := func(email, query string, want websocket.StatusCode, end func()) {
		t.Helper()
		caller := must(a.Auth.AddUser(system, auth.NewUser{Email: email, Password: "correct horse", Role: auth.Owner}))
		tokens := must(a.Auth.IssueTokens(httptest.NewRequest(http.MethodPost, "/", nil), caller))
		ctx := testwait.Context(t)
		conn, _, err := websocket.Dial(ctx, server.URL+"/api/_changes"+query, &websocket.DialOptions{HTTPHeader: bearer(tokens.AccessToken)}) //nolint:bodyclose // Dial does
		check(t, err)
		var ending sync.WaitGroup
		defer testwait.Call(t, "the end of the feed", ending.Wait)
		for ending.Go(end); err == nil; {
			_, _, err = conn.Read(ctx)
		}
		if websocket.CloseStatus(err) != want {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	closes("ann@example.com", "?follow=false", websocket.StatusNormalClosure, func() {})
	closes("bob@example.com", "", websocket.StatusPolicyViolation, func() {
		if err := a.Auth.SetDisabled(system, "bob@example.com", true); err != nil {
			t.Error(err)
		}
	})
	closes("cy@example.com", "", websocket.StatusGoingAway, a.API.EndFeeds)
}
