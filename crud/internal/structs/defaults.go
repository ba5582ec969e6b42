package structs

import (
	"database/sql/driver"
	"regexp"
	"strings"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

const nowFunction = `(now\(\)|(transaction|statement|clock)_timestamp\(\)|(current_timestamp|localtimestamp)(\(\d\))?)`

// standIns lists the defaults that only one back end has, each with expressions that do the same.
var standIns = []struct {
	declared *regexp.Regexp
	others   []string
}{
	{
		regexp.MustCompile(`^(?i)\(?(` + nowFunction + `( at time zone 'utc')?|timezone\('utc'(::text)?, ?` + nowFunction + `\)|` +
			`datetime\(('now')?\))\)?$`),
		[]string{"now()", "strftime('%Y-%m-%d %H:%M:%f', 'now')"},
	},
	{regexp.MustCompile(`^(?i)\(?(now\(\)::date|date\(('now')?\))\)?$`), []string{"CURRENT_DATE"}},
	{
		regexp.MustCompile(`^(?i)\(?(gen_random_uuid|uuid_generate_v4|uuidv4)\(\)(::text)?\)?$`),
		[]string{"gen_random_uuid()", "lower(hex(randomblob(4)) || '-' || hex(randomblob(2)) || '-4' || substr(hex(randomblob(2)), 2) || " +
			"'-' || substr('89ab', 1 + (random() & 3), 1) || substr(hex(randomblob(2)), 2) || '-' || hex(randomblob(6)))"},
	},
}

var (
	quotedDefault = regexp.MustCompile(`^('(?:[^']|'')*')(?:::[\w ]+(?:\[\])?)?$`)
	emptyArray    = regexp.MustCompile(`^(?i)array\[\]::[\w ]+\[\]$`)
)

// applySQLDefault applies the default of a bun tag, which may have been written for the other back end.
func (r *reader) applySQLDefault(f *model.Field, goName, sql string) {
	if emptyArray.MatchString(sql) {
		sql = "'{}'"
	}
	if match := quotedDefault.FindStringSubmatch(sql); match != nil {
		applyConstant(f, match[1])
		return
	}
	values.SetDefault(f, sql)
	// A bare word, such as current_timestamp, is in every back end or no expression at all.
	if f.SQLDefault != "" && (strings.ContainsAny(sql, "(: ") || strings.EqualFold(sql, "localtimestamp")) {
		f.SQLDefault = r.runnable(goName, sql)
	}
	if f.Kind == model.KindDate && standIns[0].declared.MatchString(sql) {
		f.SQLDefault = "CURRENT_DATE"
	}
}

// applyConstant takes a quoted default, which is in the form that bun would give the column.
func applyConstant(f *model.Field, quoted string) {
	values.SetDefault(f, quoted)
	if f.Codec == nil {
		return
	}
	var stored driver.Value = unquote(quoted)
	if text, isText := f.Codec.Decode(stored).(string); isText && text != stored {
		if v, err := f.Parse(text); err == nil {
			f.Default, f.SQLDefault = v, ""
		}
	}
}

func unquote(literal string) string { return strings.ReplaceAll(literal[1:len(literal)-1], "''", "'") }

// runnable returns an expression, or one that does the same if the database lacks it.
func (r *reader) runnable(goName, sql string) string {
	candidates := []string{sql}
	for _, s := range standIns {
		if s.declared.MatchString(sql) {
			candidates = append(candidates, s.others...)
		}
	}
	for _, candidate := range candidates {
		if r.db.Accepts("SELECT (" + candidate + ") WHERE 1 = 0") {
			return candidate
		}
	}
	r.warnf(goName, "this database cannot work out default:%s, so a record without the field cannot be stored; "+
		"remove the default, and set the field in a BeforeCreate hook", sql)
	return sql
}
