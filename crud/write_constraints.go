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
)

// explainConstraint describes the database's refusal without quoting its SQL.
func explainConstraint(refusal *store.ConstraintError) (Code, string) {
	switch refusal.Constraint {
	case store.Unique:
		return CodeConflict, "another record already has these values"
	case store.Reference:
		return CodeConflict, "the change would leave a record that refers to one that does not exist"
	case store.NotNull:
		return CodeValidationFailed, "the record lacks a value that the database requires"
	case store.Fit:
		return CodeValidationFailed, "a value is too long for its column or for an index of it, or is not of the column's type"
	case store.Trigger:
		return CodeValidationFailed, refusal.Detail
	default:
		return CodeValidationFailed, "the record breaks a rule of the database"
	}
}

// unexplained returns the database's refusal behind err, or nil if there is none
// or it is that of a hook's own write, which has been explained already.
func unexplained(err error) *store.ConstraintError {
	if _, explained := errors.AsType[*Error](err); explained {
		return nil
	}
	refusal, _ := errors.AsType[*store.ConstraintError](err)
	return refusal
}

// explain turns the database's refusal of a draft into an error that names the
// fields at fault. Other errors pass through.
func (c *Collection) explain(ctx context.Context, a access, d *draft.Draft, err error) error {
	refusal := unexplained(err)
	if refusal == nil || d == nil {
		return err
	}
	if refusal.Constraint == store.Reference {
		// The database does not say which reference.
		if missing := c.checkParents(a.enter(ctx), a, d, true); missing != nil {
			return missing
		}
		return err
	}
	problem := map[store.Constraint]string{store.Unique: "taken", store.NotNull: "required", store.Check: "check"}[refusal.Constraint]
	problems := map[string]model.Problem{}
	for _, f := range c.model.Fields {
		if problem != "" && !f.Hidden && a.knows(f) && f.Role == "" && blames(refusal, c.model, f) {
			problems[f.Name] = model.Problem{Rule: problem}
		}
	}
	code, message := explainConstraint(refusal)
	e := problemsError(code, message, problems)
	e.cause = err
	return e
}

var wordPattern = regexp.MustCompile(`[\pL\pN_]+`)

func blames(refusal *store.ConstraintError, m *model.Model, f *model.Field) bool {
	parts, name := strings.Split(refusal.Detail, ", "), m.Table+"."+f.Column
	if refusal.Constraint == store.Check {
		parts, name = wordPattern.FindAllString(refusal.Detail, -1), f.Column
	}
	return slices.ContainsFunc(parts, func(part string) bool { return strings.EqualFold(part, name) })
}

// checkParents refuses references to records that the caller cannot see, just as
// if they did not exist. Unless all is set, it leaves to the database's foreign
// keys the parents that everyone can see.
func (c *Collection) checkParents(ctx context.Context, a access, d *draft.Draft, all bool) error {
	problems := map[string]model.Problem{}
	a = c.onBehalf(a, d)
	for _, r := range c.model.Relations {
		key := referenceIn(d, r)
		if key == nil {
			continue
		}
		parent := c.peers[r.Target]
		source := c.withinTenant(a, parent, parent.source(parent.narrow(ctx, a), query.WithoutDeleted))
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

// onBehalf returns the access as one within the organisation of a draft's record.
func (c *Collection) onBehalf(a access, d *draft.Draft) access {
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
		if key[i] = d.Value(f); key[i] == nil {
			return nil
		}
	}
	return key
}

// invalid returns the error for problems with fields, or nil if there are none.
func (c *Collection) invalid(a access, problems map[string]model.Problem) error {
	if len(problems) == 0 {
		return nil
	}
	message := invalidFields
	for name, problem := range problems {
		if f := c.model.Field(name); f != nil && !a.knows(f) && problem.Rule != "unknown" && a.entrance == outside {
			delete(problems, name)
			message = "the record is not valid"
		}
	}
	return problemsError(CodeValidationFailed, message, problems)
}
