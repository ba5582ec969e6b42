package postgres

import (
	"fmt"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// One text that is no time would fail the whole statement's cast, so timePattern admits only days that exist.
const (
	anyYearsDay = `(0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8])`
	byFour      = `(0[48]|[2468][048]|[13579][26])`
	datePattern = `(?!0000)([0-9]{4}-(` + anyYearsDay + `)|([0-9]{2}` + byFour + `|` + byFour + `00)-02-29)`
	zonePattern = ` ?(Z|UTC|[-+](0[0-9]|1[0-5])(:?[0-5][0-9])?)`
	timePattern = `^` + datePattern + `([ T]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9})?)?(` + zonePattern + `)?)?$`
)

// instant returns the expression for the time that a column of text or numbers has, which is NULL if it has none.
func instant(column string, spelling model.Spelling) string {
	if !values.IsNumeric(spelling) {
		// Go's own text of a time ends with the name of its zone, and perhaps with a monotonic reading.
		text := "regexp_replace(" + column + ", '([-+][0-9]{4}) .*$', '\\1')"
		return "(CASE WHEN " + text + " ~ '" + timePattern + "' THEN CAST(" + text + " AS timestamptz) END)"
	}
	low, high := values.UsualRange(spelling)
	seconds := fmt.Sprintf("CAST(%s AS numeric) * %d / 1000000", column, values.Resolution(spelling).Microseconds())
	if spelling == model.JulianDay {
		seconds = fmt.Sprintf("round((CAST(%s AS numeric) - 2440587.5) * 86400, 3)", column)
	}
	return fmt.Sprintf("(CASE WHEN %s >= %d AND %[1]s < %[3]d THEN to_timestamp(%s) END)", column, low, high, seconds)
}
