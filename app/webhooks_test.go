package app_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/testwait"
)

func TestWebhooksAreManagedThroughTheAPI(t *testing.T) {
	a := apptest.Start(t, app.Config{}, app.Settings{WebhookNetworks: []string{"127.0.0.1"}}, liveNotes)
	owner, ids := a.As(auth.Owner), make(chan string, 100)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { ids <- r.Header.Get("Webhook-Id") }))
	defer receiver.Close()
	url := `"url": "` + receiver.URL + `"`
	for body, want := range map[string]string{
		`[]`: "one JSON object", `{} {}`: "one JSON object", `{}`: "written like", `{"url": 7}`: "wrong type", `{"URL": ""}`: "not a known field",
		`{` + url + `, ` + url + `}`: "twice", `{` + url + `, "resources": ["nonesuch"]}`: "no resource",
	} {
		if got := owner.Post("/api/_webhooks", body).Want(400); !strings.Contains(string(got.Body), want) {
			t.Errorf("%s: got %s, want %q", body, got.Body, want)
		}
	}

	added := owner.Post("/api/_webhooks", `{`+url+`}`).Want(201)
	path := "/api/_webhooks/" + added.Text("id")
	owner.Get("/api/_webhooks").WantText("items.*.url", receiver.URL).WantText("items.0.secret", "")
	const note, notes = `{"method": "POST", "resource": "notes", "body": {"title": "Tea"}}`, 51
	owner.Post("/api/_batch", `{"operations": [`+note+strings.Repeat(","+note, notes-1)+`]}`).Want(200)
	first := testwait.Receive(t, "a delivery", ids)
	for range notes - 1 {
		testwait.Receive(t, "a delivery", ids)
	}
	older := owner.Get(path + "/deliveries").Text("next_cursor")
	owner.Get(path+"/deliveries?state=delivered&before="+older).WantText("items.*.id", first).WantText("next_cursor", "")
	owner.Get(path + "/deliveries?state=lost").Want(400)
	owner.Post(path+"/deliveries/"+first+"/send", nil).Want(204)
	if again := testwait.Receive(t, "a delivery", ids); again != first {
		t.Errorf("%s was sent again, want %s", again, first)
	}
	owner.Patch(path, `{}`).Want(400)
	owner.Patch(path, `{"paused": true}`).WantText("paused", "true")
	owner.Delete(path).Want(204)
	owner.Delete(path).Want(404)

	for range 20 {
		owner.Post("/api/_webhooks", `{`+url+`}`).Want(201)
	}
	owner.Post("/api/_webhooks", `{`+url+`}`).Want(409)
}
