package existing

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/satchel/satchel/crud/internal/store"
)

// Tables and columns are served under their own names, unless that cannot work.

var (
	// ownResources lists the names under which Satchel has capabilities, or a route at the very path.
	// A table that shared a capability would hand it to whoever was granted the table.
	ownResources = []string{"_docs", "_members", "_metrics", "_roles", "_webhooks"}
	// ownRoutes lists the other names with which Satchel's routes begin.
	ownRoutes = []string{"_auth", "_batch", "_changes", "_meta", "_schema", "_search"}
	// ownKeys lists what Satchel adds to a record when it is asked to.
	ownKeys = []string{"_etag", "_key", "_match", "_truncated"}

	grantablePattern = regexp.MustCompile(`^[^*\pC]+$`)
)

const unnamed = "unnamed"

// nameTable chooses the name of a table's resource. Those in declared are the app's.
func (s *Selection) nameTable(t *store.Table, all store.TablesByName, declared map[string]bool) {
	name, cause := t.Name, ""
	switch {
	case name == "" || name == "." || name == "..":
		name, cause = unnamed, "its name cannot be part of a URL"
	case name == "*":
		name, cause = unnamed, "in a capability, its name stands for every resource"
	case !utf8.ValidString(name):
		name, cause = strings.ToValidUTF8(name, "-"), "its name is not UTF-8"
	case slices.Contains(ownResources, name):
		name, cause = name+"_", "Satchel has a route or a capability of that name"
	case declared[name]:
		name, cause = name+"_", "the app has a resource of that name"
	}
	if cause != "" {
		for all.Find(name) != nil || declared[name] || s.invented[name] {
			name += "_"
		}
		s.invented[name] = true
		s.note(t, fmt.Sprintf("it is served as %q", name), cause)
	}
	s.tableNames[t] = name

	if slices.Contains(ownRoutes, name) {
		s.note(t, "in a path of the API it must be written %5F"+name[1:], "Satchel has routes of that name, which come first")
	}
	if strings.HasPrefix(name, "_") {
		s.note(t, "a role has it only if it is granted by name", "no * in a capability covers a name that starts with _")
	}
	if !grantablePattern.MatchString(name) || utf8.RuneCountInString(name) > 150 {
		s.note(t, "it cannot be granted by name", "its name has a * or a control character, or is over 150 characters long")
	}
}

// nameColumns chooses the names of the fields that cannot have their columns'.
func (s *Selection) nameColumns(t *store.Table) {
	var invented []string
	for _, column := range t.Columns {
		name, cause := column.Name, ""
		switch {
		case name == "":
			name, cause = unnamed, "it has no name"
		case !utf8.ValidString(name):
			name, cause = strings.ToValidUTF8(name, "-"), "its name is not UTF-8"
		case slices.Contains(ownKeys, name):
			s.note(t, fmt.Sprintf("its records never have Satchel's own %s", name), "it has a column of that name")
		}
		if cause == "" {
			continue
		}
		for t.Column(name) != nil || slices.Contains(invented, name) {
			name += "_"
		}
		invented = append(invented, name)
		s.columnNames[column] = name
		s.note(t, fmt.Sprintf("the column %q is served as %q", column.Name, name), cause)
	}
	if name := rowIDName(t); t.RowID != "" && name != store.RowIDColumn {
		s.note(t, fmt.Sprintf("its rowid is served as %q", name), "it has a column named "+store.RowIDColumn)
	}
}

// rowIDName returns the name of the field that shows a table's rowid.
func rowIDName(t *store.Table) string {
	name := store.RowIDColumn
	for slices.ContainsFunc(t.Columns, func(c *store.Column) bool { return c.Name == name }) {
		name += "_"
	}
	return name
}
