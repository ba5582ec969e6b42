package form

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/satchel/satchel/crud/model"
)

// A baseline is what a control showed, and what was stored, when its page was
// made. It holds digests, so that a page does not carry each value twice. They
// need no key: they are of what the caller sees, and to forge one is only to
// overwrite a field that the caller may write.
type baseline struct{ shown, stored string }

func (b baseline) String() string { return b.shown + "." + b.stored }

func parseBaseline(text string) (b baseline, ok bool) {
	b.shown, b.stored, ok = strings.Cut(text, ".")
	return b, ok
}

func (s State) digest() string {
	// The box for NULL is ignored while the control has text.
	return digest(fmt.Sprintf("%t %t %s", s.Null && s.Text == "", s.Uploaded, s.Text) + s.Offset)
}

func digestValue(f *model.Field, v model.Value) string {
	return digest(fmt.Sprintf("%T %s", v, f.Format(v)))
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return base64.RawURLEncoding.EncodeToString(sum[:12])
}
