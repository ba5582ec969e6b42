package orgurl

import (
	"bytes"
	"slices"

	"golang.org/x/net/html"
)

// addressAttributes names the attributes that a browser, htmx or the admin's script sends requests to.
var addressAttributes = []string{
	"href", "src", "action", "formaction", "data-options",
	"hx-action", "hx-get", "hx-post", "hx-put", "hx-patch", "hx-delete", "hx-query", "hx-push-url", "hx-replace-url",
}

// AddToHTML is [Add] for every address that some HTML leads to. Text and the values
// of inputs stay as they are, even if they look like addresses.
//
// It works on finished HTML, so that no template has to remember the organisation,
// and those of an app need not know of it.
func AddToHTML(page []byte, organization string) []byte {
	if organization == "" {
		return page
	}
	result := make([]byte, 0, len(page))
	tokens := html.NewTokenizer(bytes.NewReader(page))
	for {
		kind, start := tokens.Next(), len(result)
		// Token changes the bytes that Raw returns, so they are copied first.
		result = append(result, tokens.Raw()...)
		switch kind {
		case html.ErrorToken:
			return result
		case html.StartTagToken, html.SelfClosingTagToken:
			if tag := tokens.Token(); addToTag(tag, organization) {
				result = append(result[:start], tag.String()...)
			}
		}
	}
}

// addToTag reports whether it has changed any of the tag's attributes.
func addToTag(tag html.Token, organization string) (changed bool) {
	for i, attribute := range tag.Attr {
		if slices.Contains(addressAttributes, attribute.Key) {
			tag.Attr[i].Val = Add(attribute.Val, organization)
			changed = changed || tag.Attr[i].Val != attribute.Val
		}
	}
	return changed
}
