package web_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestListSaysWhenItIsOutOfDateAndAWebhookIsSentAgain(t *testing.T) {
	s := serve(t, app.Settings{WebhookNetworks: []string{"127.0.0.1"}}, func(a *app.App) error {
		a.Mount("/tasks", crud.NewResource[Task](a.DB, crud.WithLive()))
		return nil
	})
	var status atomic.Int64
	status.Store(http.StatusBadGateway)
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(int(status.Load())) }))
	defer receiver.Close()

	b := s.browse().open("/admin/_pages/webhooks")
	b.fill("Post changes to", strings.Replace(receiver.URL, "//", "//ann:secret@", 1)).submit().await("#url-notes .fault", "no name or password")
	b.fill("Post changes to", receiver.URL).press("Tasks").follow("Add webhook")
	if secret := evaluate[string](b, `document.getElementById("secret").value`); !strings.HasPrefix(secret, "whsec_") {
		t.Errorf("the secret is %q", secret)
	}

	s.owner.Post("/api/tasks", `{"title": "Sweep"}`).Want(201)
	b.open("/admin/tasks").fill("Search", "sweep").await("td mark", "Sweep")
	equal(t, "the notice of a list that is current", evaluate[bool](b, `document.querySelector(".outdated").hidden`), true)
	s.owner.Post("/api/tasks", `{"title": "Sweep <b>again</b>"}`).Want(201)
	b.await(".outdated:not([hidden])", "The tasks have changed.")
	inspect(b).check("outdated")
	b.follow("Refresh").await("tbody", "again")
	equal(t, "the address", b.path(), "/admin/tasks?q=sweep")

	b.open("/admin/_pages/webhooks").follow("Deliveries").await("tbody tr", "502 Bad Gateway")
	status.Store(http.StatusOK)
	b.follow("Send again").notices("will be sent again")
	testwait.Until(t, "the delivery to succeed", func() bool { return strings.Contains(b.open(b.path()).text("tbody"), "200 OK") })
	evaluate[bool](b, `document.querySelector(".deliveries details").open = true`)
	b.await("pre", "Sweep")
	b.follow("Pause").follow("Remove for good").await(".empty", "no webhooks")
}
