package web_test

import (
	"bytes"
	"cmp"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

const urlEncoded = "application/x-www-form-urlencoded"

// input returns the input that has a label.
func (p *page) input(label string) *html.Node {
	p.t.Helper()
	for _, n := range elements(p.root, "input", "select") {
		if attr(n, "aria-label") == label {
			return n
		}
	}
	tag := p.named("label", label)
	if inside := elements(tag, "input"); len(inside) > 0 {
		return inside[0]
	}
	return p.byID(attr(tag, "for"))
}

func (p *page) byID(id string) *html.Node {
	p.t.Helper()
	for n := range p.root.Descendants() {
		if attr(n, "id") == id {
			return n
		}
	}
	p.t.Fatalf("%s has no element with the id %q", p.path, id)
	return nil
}

// notes returns what the page says beside an input.
func (p *page) notes(label string) string {
	p.t.Helper()
	return textOf(p.byID(attr(p.input(label), "aria-describedby")))
}

func (p *page) value(label string) string {
	p.t.Helper()
	return valueOf(p.input(label))
}

func valueOf(n *html.Node) string {
	switch {
	case has(n, "value"):
		return attr(n, "value")
	case n.Data == "select":
		options := elements(n, "option")
		selected := slices.IndexFunc(options, func(option *html.Node) bool { return has(option, "selected") })
		return attr(options[max(selected, 0)], "value")
	case n.Data == "textarea" && n.FirstChild != nil:
		return n.FirstChild.Data
	case attr(n, "type") == "checkbox":
		return "on"
	}
	return ""
}

func (p *page) fill(label, text string) *page {
	p.t.Helper()
	n := p.input(label)
	n.Attr = slices.Insert(n.Attr, 0, html.Attribute{Key: "value", Val: text})
	return p
}

func (p *page) tick(label string, on bool) *page {
	p.t.Helper()
	n := p.input(label)
	n.Attr = slices.DeleteFunc(n.Attr, func(a html.Attribute) bool { return a.Key == "checked" })
	if on {
		n.Attr = append(n.Attr, html.Attribute{Key: "checked"})
	}
	return p
}

func (p *page) upload(label, content string) *page {
	p.t.Helper()
	p.uploads[p.input(label)] = content
	return p
}

// press sends the form that has a button.
func (p *page) press(button string) *page {
	p.t.Helper()
	return p.submit(p.named("button", button))
}

func (p *page) search(words string) *page {
	p.t.Helper()
	return p.fill("Search", words).submit(p.input("Search"))
}

// submit sends the form around a node as a browser does, with CRLF for line breaks.
func (p *page) submit(inside *html.Node) *page {
	p.t.Helper()
	form := inside
	for form.Data != "form" {
		form = form.Parent
	}
	values := url.Values{}
	for _, n := range elements(form, "input", "select", "textarea") {
		for _, value := range sentBy(n) {
			values.Add(attr(n, "name"), strings.ReplaceAll(value, "\n", "\r\n"))
		}
	}
	if inside.Data == "button" && has(inside, "name") {
		values.Add(attr(inside, "name"), attr(inside, "value"))
	}
	switch action := cmp.Or(attr(inside, "formaction"), attr(form, "action")); {
	case !strings.EqualFold(cmp.Or(attr(inside, "formmethod"), attr(form, "method")), "post"):
		return p.open(action + "?" + values.Encode())
	case cmp.Or(attr(form, "enctype"), urlEncoded) == urlEncoded:
		return p.post(action, values.Encode())
	default:
		return p.postParts(action, values)
	}
}

// sentBy returns the values that a browser sends for an input.
func sentBy(n *html.Node) (values []string) {
	switch kind := attr(n, "type"); {
	case !has(n, "name"), kind == "file", kind == "checkbox" && !has(n, "checked"):
		return nil
	case !has(n, "multiple"):
		return []string{valueOf(n)}
	}
	for _, option := range elements(n, "option") {
		if has(option, "selected") {
			values = append(values, attr(option, "value"))
		}
	}
	return values
}

// unpick takes a record out of a picker.
func (p *page) unpick(label string) *page {
	p.t.Helper()
	option := p.named("option", label)
	option.Parent.RemoveChild(option)
	return p
}

func (p *page) postParts(action string, values url.Values) *page {
	p.t.Helper()
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		for _, text := range values[name] {
			must(p.t, parts.WriteField(name, text))
		}
	}
	for input, content := range p.uploads {
		file, err := parts.CreateFormFile(attr(input, "name"), "upload.html")
		must(p.t, err)
		_, err = io.WriteString(file, content)
		must(p.t, err)
	}
	must(p.t, parts.Close())
	return p.send(http.MethodPost, action, parts.FormDataContentType(), &body)
}
