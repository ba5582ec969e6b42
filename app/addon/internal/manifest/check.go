package manifest

import (
	"maps"
	"regexp"
	"slices"

	"github.com/Masterminds/semver/v3"

	"github.com/satchel/satchel/crud/model"
)

const (
	// maxName is the length past which PostgreSQL cuts a name short.
	maxName = 63
	// maxKeyAndTable is how much of that an addon's key and a table's name may take together.
	maxKeyAndTable = maxName - len("addon__1a2b3c4d__")
)

var (
	// Two underscores together separate an addon from its table, so no name has them.
	namePattern   = regexp.MustCompile(`^[a-z][a-z0-9]*(_[a-z0-9]+)*$`)
	actionPattern = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)
	tenantSuffix  = regexp.MustCompile(`_[0-9a-f]{8}$`)

	reservedActions = []string{"list", "get", "read", "create", "update", "replace", "delete", "restore", "revert"}
	onDeleteRules   = []string{string(model.Restrict), string(model.Cascade), string(model.SetNull)}
)

// A targetForm is how the targets of a kind of capability are written.
type targetForm struct {
	pattern  *regexp.Regexp
	examples string
}

var (
	tableTarget = targetForm{regexp.MustCompile(`^(\*|[^*.]+(\.(\*|[^*.]+))?)$`), "addon_tickets.*, addon_tickets.tickets or notes"}
	hostTarget  = targetForm{regexp.MustCompile(`^(\*|((\*\.)?[a-z0-9-]+(\.[a-z0-9-]+)*|\[[0-9a-f:]+\])(:\d+)?)$`),
		"api.example.com, *.example.com or example.com:8443"}
	eventTarget = targetForm{regexp.MustCompile(`^(\*|[\w-]+(\.[\w-]+)*(\.\*)?)$`), "tickets.closed or tickets.*"}

	targetForms = map[string]targetForm{
		DBRead: tableTarget, DBWrite: tableTarget, HTTPFetch: hostTarget, EventEmit: eventTarget, EventSubscribe: eventTarget,
	}
)

func (fs *faults) checkManifest(m *Manifest, kernel string) {
	if fs.checkName("key", m.Key, "tickets") && tenantSuffix.MatchString(m.Key) {
		fs.addf("key", "%q ends like the name of one organisation's tables; choose another", m.Key)
	}
	if _, err := semver.StrictNewVersion(m.Version); err != nil {
		fs.addf("version", `%q is not a semantic version; write it like "0.1.0"`, m.Version)
	}
	fs.checkKernel(m.Kernel, kernel)
	switch m.Isolation {
	case Shared, SchemaPerTenant:
	case databasePerTenant:
		fs.addf("tenant_isolation", "%s is not supported; use %s, which gives each organisation its own tables",
			m.Isolation, SchemaPerTenant)
	default:
		fs.addf("tenant_isolation", "unknown isolation %q; %s", m.Isolation, oneOf([]string{Shared, SchemaPerTenant}))
	}
	for i := range m.Models {
		fs.checkModel(path("model_definitions").item(i), m, i)
	}
	fs.checkActions(m)
	for i, c := range m.Capabilities {
		at := path("capabilities").item(i)
		if form, known := targetForms[c.Kind]; !known {
			fs.addf(at.key("kind"), "unknown kind %q; %s", c.Kind, oneOf(slices.Sorted(maps.Keys(targetForms))))
		} else if !form.pattern.MatchString(c.Target) {
			fs.addf(at.key("target"), "%q is no target for %s; write it like %s", c.Target, c.Kind, form.examples)
		}
	}
}

func (fs *faults) checkKernel(wanted, kernel string) {
	if wanted == "" {
		return
	}
	versions, err := semver.NewConstraint(wanted)
	switch {
	case err != nil:
		fs.addf("kernel", `%q is not a range of versions; write it like ">=%s"`, wanted, kernel)
	case !versions.Check(semver.MustParse(kernel)):
		fs.addf("kernel", "the addon needs %s, and this kernel is %s; use a version of the addon or of the program that fits",
			wanted, kernel)
	}
}

