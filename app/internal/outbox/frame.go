package outbox

import (
	"math"
	"strconv"
	"strings"

	"github.com/a-h/templ"
)

// Frame puts content on a card under the app's name, with a line in its colour.
func (o *Outbox) Frame(content templ.Component) templ.Component {
	return frame(o.Title, o.Color, content)
}

func paragraphs(text string) []string { return strings.Split(strings.TrimSpace(text), "\n\n") }

// inkOn returns white or black, whichever has more contrast, as WCAG measures it, on a colour written like #0f766e.
func inkOn(color string) string {
	luminance := 0.0
	for i, weight := range []float64{0.2126, 0.7152, 0.0722} {
		channel, _ := strconv.ParseUint(color[1+2*i:3+2*i], 16, 8) // the admin has checked the colour
		luminance += weight * math.Pow((float64(channel)/255+0.055)/1.055, 2.4)
	}
	if luminance > 0.179 {
		return "#000000"
	}
	return "#ffffff"
}
