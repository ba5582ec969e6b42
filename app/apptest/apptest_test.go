package apptest_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

type Ticket struct {
	crud.Base
	crud.Tenant
	crud.Authored
	Subject string `json:"subject"`
}

func TestClientsActInTheirRolesAndOrganisations(t *testing.T) {
	a := apptest.New(t, func(a *app.App) error {
		a.Mount("/tickets", crud.NewResource[Ticket](a.DB))
		return nil
	})
	a.Grant("agent", "tickets.*")
	agent := a.As("agent")

	created := agent.Post("/api/tickets", map[string]string{"subject": "Leak"}).Want(201).
		WantText("created_by_id", agent.Caller.UserID).WantText("organization_id", agent.Caller.OrganizationID)
	path := "/api/tickets/" + created.Text("id")

	agent.Get("/api/tickets").Want(200).WantText("items.*.subject", "Leak").WantText("items.1.subject", "").WantText("pagination.total_count", "1")
	agent.WithKey("*.read").Delete(path).Want(403)
	a.AsIn("acme", "agent").Get(path).Want(403)
	a.AsIn("acme", "owner").Get(path).Want(404)
	a.Visitor().Get(path).Want(401)
	agent.WithKey().Delete(path).Want(204)
}

// A watched is a test that keeps the message of Fatalf, and goes on.
type watched struct {
	*testing.T
	failure string
}

func (w *watched) Fatalf(format string, args ...any) { w.failure = fmt.Sprintf(format, args...) }

func TestAClientGivesUpOnSilenceButNotOnAStream(t *testing.T) {
	const limit = time.Second
	apptest.SetHeaderTimeout(t, limit)
	test := &watched{T: t}
	a := apptest.New(test, func(a *app.App) error {
		a.HandlePublic("GET /silence", http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			select {
			case <-r.Context().Done():
			case <-time.After(testwait.Limit):
			}
		}))
		a.HandlePublic("GET /stream", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.(http.Flusher).Flush()
			time.Sleep(limit + limit/2)
			fmt.Fprint(w, "the end")
		}))
		return nil
	})

	if got := a.Visitor().Get("/stream"); string(got.Body) != "the end" || test.failure != "" {
		t.Errorf("the stream gave %q, and the failure %q", got.Body, test.failure)
	}
	a.Visitor().Get("/silence")
	if !strings.Contains(test.failure, "GET /silence") || !strings.Contains(test.failure, "timeout") {
		t.Errorf("the failure is %q, want a timeout that names the request", test.failure)
	}
}
