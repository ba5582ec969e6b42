package sqlite

import (
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// A virtual table keeps its data in ordinary tables, each named after it with "_" and a suffix. SQLite marks those
// only for the modules that it has, and by their names alone, so that it also marks a table of the user's.

// innerSuffixes has, for each module that is known, the pattern of its suffixes.
var innerSuffixes = map[string]*regexp.Regexp{
	"fts3":      regexp.MustCompile(`^(content|segments|segdir|stat)$`),
	"fts4":      regexp.MustCompile(`^(content|segments|segdir|stat|docsize)$`),
	"fts5":      regexp.MustCompile(`^(content|data|idx|config|docsize)$`),
	"rtree":     treeSuffixes,
	"rtree_i32": treeSuffixes,
	"geopoly":   treeSuffixes,
	"spellfix1": regexp.MustCompile(`^vocab$`),
	"vec0":      regexp.MustCompile(`^(info|chunks|rowids|auxiliary|(vector_chunks|metadatachunks|metadatatext)\d+)$`),
}

var treeSuffixes = regexp.MustCompile(`^(node|parent|rowid)$`)

// A virtualTable is one with what its definition says.
type virtualTable struct {
	*store.Table
	module string
	// options holds the arguments that are written as name=value, in lower case.
	options map[string]string
}

func parseVirtual(t *store.Table, sql string) virtualTable {
	v := virtualTable{Table: t, options: map[string]string{}}
	all := words(sql, 0)
	v.module = strings.ToLower(unquote(all.after("USING").text))
	if len(all) == 0 || all[len(all)-1].text[0] != '(' {
		return v
	}
	for _, argument := range items(all[len(all)-1]) {
		if argument.keyword(1) == "=" {
			v.options[strings.ToLower(argument[0].text)] = strings.ToLower(unquote(argument.keyword(2)))
		}
	}
	return v
}

// keeps reports whether the table has an inner one with a suffix. Its module must be known.
func (v virtualTable) keeps(suffix string) bool {
	_, elsewhere := v.options["content"]
	switch {
	case suffix == "content" && elsewhere && v.module != "fts3":
		return v.options["contentless_unindexed"] == "1"
	case suffix == "docsize" && (v.options["columnsize"] == "0" || v.options["matchinfo"] == "fts3"):
		return false
	}
	return innerSuffixes[v.module].MatchString(suffix)
}

// virtualTables holds them by their names in lower case.
type virtualTables map[string]virtualTable

// adopt reports whether a table is an inner one, and notes it with its owner. A table that only may be one is marked.
func (all virtualTables) adopt(t *store.Table) bool {
	name := strings.ToLower(t.Name)
	for at, c := range slices.Backward([]byte(name)) {
		if c != '_' {
			continue
		}
		owner, found := all[name[:at]]
		switch {
		case !found:
		case innerSuffixes[owner.module] == nil:
			t.NamedAfter = owner.Name
		case owner.keeps(name[at+1:]):
			owner.Inner = append(owner.Inner, t.Name)
			return true
		}
	}
	return false
}
