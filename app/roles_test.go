package app_test

import (
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/auth"
)

var unknownCapability = regexp.MustCompile(`level=WARN msg="nothing offers.*" role=clerk capability=(.*)`)

// warningsOf serves a program with a role, and returns what is said of its capabilities.
func warningsOf(p program, capabilities []string, flags ...string) (warnings []string) {
	p.t.Helper()
	p.config.Accounts.Roles = []auth.Role{{Name: "clerk", Capabilities: capabilities}}
	s := p.serve(flags...)
	check(p.t, s.stop())
	for _, match := range unknownCapability.FindAllStringSubmatch(s.stderr.String(), -1) {
		warnings = append(warnings, match[1])
	}
	return warnings
}

func TestACapabilityThatNothingOffersIsWarnedOf(t *testing.T) {
	got := warningsOf(notesProgram(t), []string{"notes.read", "notes.raed", "note.*", "*.updte", "_member.read", "invoices.read"})
	want := []string{
		"notes.raed did_you_mean=notes.read", "note.* did_you_mean=notes.*", "*.updte did_you_mean=*.update",
		"_member.read did_you_mean=_members.read", "invoices.read",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNoCapabilityThatTheAppHasIsWarnedOf(t *testing.T) {
	bundle := must(filepath.Abs("../testdata/addons/desk"))
	t.Chdir(t.TempDir())
	p := stockProgram(t, shopDatabase(t))
	p.setup = func(a *app.App) error {
		a.Handle("GET /api/report", a.Auth.RequireAll(http.NotFoundHandler(), "reports.view"))
		a.Auth.Offer("prices.override")
		return notes(a)
	}
	capabilities := []string{
		"*", "*.purge", "*.view", "notes.*", "notes.update", "reports.view", "prices.override", "Customer.update", "requests.read",
		auth.ManageMembers, auth.ManageRoles, auth.ManageWebhooks, "_metrics.read", "_jobs.*", "_jobs.manage", "_mail.read",
	}
	wantNone := func(when string, flags ...string) {
		if got := warningsOf(p, capabilities, flags...); len(got) > 0 {
			t.Errorf("%s there are warnings of %q", when, got)
		}
	}
	p.run("addon", "install", bundle)
	wantNone("with everything served")
	wantNone("with mail", "--smtp", "smtp://127.0.0.1:18299")
	wantNone("with one table", "--tables", "Secret")
	wantNone("read-only", "--read-only")
	p.run("addon", "disable", "desk")
	wantNone("with the addon disabled")
}
