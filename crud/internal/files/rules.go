package files

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gabriel-vasile/mimetype"

	"github.com/satchel/satchel/crud/model"
)

// Rules say which files a field takes.
type Rules struct {
	MaxBytes int64
	// Accept lists media types and families such as "image/*". Empty is all.
	Accept []string
}

// Check returns the [model.Problem] with a file that has been stored under other rules.
func (r Rules) Check(file model.File) error {
	if err := r.CheckSize(file.Size); err != nil {
		return err
	}
	if !r.accepts(file.Type) {
		return r.wrongType()
	}
	return nil
}

// TooLarge is the rule that a file breaks by its size.
const TooLarge = "file_size"

// CheckSize returns the [model.Problem] with a file of some size.
func (r Rules) CheckSize(size int64) error {
	if size > r.MaxBytes {
		return model.Problem{Rule: TooLarge, Param: FormatSize(r.MaxBytes)}
	}
	return nil
}

// classify returns the type of content that starts with head. Content also is
// what its type refines, so a field for text/plain takes CSV, and calls it text.
func (r Rules) classify(head []byte) (string, error) {
	found := mimetype.Detect(head)
	// The root of all types says nothing, so it counts only where it is all that is known.
	for t := found; t == found || (t != nil && t.Parent() != nil); t = t.Parent() {
		if name, _, _ := strings.Cut(t.String(), ";"); r.accepts(name) {
			return name, nil
		}
	}
	return "", r.wrongType()
}

func (r Rules) accepts(mediaType string) bool {
	family, _, _ := strings.Cut(mediaType, "/")
	known := mimetype.Lookup(mediaType)
	return len(r.Accept) == 0 || slices.ContainsFunc(r.Accept, func(accepted string) bool {
		return accepted == family+"/*" || (known != nil && known.Is(accepted))
	})
}

func (r Rules) wrongType() error {
	return model.Problem{Rule: "file_type", Param: strings.Join(r.Accept, ", ")}
}

var families = []string{"application/*", "audio/*", "font/*", "image/*", "model/*", "text/*", "video/*"}

// CheckField reports what is wrong with the declaration of a field, as far as files go.
func CheckField(f *model.Field) error {
	switch {
	case f.Kind != model.KindFile && (f.MaxBytes != 0 || f.Accept != nil):
		return errors.New("holds no files, so it cannot limit their size or type; make it a file, or remove that")
	case f.Kind != model.KindFile:
		return nil
	case f.Key || f.Sort || !f.Nullable || f.Default != nil || f.SQLDefault != "":
		return errors.New("holds a file, so it cannot be a key, sorted or notnull, or have a default; remove that")
	}
	for rule := range strings.FieldsFuncSeq(f.Rules, func(r rune) bool { return r == ',' }) {
		if !strings.HasPrefix(rule, "required") && !strings.HasPrefix(rule, "omit") {
			return fmt.Errorf("holds a file, to which the validate rule %q does not apply; only required and its kin do", rule)
		}
	}
	for _, accepted := range f.Accept {
		if !slices.Contains(families, accepted) && mimetype.Lookup(accepted) == nil {
			return fmt.Errorf("accepts %q, which cannot be told from a file's content; "+
				"name a type such as application/pdf, or a family such as image/*", accepted)
		}
	}
	return nil
}

var units = []struct {
	name  string
	bytes int64
}{{"GiB", 1 << 30}, {"MiB", 1 << 20}, {"KiB", 1 << 10}, {"GB", 1e9}, {"MB", 1e6}, {"KB", 1e3}, {"B", 1}}

// ParseSize reads a size above zero, such as 5MiB.
func ParseSize(text string) (bytes int64, ok bool) {
	for _, unit := range units {
		if digits, found := strings.CutSuffix(text, unit.name); found {
			n, err := strconv.ParseInt(digits, 10, 32)
			return n * unit.bytes, err == nil && n > 0
		}
	}
	return 0, false
}

// FormatSize writes a size exactly, with as few digits as a unit allows.
func FormatSize(bytes int64) string {
	best := units[len(units)-1]
	for _, unit := range units {
		if bytes%unit.bytes == 0 && unit.bytes > best.bytes {
			best = unit
		}
	}
	return fmt.Sprint(bytes/best.bytes, " ", best.name)
}
