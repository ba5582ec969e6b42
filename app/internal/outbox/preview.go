package outbox

import (
	"bytes"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// A message's HTML has an origin of its own, runs nothing and loads nothing. A link opens in a new tab.
const (
	previewSandbox = "allow-popups allow-popups-to-escape-sandbox"
	previewPolicy  = "sandbox " + previewSandbox + "; default-src 'none'; style-src 'unsafe-inline'; img-src data:; " +
		"form-action 'none'; base-uri 'none'; frame-ancestors 'self'"
)

func (o *Outbox) showHTML(w http.ResponseWriter, r *http.Request) error {
	part, err := o.requestedPart(r, htmlPart)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", previewPolicy)
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("X-DNS-Prefetch-Control", "off")
	_, _ = w.Write(preview(part.Content)) // it fails only if the client has gone
	return nil
}

// connecting lists the tags for which a browser may open a connection whatever the policy, as it does for rel="preconnect".
var connecting = []string{"link", "meta", "iframe", "frame", "object", "embed"}

// preview returns HTML without those tags, and with a new tab as the target of its links.
func preview(source []byte) []byte {
	var b bytes.Buffer
	for tokens := html.NewTokenizer(bytes.NewReader(source)); tokens.Next() != html.ErrorToken; {
		raw := string(tokens.Raw())
		token := tokens.Token()
		isStart := token.Type == html.StartTagToken || token.Type == html.SelfClosingTagToken
		switch {
		case token.Type == html.CommentToken, isStart && slices.Contains(connecting, token.Data):
		case token.Type == html.TextToken:
			// Style sheets cannot be escaped like other text. With no "<", they have no tag however a browser reads them.
			b.WriteString(strings.ReplaceAll(raw, "<", "&lt;"))
		case isStart && token.Data == "a":
			token.Attr = slices.Insert(token.Attr, 0, html.Attribute{Key: "target", Val: "_blank"}) // the first of a name counts
			b.WriteString(token.String())
		default:
			b.WriteString(token.String())
		}
	}
	return b.Bytes()
}
