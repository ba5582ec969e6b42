package web_test

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/internal/testwait"
)

// A visitor uses the pages over HTTP as a person does: by their words.
type visitor struct {
	t      *testing.T
	base   string
	client *http.Client
	// header goes with each request.
	header http.Header
}

func newVisitor(t *testing.T, base string) *visitor {
	jar, err := cookiejar.New(nil)
	must(t, err)
	return &visitor{t: t, base: base, header: http.Header{}, client: &http.Client{
		Jar: jar, Timeout: testwait.Limit,
		CheckRedirect: func(r *http.Request, _ []*http.Request) error {
			if !strings.HasPrefix(r.URL.String(), base+"/") {
				t.Errorf("redirected off the site, to %s", r.URL)
				return http.ErrUseLastResponse
			}
			return nil
		},
	}}
}

// signIn returns a visitor who has signed in as user.
func (s *site) signIn(user *apptest.Client) *visitor {
	v := newVisitor(s.t, s.URL)
	v.open("/admin/_signin").fill("Email", user.Caller.Email).fill("Password", user.Password).press("Sign in").want(200)
	return v
}

// admin returns a visitor who has signed in as the owner.
func (s *site) admin() *visitor { return s.signIn(s.owner) }

func (v *visitor) open(path string) *page {
	v.t.Helper()
	return v.send(http.MethodGet, path, "", nil)
}

func (v *visitor) post(path, form string) *page {
	v.t.Helper()
	return v.send(http.MethodPost, path, urlEncoded, strings.NewReader(form))
}

func (v *visitor) send(method, path, mediaType string, body io.Reader) *page {
	v.t.Helper()
	request, err := http.NewRequestWithContext(v.t.Context(), method, v.base+path, body)
	must(v.t, err)
	request.Header = v.header.Clone()
	request.Header.Set("Content-Type", mediaType)
	response, err := v.client.Do(request)
	must(v.t, err)
	defer func() { must(v.t, response.Body.Close()) }()
	source, err := io.ReadAll(response.Body)
	must(v.t, err)
	root, err := html.Parse(strings.NewReader(string(source)))
	must(v.t, err)
	return &page{
		visitor: v, status: response.StatusCode, header: response.Header, path: response.Request.URL.RequestURI(),
		source: string(source), root: root, uploads: map[*html.Node]string{},
	}
}

// A page is the answer to a request, after any redirects.
type page struct {
	*visitor
	status       int
	header       http.Header
	path, source string
	root         *html.Node
	uploads      map[*html.Node]string
}

func (p *page) want(status int) *page {
	p.t.Helper()
	if p.status != status {
		p.t.Fatalf("%s: status %d, want %d; the page says: %s", p.path, p.status, status, textOf(p.root))
	}
	return p
}

func (p *page) says(texts ...string) *page {
	p.t.Helper()
	for _, text := range texts {
		if !strings.Contains(textOf(p.root), text) {
			p.t.Errorf("%s does not say %q; it says: %s", p.path, text, textOf(p.root))
		}
	}
	return p
}

// lacks looks at all of the source, attributes too.
func (p *page) lacks(texts ...string) *page {
	p.t.Helper()
	for _, text := range texts {
		if strings.Contains(p.source, text) {
			p.t.Errorf("%s has %q", p.path, text)
		}
	}
	return p
}

func (p *page) follow(link string) *page {
	p.t.Helper()
	return p.open(attr(p.named("a", link), "href"))
}

// labelEnd matches what a label says besides its field's name.
var labelEnd = regexp.MustCompile(`( \*)?( UTC| New York time)?$`)

// named returns the first element with a tag that reads as name.
func (p *page) named(tag, name string) *html.Node {
	p.t.Helper()
	for _, n := range elements(p.root, tag) {
		if labelEnd.ReplaceAllString(textOf(n), "") == name || attr(n, "aria-label") == name {
			return n
		}
	}
	p.t.Fatalf("%s has no %s %q; it says: %s", p.path, tag, name, textOf(p.root))
	return nil
}

// column returns a table's cells under a heading, joined by "|".
func (p *page) column(heading string) string {
	p.t.Helper()
	head := p.named("th", heading)
	index := slices.Index(elements(head.Parent, "th"), head)
	var cells []string
	for _, row := range elements(head.Parent.Parent.Parent, "tr")[1:] {
		cells = append(cells, textOf(elements(row, "th", "td")[index]))
	}
	return strings.Join(cells, "|")
}

func elements(root *html.Node, tags ...string) []*html.Node {
	var found []*html.Node
	for n := range root.Descendants() {
		if n.Type == html.ElementNode && slices.Contains(tags, n.Data) {
			found = append(found, n)
		}
	}
	return found
}

func textOf(root *html.Node) string {
	var words []string
	for n := range root.Descendants() {
		if n.Type == html.TextNode {
			words = append(words, strings.Fields(n.Data)...)
		}
	}
	return strings.Join(words, " ")
}

func attr(n *html.Node, name string) string {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

func has(n *html.Node, name string) bool {
	return slices.ContainsFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name })
}
