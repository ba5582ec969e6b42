package model

import "database/sql/driver"

// A Codec translates for a column that may hold a field's values in another form
// than Satchel's own, such as a PostgreSQL array for a list.
type Codec interface {
	// Decode returns what the column holds in Satchel's own form, or as it is if it cannot be read.
	Decode(stored driver.Value) driver.Value
	// Encode returns what the column is to hold for a value that is not NULL.
	// Its errors are of type [Problem].
	Encode(v Value) (driver.Value, error)
	// OtherForms returns what else the column may hold for a value, besides what Encode gives.
	OtherForms(v Value) []driver.Value
	// Typed reports whether the column has a type for that form, whose values are compared as they are and not as text.
	Typed() bool
}
