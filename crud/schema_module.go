package crud

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/migrate"
	"github.com/satchel/satchel/crud/internal/rules"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/schema"
)

// A Module is resources that a program makes of models while it runs, as it does
// of a manifest. [DB.Apply] gives it its tables, and [DB.LoadModule] its collections.
type Module struct {
	// Name is in lower case, such as "addon_tickets". Each of the module's tables
	// has it, and then __, before its own name.
	Name string
	// Alias is what the SQL of its migrations calls it, if not Name. There, Alias.x
	// and Alias__x stand for its table x.
	Alias string
	// Define returns new models at each call. Their relations stay within the module.
	Define     func() []Definition
	Migrations []schema.Migration
	// Guard, unless it is nil, is asked about each table that the SQL of the
	// migrations touches. It must not use the database. Satchel's own tables are closed.
	Guard func(table string, write bool) error
}

// A Definition declares a resource that has no Go type.
type Definition struct {
	Model *model.Model
	// Options are those that need no Go type.
	Options []Option
}

var modulePattern = regexp.MustCompile(`^[a-z][a-z0-9]*(_[a-z0-9]+)*$`)

// define returns a module's collections, checked but not ready.
func (db *DB) define(m Module) ([]*Collection, error) {
	if !modulePattern.MatchString(m.Name) || strings.HasPrefix(m.Name, "satchel") || m.Define == nil {
		return nil, fmt.Errorf("a module needs a Define, and a name of lower-case words with one _ between them, which %q is not", m.Name)
	}
	var all []*Collection
	for _, d := range m.Define() {
		all = append(all, &Collection{db: db, module: m.Name, model: d.Model, declaration: declaration{options: d.Options}})
	}
	var faults []error
	for _, c := range all {
		faults = append(faults, c.checkModel(all)...)
	}
	if err := errors.Join(faults...); err != nil {
		return nil, err
	}
	for _, c := range all {
		faults = append(faults, c.applyOptions()...)
	}
	for _, c := range all {
		c.indexRelations(all)
	}
	return all, errors.Join(append(faults, checkNames(all))...)
}

// checkModel checks a model that a program has made, and reads its rules.
func (c *Collection) checkModel(module []*Collection) (faults []error) {
	m := c.model
	failf := func(format string, args ...any) { faults = append(faults, fmt.Errorf(m.Name+": "+format, args...)) }
	if !strings.HasPrefix(m.Table, c.module+"__") || (m.RenamedFrom != "" && !strings.HasPrefix(m.RenamedFrom, c.module+"__")) {
		failf("its table's name must start with %s__", c.module)
	}
	if len(m.Key) == 0 {
		failf("it has no key")
	}
	for _, r := range m.Relations {
		if !slices.Contains(modelsOf(module), r.Target) || (r.Link != nil && !slices.Contains(modelsOf(module), r.Link.Model)) {
			failf("the relation %s leads out of the module", r.Name)
		}
	}
	for _, f := range m.Fields {
		set := rules.Parse(f.Rules)
		if err := set.Try(reflect.TypeOf(rules.StandIn(values.Zero(&model.Field{Kind: f.Kind}))), reflect.TypeFor[struct{}]()); err != nil {
			failf("%s: %v", f.Name, err)
		} else if f.Default != nil {
			report := func(_ string, p model.Problem) { failf("%s: the default %v", f.Name, p) }
			set.Check(rules.StandIn(f.Default), &struct{}{}, false, report)
		}
		f.Required = f.Required || set.Required
		if set.Choices != nil {
			f.Choices = set.Choices
		}
		c.rules = append(c.rules, set)
	}
	return faults
}

// LoadModule returns the collections of a module that has its tables. For capabilities
// they take the place of any that were loaded under its name, once the context's
// transaction has been committed.
func (db *DB) LoadModule(ctx context.Context, m Module) ([]*Collection, error) {
	all, err := db.define(m)
	if err != nil {
		return nil, err
	}
	// Modules may share names, as one for each organisation would.
	others := slices.Concat(db.registry.group(""), db.registry.group(existingGroup))
	if err := checkNames(slices.Concat(others, all)); err != nil {
		return nil, err
	}
	if err := db.ensureLogs(ctx, all); err != nil {
		return nil, err
	}
	if !db.settings.readOnly {
		if err := migrate.AddTenantPolicies(ctx, db.store, modelsOf(all)); err != nil {
			return nil, err
		}
	}
	finishAll(all, all)
	return all, db.AfterCommit(ctx, func(context.Context) { db.publish(m.Name, all) })
}
