package app_test

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"

	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

// stirring has the system change the dossier, if there is one, and leave it as it was.
func (a attempt) stirring() {
	system := crud.AsSystem(a.ctx)
	original, err := a.dossiers.Get(system, dossierID)
	if err != nil {
		return
	}
	must(original, a.DB.InTx(system, func(ctx context.Context) error {
		must(a.dossiers.Update(ctx, dossierID, func(_ context.Context, d *Dossier) error { d.Stamped = true; return nil }))
		err := a.dossiers.Delete(ctx, dossierID)
		must(a.DB.Bun(ctx).ExecContext(ctx, "UPDATE dossiers SET stamped = ?, deleted_at = NULL, updated_at = ?", false, original.UpdatedAt))
		return err
	}))
}

// afterStirring reads the feed from before a change to the present.
func afterStirring(follow transport) func(attempt) answer {
	return func(a attempt) (got answer) {
		ctx, leave := context.WithTimeout(a.ctx, testwait.Limit)
		defer leave()
		_, path, _ := strings.Cut(a.request, " ")
		next, err := follow(ctx, a.URL+path, a.client.Header())
		if status, refused := errors.AsType[statusError](err); refused {
			return answer{status: int(status)}
		}
		start := must(next()).ID
		a.stirring()
		next = must(follow(ctx, a.URL+path+"&after="+start, a.client.Header()))
		for e := must(next()); e.Type != crud.EventEnd; e = must(next()) {
			e.ID = ""
			got.text += string(must(json.Marshal(e)))
		}
		got.status = http.StatusOK
		return got
	}
}

// received adds a webhook, and returns what it is sent of a change, or what its log shows of that.
func received(log string) func(attempt) answer {
	return func(a attempt) answer {
		bodies, system := make(chan string, 10), crud.AsSystem(a.ctx)
		receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { bodies <- string(must(io.ReadAll(r.Body))) }))
		defer receiver.Close()
		if who := a.client.Caller; who.Role == "clerk" {
			must(who, a.Auth.Grant(system, auth.Grant{Organization: who.OrganizationID, Role: who.Role, Capabilities: []string{auth.ManageWebhooks}}))
		}
		added := a.client.Post("/api/_webhooks", map[string]string{"url": receiver.URL})
		if added.Status != http.StatusCreated {
			return answer{status: added.Status}
		}
		path := "/api/_webhooks/" + added.Text("id")
		defer a.client.Delete(path)

		// Deliveries go in order, so the memo's is the last.
		a.stirring()
		must(a.memos.Create(system, &Memo{Subject: "Last"}))
		got := answer{status: http.StatusOK}
		testwait.Until(a.t, "the memo's delivery", func() bool {
			got.text += testwait.Receive(a.t, "a delivery", bodies)
			return strings.Contains(got.text, "memos.created")
		})
		if log != "" {
			got.text = dossierParts(a.client.Get(strings.Replace(log, "{id}", added.Text("id"), 1)))
		}
		return got
	}
}

// dossierParts leaves out of a log how far its deliveries have come.
func dossierParts(log *apptest.Response) string {
	return strings.Join(regexp.MustCompile(`dossiers\.\w+|`+dossierTitle+`|content[a-z]+`).FindAllString(string(log.Want(http.StatusOK).Body), -1), " ")
}
