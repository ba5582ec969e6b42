package once

import (
	"bytes"
	"cmp"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/satchel/satchel/web/internal/orgurl"
)

// A Page is what [Stamp] must know of the request that some HTML answers.
type Page struct {
	// URL is where a form without an action is sent. It is "" for a part of a page, whose address is unknown.
	URL string
	// Refused is the token of the request, if that has been refused. The form with the same
	// address keeps it, so that all tries at one form act once between them.
	Refused string
}

// A postForm is a form that writes, or a button that makes one do so.
type postForm struct {
	tag html.Token
	// start and end say where the tag is in the page.
	start, end int
	// attribute is the one that has the address.
	attribute string
	secrets   *[]string
}

// Stamp gives a [Mark] to each form of some HTML that posts to the admin. It also stops browsers
// from filling those forms in after Back, where what was never saved would look as if it had been.
//
// It works on finished HTML, so that no template has to remember it, and those of an app need not know of it.
func Stamp(source []byte, p Page) []byte {
	forms := findPostForms(source)
	if len(forms) == 0 {
		return source
	}
	const growth = 64
	result, copied := make([]byte, 0, len(source)+growth*len(forms)), 0
	for _, f := range forms {
		if f.stamp(p) {
			result = append(append(result, source[copied:f.start]...), f.tag.String()...)
			copied = f.end
		}
	}
	return append(result, source[copied:]...)
}

func findPostForms(source []byte) (forms []postForm) {
	tokens := html.NewTokenizer(bytes.NewReader(source))
	// method and secrets are those of the form that is open.
	method, secrets := "", new([]string)
	for end := 0; ; {
		kind, start := tokens.Next(), end
		end += len(tokens.Raw())
		if kind == html.ErrorToken {
			return forms
		}
		if (kind != html.StartTagToken && kind != html.SelfClosingTagToken) || !mayBelongToForm(tokens.Raw()) {
			continue
		}
		tag := tokens.Token()
		f := postForm{tag: tag, start: start, end: end}
		switch {
		case tag.Data == "form":
			method, secrets, f.attribute = valueOf(tag, "method"), new([]string), "action"
		case has(tag, "formaction"):
			f.attribute = "formaction"
		case strings.EqualFold(valueOf(tag, "type"), "password") || has(tag, "data-secret"):
			*secrets = append(*secrets, valueOf(tag, "name"))
		}
		if f.attribute != "" && strings.EqualFold(cmp.Or(valueOf(tag, "formmethod"), method), "post") {
			f.secrets = secrets
			forms = append(forms, f)
		}
	}
}

// mayBelongToForm tells by its first letter whether a tag may be a form, a button, an input, a
// select or a textarea. Most of a page's tags can so be passed over without reading their attributes.
func mayBelongToForm(tag []byte) bool { return strings.IndexByte("fbistFBIST", tag[1]) >= 0 }

// stamp changes the form's tag, and reports whether it has.
func (f *postForm) stamp(p Page) bool {
	address, fragment, hasFragment := strings.Cut(valueOf(f.tag, f.attribute), "#")
	address = cmp.Or(address, p.URL)
	target, err := url.Parse(address)
	if err != nil || address == "" || target.Scheme != "" || (address[0] == '/' && !orgurl.InAdmin(address)) {
		return false
	}
	if _, mark := Cut(target.RawQuery); mark.Token != "" {
		return false
	}
	mark := Mark{Token: NewToken(), Secrets: *f.secrets}
	if p.Refused != "" && address == p.URL {
		mark.Token = p.Refused
		f.set("data-refused", "")
	}
	if hasFragment {
		address += "#" + fragment
	}
	f.set(f.attribute, mark.Add(address))
	if f.tag.Data == "form" && !has(f.tag, "autocomplete") {
		f.set("autocomplete", "off")
	}
	return true
}

func (f *postForm) set(name, value string) {
	if i := indexOf(f.tag, name); i >= 0 {
		f.tag.Attr[i].Val = value
		return
	}
	f.tag.Attr = append(f.tag.Attr, html.Attribute{Key: name, Val: value})
}

func indexOf(tag html.Token, name string) int {
	return slices.IndexFunc(tag.Attr, func(a html.Attribute) bool { return a.Key == name })
}

func has(tag html.Token, name string) bool { return indexOf(tag, name) >= 0 }

func valueOf(tag html.Token, name string) string {
	if i := indexOf(tag, name); i >= 0 {
		return tag.Attr[i].Val
	}
	return ""
}