// checkName reports whether a name is fit to be part of a table's or a column's.
func (fs *faults) checkName(at path, name, example string) bool {
	switch {
	case name == "":
		fs.addf(at, "is missing; give a name such as %q", example)
	case len(name) > maxName:
		fs.addf(at, "is longer than %d characters; shorten it", maxName)
	case !namePattern.MatchString(name):
		fs.addf(at, "%q cannot be a name; use lower-case letters, digits and single underscores, as in %q", name, example)
	default:
		return true
	}
	return false
}

func (fs *faults) checkModel(at path, m *Manifest, index int) {
	d, earlier := &m.Models[index], m.Models[:index]
	switch {
	case !fs.checkName(at.key("table_name"), d.Table, "tickets"):
	case len(m.Key)+len(d.Table) > maxKeyAndTable:
		fs.addf(at.key("table_name"), "is, with the addon's key, longer than %d characters; shorten one", maxKeyAndTable)
	case slices.ContainsFunc(earlier, func(other Model) bool { return other.Table == d.Table }):
		fs.addf(at.key("table_name"), "another model has the table %q; rename one", d.Table)
	case !fs.checkName(at.key("model_key"), d.Key, "tickets"):
	case m.Model(d.Key) != d:
		fs.addf(at.key("model_key"), "another model has the key %q; rename one", d.Key)
	}
	switch at := at.key("renamed_from"); {
	case d.RenamedFrom == "" || !fs.checkName(at, d.RenamedFrom, "tickets"):
	case slices.ContainsFunc(m.Models, func(other Model) bool { return other.Table == d.RenamedFrom }):
		fs.addf(at, "the addon still has the table %q; name the table that this one replaces", d.RenamedFrom)
	case slices.ContainsFunc(earlier, func(other Model) bool { return other.RenamedFrom == d.RenamedFrom }):
		fs.addf(at, "another table is renamed from %q; keep one", d.RenamedFrom)
	}
	if len(d.Columns) == 0 {
		fs.addf(at.key("columns"), `is missing; list at least one, as in [{"name": "subject", "type": "string"}]`)
	}
	for i := range d.Columns {
		at := at.key("columns").item(i)
		fs.checkColumnNames(at, d, i)
		if fs.checkType(at, &d.Columns[i]) {
			fs.checkConstraints(at, &d.Columns[i])
			fs.checkReference(at, m, d, &d.Columns[i])
		}
	}
	fs.checkHints(at, d)
}

func (fs *faults) checkColumnNames(at path, d *Model, index int) {
	c := &d.Columns[index]
	switch {
	case !fs.checkName(at.key("name"), c.Name, "due_at"):
	case d.automatic(c.Name):
		fs.addf(at.key("name"), "the model has %q without asking; remove the column", c.Name)
	case d.column(c.Name) != c:
		fs.addf(at.key("name"), "another column is named %q; rename one", c.Name)
	}
	switch at := at.key("renamed_from"); {
	case c.RenamedFrom == "" || !fs.checkName(at, c.RenamedFrom, "due_at"):
	case d.automatic(c.RenamedFrom) || d.column(c.RenamedFrom) != nil:
		fs.addf(at, "the model still has %q; name the column that this one replaces", c.RenamedFrom)
	case slices.ContainsFunc(d.Columns[:index], func(other Column) bool { return other.RenamedFrom == c.RenamedFrom }):
		fs.addf(at, "another column is renamed from %q; keep one", c.RenamedFrom)
	}
}

// checkType reports whether the column's type is known.
func (fs *faults) checkType(at path, c *Column) bool {
	kind, known := kinds[c.Type]
	precision, scale := c.digits()
	switch {
	case !known:
		fs.addf(at.key("type"), "unknown type %q; %s", c.Type, oneOf(slices.Sorted(maps.Keys(kinds))))
	case c.Size < 0:
		fs.addf(at.key("size"), "must be above 0")
	case c.Size > 0 && kind != model.KindText && kind != model.KindDecimal && kind != model.KindFile:
		fs.addf(at.key("size"), "is for text, decimals and files, and the type is %s; remove it", c.Type)
	case c.Accept != nil && kind != model.KindFile:
		fs.addf(at.key("accept"), "is for files, and the type is %s; remove it", c.Type)
	case c.Scale != nil && kind != model.KindDecimal:
		fs.addf(at.key("scale"), `is for decimals, and the type is %s; remove it, or make the type "decimal"`, c.Type)
	case scale < 0 || scale > precision:
		fs.addf(at.key("scale"), "must be between 0 and the size, %d", precision)
	}
	return known
}

