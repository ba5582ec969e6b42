package qornix

import (
	"slices"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud/query"
)

// translate returns the query that clauses ask for, without its limit. Unless keep is
// nil, it lists the keys to leave in each row, as a grouped query gives more than were asked for.
func (s *source) translate(c clauses) (q query.Query, keep []string, err error) {
	if q.Where, err = s.conditions(c); err != nil {
		return q, nil, err
	}
	for _, identifier := range c.groupBy {
		group, err := s.column(identifier)
		if err != nil {
			return q, nil, err
		}
		q.GroupBy = append(q.GroupBy, query.By(group.path()).As(s.label(group)))
	}
	if q.Sort, err = s.order(c.orderBy, q.GroupBy); err != nil {
		return q, nil, err
	}
	selected, err := s.selection(c)
	for _, column := range selected {
		switch label := s.label(column); {
		case q.Grouped() && !isGroup(q.GroupBy, column):
			return q, nil, invalid("invalid_field", "%s is not in group_by, so a group has no one value for it", label)
		case q.Grouped():
			keep = append(keep, label)
		case label == column.path():
			q.Select = append(q.Select, label)
		default:
			q.Aliases = append(q.Aliases, query.Alias{Field: column.path(), As: label})
		}
	}
	return q, keep, err
}

func isGroup(groups []query.Group, c column) bool {
	return slices.ContainsFunc(groups, func(g query.Group) bool { return g.Field == c.path() })
}

// selection returns the columns to ask for. None stands for whole records or groups.
func (s *source) selection(c clauses) (selected []column, err error) {
	if len(c.fields) == 0 || slices.Equal(c.fields, []string{"*"}) {
		if len(s.tables) > 1 && len(c.groupBy) == 0 {
			selected = s.columns()
		}
		return selected, nil
	}
	for _, identifier := range c.fields {
		found, err := s.column(identifier)
		switch {
		case err != nil:
			return nil, err
		case !found.Can.Read:
			return nil, errNoField(identifier)
		case !slices.Contains(selected, found):
			selected = append(selected, found)
		}
	}
	return selected, nil
}

// conditions reads where, filter and having. Since having can name no aggregate,
// it keeps the groups in which some row passes, which is to filter the rows.
func (s *source) conditions(c clauses) ([]query.Condition, error) {
	where, err := resolveEach(s, c.where, parseWhere, "invalid_where")
	if err != nil {
		return nil, err
	}
	filters, err := resolveEach(s, slices.Concat(c.filter, c.having), parseFilter, "invalid_filter")
	return slices.Concat(s.required, where, filters), err
}

// resolveEach parses conditions, and finds their fields. A value of the wrong type gets the code.
func resolveEach[T any](s *source, items []T, parse func(T) (query.Condition, error), code string) ([]query.Condition, error) {
	var conditions []query.Condition
	for _, item := range items {
		condition, err := parse(item)
		if err != nil {
			return nil, err
		}
		c, err := s.column(condition.Field)
		if err != nil {
			return nil, err
		}
		if !c.Can.Filter {
			return nil, invalid("field_not_filterable", "Field is not filterable: %s", condition.Field)
		}
		if _, err := kindOf(c.FieldMeta).Convert(condition.Values[0]); err != nil && condition.Op != query.OpLike {
			return nil, invalid(code, "The value for %s %v", condition.Field, err)
		}
		condition.Field = c.path()
		conditions = append(conditions, dialect.WithoutNulls(condition))
	}
	return conditions, nil
}

func (s *source) order(items []string, groups []query.Group) (sorts []query.Sort, err error) {
	for _, item := range items {
		sort, err := parseOrder(item)
		if err != nil {
			return nil, err
		}
		c, err := s.column(sort.Field)
		switch {
		case err != nil:
			return nil, err
		case isGroup(groups, c):
			sort.Field = s.label(c)
		case len(groups) > 0:
			return nil, invalid("invalid_order", "%s is not in group_by, so a group has no one value for it", sort.Field)
		case !c.Can.Sort:
			return nil, invalid("field_not_sortable", "Field is not sortable: %s", sort.Field)
		default:
			sort.Field = c.path()
		}
		sorts = append(sorts, sort)
	}
	return sorts, nil
}
