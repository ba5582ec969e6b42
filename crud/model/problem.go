package model

import (
	"github.com/satchel/satchel/internal/i18n"
)

// A Problem is what is wrong with one value, in a form that can be told in
// several languages.
type Problem struct {
	// Rule names what the value breaks: a [Kind], a rule of a validate tag, or
	// one of Satchel's own, such as "unique".
	Rule string
	// Param is the rule's parameter, such as a maximum length.
	Param string
}

// Error describes the problem in English, to follow the field's name.
func (p Problem) Error() string { return p.In("") }

// In describes the problem in the language that best suits an Accept-Language
// header.
func (p Problem) In(acceptLanguage string) string {
	return i18n.FieldProblem(p.Rule, p.Param).In(i18n.Match(acceptLanguage))
}
