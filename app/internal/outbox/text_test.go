package outbox

import (
	"bytes"
	"slices"
	"testing"

	"golang.org/x/net/html"
)

var texts = map[string]string{
	"<title>T</title><style>p{}</style><h1>Hi</h1>\n<p>One  two\n<b>thr</b>ee &amp; four<br>five</p>":                                        "Hi\n\nOne two three & four\nfive\n",
	`<a href="https://a.example/?x=1&amp;y=2">Open</a>, <a href="https://b.example">https://b.example</a>, <a href="mailto:c@d.e">c@d.e</a>`: "Open <https://a.example/?x=1&y=2>, https://b.example, c@d.e\n",
	"<ol><li><p>One<li>Two<ul><li>Half</ul><li>Three</ol>End":                                                                                "1. One\n2. Two\n\n- Half\n\n3. Three\n\nEnd\n",
	"<table><tr><th>Item <th>Price<tr><td> Tea</td> <td>3</td></table>":                                                                      "Item\tPrice\nTea\t3\n",
	`<p>Code:</p><pre>a` + "\n" + `  b</pre><img alt="A cat"><!-- hidden -->`:                                                                "Code:\n\na\n  b\n\nA cat\n",
}

func TestTheTextOfHTMLKeepsItsWordsBlocksAndLinks(t *testing.T) {
	for source, want := range texts {
		if got := textOf(source); got != want {
			t.Errorf("%s\ngot  %q\nwant %q", source, got, want)
		}
	}
}

func FuzzAnyHTMLHasABoundedTextAndAPreviewThatConnectsNowhere(f *testing.F) {
	for source := range texts {
		f.Add(source)
	}
	f.Add(`</a></ol><svg><style><p><link rel=preconnect></style><noscript><link></noscript><<link>link><!--><link>-->`)
	f.Fuzz(func(t *testing.T, source string) {
		if text := textOf(source); len(text) > 4*len(source)+1 {
			t.Errorf("the text is %q", text)
		}
		root, err := html.ParseWithOptions(bytes.NewReader(preview([]byte(source))), html.ParseOptionEnableScripting(false))
		if err != nil {
			return // it is nested too deeply for this parser
		}
		for node := range root.Descendants() {
			if node.Type == html.ElementNode && slices.Contains(connecting, node.Data) {
				t.Errorf("the preview has a %s", node.Data)
			}
		}
	})
}
