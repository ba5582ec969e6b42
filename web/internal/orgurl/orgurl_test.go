package orgurl_test

import (
	"strings"
	"testing"

	"github.com/satchel/satchel/web/internal/orgurl"
)

func TestOnlyTheAdminsAddressesGetTheOrganization(t *testing.T) {
	for page, want := range map[string]string{
		`<a href="/admin">`:                     `<a href="/admin/_org/acme">`,
		`<a href="/admin?a=1&amp;b=2#c">`:       `<a href="/admin/_org/acme?a=1&amp;b=2#c">`,
		`<FORM ACTION=/admin/notes novalidate>`: `<form action="/admin/_org/acme/notes" novalidate="">`,
		`<img src='/admin/notes/1/_download'/>`: `<img src="/admin/_org/acme/notes/1/_download"/>`,
		`<p hx-post="/admin/_pages/a">`:         `<p hx-post="/admin/_org/acme/_pages/a">`,
	} {
		if got := string(orgurl.AddToHTML([]byte(page), "acme")); got != want {
			t.Errorf("%s became %s, want %s", page, got, want)
		}
	}
	for _, page := range []string{
		`<A HREF="/administration">`, `<a href="//example.com/admin">`, `<a href="/admin/_org/globex/notes">`,
		`<a href="/admin/_signin?next=x">`, `<img src="/admin/_assets/logo.svg">`, `<input value="/admin">`,
		`<textarea><a href="/admin"></textarea>`, `<!-- <a href="/admin"> -->`, "/admin\r\n&amp;", `<a href="/admin`,
	} {
		if got := string(orgurl.AddToHTML([]byte(page), "acme")); got != page {
			t.Errorf("%s became %s", page, got)
		}
	}
}

func FuzzOrganizationIsCutAsItWasAdded(f *testing.F) {
	f.Add("/notes/a%2Fb", "acme")
	f.Add("", "a/b?%")
	f.Fuzz(func(t *testing.T, below, organization string) {
		path := "/admin" + below
		if organization == "" || !orgurl.Belongs(path) || strings.ContainsAny(path, "?#") || strings.HasPrefix(below, "/_org/") {
			return
		}
		if rest, found := orgurl.Cut(orgurl.Add(path, organization)); rest != path || found != organization {
			t.Errorf("%q in %q came back as %q in %q", path, organization, rest, found)
		}
	})
}