func (fs *faults) checkConstraints(at path, c *Column) {
	value, err := c.defaultValue()
	switch {
	case err != nil:
		fs.addf(at.key("default"), "%s %v", describe(c.Default), err)
	case c.Hidden && c.Required && value == nil:
		fs.addf(at.key("required"), "no caller can send a hidden column; give it a default, or make it optional")
	}
	if kinds[c.Type] == model.KindJSON && (c.Index || c.Unique) {
		fs.addf(at, "JSON cannot be indexed or unique; remove that, or make the type \"text\"")
	}
	if kinds[c.Type] == model.KindFile && (c.Unique || value != nil) {
		fs.addf(at, "a file cannot be unique or have a default; remove that")
	}
}

func (fs *faults) checkReference(at path, m *Manifest, d *Model, c *Column) {
	parent := m.Model(c.References)
	switch {
	case c.References == "" && c.OnDelete != "":
		fs.addf(at.key("on_delete"), "is for a column with references; add that, or remove this")
	case c.References == "":
	case parent == nil:
		fs.addf(at.key("references"), "the addon has no model %q; %s", c.References, oneOf(m.ModelKeys()))
	case kinds[c.Type] != model.KindUUID:
		fs.addf(at.key("type"), `a reference holds an id; make it "uuid"`)
	case parent.OrgScoped && !d.OrgScoped:
		fs.addf(at.key("references"), "%s belong to organisations, and %s are shared by all; make both org_scoped", parent.Key, d.Key)
	case c.OnDelete != "" && !slices.Contains(onDeleteRules, c.OnDelete):
		fs.addf(at.key("on_delete"), "unknown rule %q; %s", c.OnDelete, oneOf(onDeleteRules))
	case c.OnDelete == string(model.SetNull) && c.Required:
		fs.addf(at.key("on_delete"), "a required column cannot be set to null; use restrict or cascade")
	}
}

// checkActions checks the actions in all three places that can list them.
func (fs *faults) checkActions(m *Manifest) {
	taken := map[*Model][]string{}
	check := func(at path, d *Model, a Action) {
		fs.checkAction(at, d, a, taken[d])
		taken[d] = append(taken[d], a.Key)
	}
	for i := range m.Models {
		at, d := path("model_definitions").item(i), &m.Models[i]
		for j, a := range d.Actions {
			check(at.key("actions").item(j), d, a)
		}
		for j, a := range d.List.Actions {
			check(at.key("table.actions").item(j), d, a)
		}
	}
	for i, a := range m.Actions {
		at, d := path("actions").item(i), m.Model(a.Model)
		if d == nil {
			fs.addf(at.key("model"), "the addon has no model %q; %s", a.Model, oneOf(m.ModelKeys()))
		} else {
			check(at, d, a)
		}
	}
}

func (fs *faults) checkAction(at path, d *Model, a Action, taken []string) {
	switch {
	case !actionPattern.MatchString(a.Key):
		fs.addf(at.key("key"), `%q cannot be an action's key; use lower-case letters, digits, - and _, as in "close"`, a.Key)
	case slices.Contains(reservedActions, a.Key) || slices.Contains(taken, a.Key):
		fs.addf(at.key("key"), "%s already has the action %q; choose another key", d.Key, a.Key)
	case a.Model != "" && a.Model != d.Key:
		fs.addf(at.key("model"), "the action is listed under %s; remove this, or move the action", d.Key)
	}
	for _, name := range slices.Sorted(maps.Keys(a.Set)) {
		c := d.column(name)
		if c == nil {
			fs.addf(at.key("set"), "%s has no column %q; %s", d.Key, name, oneOf(d.columnNames()))
			continue
		}
		value, err := c.value(a.Set[name])
		if err != nil {
			fs.addf(at.key("set").key(name), "%s %v", describe(a.Set[name]), err)
		} else if value == nil && c.Required {
			fs.addf(at.key("set").key(name), "the column is required; give a value")
		}
	}
}
