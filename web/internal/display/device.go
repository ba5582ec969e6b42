package display

import (
	"cmp"
	"strings"

	"github.com/satchel/satchel/internal/i18n"
)

// A User-Agent header also names the browsers that its own descends from, so the order matters.
var (
	browsers = [][2]string{{"Edg/", "Edge"}, {"OPR/", "Opera"}, {"Firefox/", "Firefox"}, {"Chrome/", "Chrome"}, {"Safari/", "Safari"}}
	systems  = [][2]string{
		{"Android", "Android"}, {"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Mac OS", "macOS"}, {"Windows", "Windows"}, {"Linux", "Linux"},
	}
)

// Device says what a User-Agent header most likely stands for: "Firefox on Linux".
func (l Locale) Device(userAgent string) Value {
	const maxLength = 40
	first := func(known [][2]string) string {
		for _, entry := range known {
			if strings.Contains(userAgent, entry[0]) {
				return entry[1]
			}
		}
		return ""
	}
	text := cmp.Or(Shorten(userAgent, maxLength), l.T("device.unknown"))
	if browser, system := first(browsers), first(systems); browser != "" && system != "" {
		text = l.T("device.known", i18n.Text("browser", browser), i18n.Text("system", system))
	}
	return Value{Text: text, Style: Plain, Detail: userAgent}
}
