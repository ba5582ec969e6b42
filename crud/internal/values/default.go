package values

import (
	"regexp"
	"strings"

	"github.com/satchel/satchel/crud/model"
)

var (
	quotedLiteral = regexp.MustCompile(`^(?s:'(?:[^']|'')*'|"(?:[^"]|"")*")$`)
	bareLiteral   = regexp.MustCompile(`^[-+]?[\w.]+$`)
)

// SetDefault gives a field the default that an SQL expression describes: a
// value if it is a constant of the field's kind, and else the expression.
func SetDefault(f *model.Field, sql string) {
	text := sql
	switch {
	case sql == "" || strings.EqualFold(sql, "NULL"):
		return
	case quotedLiteral.MatchString(sql):
		text = strings.ReplaceAll(sql[1:len(sql)-1], sql[:1]+sql[:1], sql[:1])
	case !bareLiteral.MatchString(sql) || strings.HasPrefix(strings.ToUpper(sql), "CURRENT_"):
		f.SQLDefault = sql
		return
	}
	if truth, isBool := f.Meaning(text).(bool); isBool && f.Kind == model.KindBool {
		f.Default = truth
		return
	}
	// In these kinds the text of a constant is not the text of a value.
	if f.Kind != model.KindAny && f.Kind != model.KindBytes {
		if v, err := f.Parse(text); err == nil {
			f.Default = v
			return
		}
	}
	f.SQLDefault = sql
}
