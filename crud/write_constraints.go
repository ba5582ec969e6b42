package crud

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
)

// constraintError describes a violation of one of the database's constraints without quoting its SQL.
func constraintError(violation *store.ConstraintError, cause error) *Error {
	code, text := CodeValidationFailed, i18n.New("write_error.check")
	switch violation.Constraint {
	case store.Unique:
		code, text = CodeConflict, i18n.New("write_error.unique")
	case store.Reference:
		code, text = CodeConflict, i18n.New("write_error.reference")
	case store.NotNull:
		text = i18n.New("write_error.not_null")
	case store.Fit:
		text = i18n.New("write_error.unfit")
	case store.Trigger:
		text = i18n.Verbatim(violation.Detail)
	}
	e := catalogueError(code, text)
	e.cause = cause
	return e
}

// violationIn returns the violated constraint behind err. It returns nil if there is none,
// or if it is that of a hook's own write, which has been explained already.
func violationIn(err error) *store.ConstraintError {
	if _, explained := errors.AsType[*Error](err); explained {
		return nil
	}
	violation, _ := errors.AsType[*store.ConstraintError](err)
	return violation
}

// explainViolation turns a draft's violation of a constraint into an error that names
// the fields at fault. Other errors pass through.
func (c *Collection) explainViolation(ctx context.Context, a access, d *draft.Draft, err error) error {
	violation := violationIn(err)
	if violation == nil || d == nil {
		return err
	}
	if violation.Constraint == store.Reference {
		// The database does not say which reference.
		if missing := c.checkParents(a.tenantContext(ctx), a, d, true); missing != nil {
			return missing
		}
		return err
	}
	rule := map[store.Constraint]string{store.Unique: "taken", store.NotNull: "required", store.Check: "check"}[violation.Constraint]
	e := constraintError(violation, err)
	e.problems = map[string]model.Problem{}
	for _, f := range c.model.Fields {
		if rule != "" && !f.Hidden && a.knows(f) && f.Role == "" && namesField(violation, c.model, f) {
			e.problems[f.Name] = model.Problem{Rule: rule}
		}
	}
	return e.In("")
}

var wordPattern = regexp.MustCompile(`[\pL\pN_]+`)

// namesField reports whether the database's description of a violation has a field's column.
func namesField(violation *store.ConstraintError, m *model.Model, f *model.Field) bool {
	parts, name := strings.Split(violation.Detail, ", "), m.Table+"."+f.Column
	if violation.Constraint == store.Check {
		parts, name = wordPattern.FindAllString(violation.Detail, -1), f.Column
	}
	return slices.ContainsFunc(parts, func(part string) bool { return strings.EqualFold(part, name) })
}

// checkParents refuses references to records that the caller cannot see, just as
// if they did not exist. Unless all is set, it leaves to the database's foreign
// keys the parents that everyone can see.
func (c *Collection) checkParents(ctx context.Context, a access, d *draft.Draft, all bool) error {
	problems := map[string]model.Problem{}
	a = c.inRecordTenant(a, d)
	for _, r := range c.model.Relations {
		key := referenceIn(d, r)
		if key == nil {
			continue
		}
		parent := c.peers[r.Target]
		source := c.withinTenant(a, parent, parent.source(parent.withScope(ctx, a), query.WithoutDeleted))
		if len(source.Rules) == 0 && !all && slices.Equal(r.TargetFields, parent.model.Key) {
			continue
		}
		row, err := parent.find(ctx, source.Peek, r.TargetFields, key)
		if err != nil {
			return err
		}
		for _, f := range r.Fields {
			if row == nil {
				problems[f.Name] = model.Problem{Rule: "parent"}
			}
		}
	}
	return c.invalid(a, problems)
}

// inRecordTenant returns the access with the organisation of a draft's record as its tenant.
func (c *Collection) inRecordTenant(a access, d *draft.Draft) access {
	if c.tenant != nil {
		a.tenant = c.tenant.Format(d.Value(c.tenant))
	}
	return a
}

// withinTenant keeps even the system from referring to another organisation's record.
func (c *Collection) withinTenant(a access, target *Collection, source sqlgen.Source) sqlgen.Source {
	if a.system && c.tenant != nil && target.tenant != nil {
		source.Rules = append(source.Rules, query.Field(target.tenant.Name).Eq(a.tenant))
	}
	return source
}

// referenceIn returns the key of the parent that a draft newly refers to, or nil.
func referenceIn(d *draft.Draft, r *model.Relation) []model.Value {
	if r.Kind != model.BelongsTo || !slices.ContainsFunc(r.Fields, d.Changed) {
		return nil
	}
	key := make([]model.Value, len(r.Fields))
	for i, f := range r.Fields {
		key[i] = d.Value(f)
		if key[i] == nil {
			return nil
		}
	}
	return key
}

// invalid returns the error for problems with fields, or nil if there are none.
// It does not name the fields that the caller must not know of.
func (c *Collection) invalid(a access, problems map[string]model.Problem) error {
	if len(problems) == 0 {
		return nil
	}
	c.explainFixed(problems)
	e := &Error{Code: CodeValidationFailed, Message: invalidFields}
	for name, problem := range problems {
		if f := c.model.Field(name); f != nil && !a.knows(f) && problem.Rule != "unknown" && a.entrance == outside {
			delete(problems, name)
			e = catalogueError(CodeValidationFailed, i18n.New("write_error.invalid"))
		}
	}
	e.problems = problems
	return e.In("")
}
