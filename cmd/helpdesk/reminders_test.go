package main

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
)

func TestAgentsAreRemindedOfOverdueTicketsAndGetADigestOnWeekdays(t *testing.T) {
	a := apptest.Start(t, config, app.Settings{}, setup)
	// The samples are due after the real time, and so never in this test. London is an hour ahead of UTC.
	a.SetClock(time.Date(2026, time.June, 5, 9, 0, 0, 0, time.UTC)) // a Friday
	agent, stranger := a.As("agent"), a.AsIn(secondOrganization, "agent")
	a.As("viewer")
	open := func(c *apptest.Client, subject string, dueIn time.Duration) string {
		ticket := map[string]any{"subject": subject, "customer_id": c.Get("/api/customers").Text("items.0.id"), "due_at": a.Now().Add(dueIn)}
		return c.Post("/api/tickets", ticket).Want(201).Header.Get("Location")
	}
	seen := 0
	// want checks the mail of the next while. Each message is its recipients and the subjects of its tickets.
	want := func(d time.Duration, messages ...string) {
		t.Helper()
		a.Advance(d)
		var got []string
		for _, m := range a.SentMail()[seen:] {
			seen++
			lines := slices.DeleteFunc(strings.Split(m.Text, "\n"), func(line string) bool { return line == "" || strings.HasPrefix(line, "http") })
			got = append(got, strings.Join(m.To, ",")+": "+strings.Join(lines, ", "))
		}
		if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(messages))) {
			t.Fatalf("by %v the mail is %q, want %q", a.Now().UTC(), got, messages)
		}
	}
	ours, theirs := agent.Caller.Email+": ", stranger.Caller.Email+": "

	printer := open(agent, "Printer", time.Hour)
	agent.Patch(open(agent, "Moved", time.Hour), map[string]any{"due_at": a.Now().Add(3 * time.Hour)}).Want(200)
	agent.Patch(open(agent, "Closed", time.Hour), `{"status": "closed"}`).Want(200)
	agent.Delete(open(agent, "Deleted", time.Hour)).Want(204)
	open(stranger, "Harbour's", time.Hour)
	want(50 * time.Minute)
	want(20*time.Minute, ours+"Printer", theirs+"Harbour's")
	agent.Patch(printer, `{"body": "An edit sends no second reminder."}`).Want(200)
	want(2*time.Hour, ours+"Moved")

	want(24 * time.Hour)                // Saturday, 13:10 in London
	want(41*time.Hour + 40*time.Minute) // Monday, 06:50
	want(11*time.Minute, ours+"Printer, Moved", theirs+"Harbour's")
}
