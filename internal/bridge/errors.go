package bridge

import "github.com/satchel/satchel/internal/i18n"

// FieldMessages returns, for any language, what is wrong with each of the Fields of
// a *crud.Error. A message that an app wrote itself is the same in every language.
//
// Package crud sets this variable. An embedded struct would not do, as it could not
// see the Fields of an Error that an app makes with a literal.
var FieldMessages func(e error) map[string]i18n.Message
