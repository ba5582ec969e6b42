package i18n

import "strings"

// FieldProblem returns the message for a value that breaks a rule, to follow the
// field's name. The arguments are those of a model.Problem.
func FieldProblem(rule, param string) Message {
	if id := "field." + rule; English.Has(id) {
		return New(id, Text("value", param))
	}
	return New("validation.other", Text("rule", strings.TrimSuffix(rule+"="+param, "=")))
}
