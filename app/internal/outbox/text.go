package outbox

import (
	"cmp"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

// gaps has the line breaks around each element that is a block.
var gaps = map[string]int{
	"p": 2, "h1": 2, "h2": 2, "h3": 2, "h4": 2, "h5": 2, "h6": 2, "ul": 2, "ol": 2, "dl": 2, "table": 2, "blockquote": 2, "pre": 2, "hr": 2,
	"div": 1, "li": 1, "tr": 1, "dt": 1, "dd": 1, "caption": 1, "address": 1, "figure": 1, "figcaption": 1,
	"header": 1, "main": 1, "footer": 1, "section": 1, "article": 1, "aside": 1, "nav": 1,
}

// textOf returns what HTML says, as plain text. A link's address follows its words.
func textOf(source string) string {
	var w textWriter
	for tokens := html.NewTokenizer(strings.NewReader(source)); ; {
		switch tokens.Next() {
		case html.ErrorToken: // the end, as a string cannot fail to be read
			return strings.TrimSpace(w.text.String()) + "\n"
		case html.TextToken:
			w.words(string(tokens.Text()))
		case html.StartTagToken, html.SelfClosingTagToken:
			w.open(tokens.Token())
		case html.EndTagToken:
			w.close(tokens.Token().Data)
		}
	}
}

type textWriter struct {
	text strings.Builder
	// breaks, or else space, is what is owed before the next word.
	breaks int
	space  string
	// marker starts the present item of a list, until it has a word.
	marker string
	// lists has the next number of each open list, or 0 for one with bullets.
	lists []int

	unseen, preformatted bool
	// link is the address of the open link, whose words start at linkStart.
	link      string
	linkStart int
}

func (w *textWriter) open(tag html.Token) {
	w.gap(tag.Data)
	switch tag.Data {
	case "title", "style", "script":
		w.unseen = true
	case "pre":
		w.preformatted = true
	case "br":
		w.breaks++
	case "td", "th":
		w.space = "\t"
	case "img":
		w.words(attribute(tag.Attr, "alt"))
	case "a":
		w.link, w.linkStart = strings.TrimSpace(attribute(tag.Attr, "href")), w.text.Len()
	case "ul":
		w.lists = append(w.lists, 0)
	case "ol":
		w.lists = append(w.lists, 1)
	case "li":
		w.marker = "- "
		if last := len(w.lists) - 1; last >= 0 && w.lists[last] > 0 {
			w.marker = strconv.Itoa(w.lists[last]) + ". "
			w.lists[last]++
		}
	}
}

func (w *textWriter) close(name string) {
	switch name {
	case "title", "style", "script":
		w.unseen = false
	case "pre":
		w.preformatted = false
	case "ul", "ol":
		w.lists = w.lists[:max(len(w.lists)-1, 0)]
	case "a":
		w.closeLink()
	}
	w.gap(name)
}

func (w *textWriter) closeLink() {
	link := w.link
	w.link = ""
	if link == "" || strings.HasPrefix(link, "#") {
		return
	}
	if words := strings.TrimSpace(w.text.String()[w.linkStart:]); words != strings.TrimPrefix(link, "mailto:") {
		w.space = " "
		w.write("<" + link + ">")
	}
}

func (w *textWriter) gap(name string) { w.breaks = max(w.breaks, gaps[name]) }

func (w *textWriter) words(text string) {
	switch {
	case w.unseen:
	case w.preformatted:
		w.write(text)
	default:
		for _, r := range text {
			if strings.ContainsRune(" \t\r\n\f", r) {
				w.space = cmp.Or(w.space, " ")
			} else {
				w.write(string(r))
			}
		}
	}
}

func (w *textWriter) write(text string) {
	w.text.WriteString(cmp.Or(strings.Repeat("\n", w.breaks), w.space))
	w.text.WriteString(w.marker)
	w.text.WriteString(text)
	w.breaks, w.space, w.marker = 0, "", ""
}

func attribute(all []html.Attribute, key string) string {
	for _, a := range all {
		if a.Key == key {
			return a.Val
		}
	}
	return ""
}
