package store

// An Obstacle is something in a schema that keeps this program from using a table in one way.
type Obstacle struct {
	Use Use
	// Column is nil if the obstacle is in the way of the whole table.
	Column *Column
	// Cause is a clause for people, such as "the function slug is not available".
	Cause string
}

// A Use is something that is done with a table or a column.
type Use int

// The uses. Comparing and Defaulting are only of columns.
const (
	Reading Use = iota
	// Comparing is comparing a column's text by its own collation.
	Comparing
	Inserting
	// Defaulting is leaving a column out of an insert.
	Defaulting
	Updating
	Deleting
	// Verifying is checking a table against its indexes and its constraints.
	Verifying
)

// Obstacles holds those of each table that has any.
type Obstacles map[*Table][]Obstacle

// Find returns the obstacle to a use of a column, or of the table if that is nil. It is nil if there is none.
func (all Obstacles) Find(t *Table, use Use, column *Column) *Obstacle {
	for i, o := range all[t] {
		if o.Use == use && o.Column == column {
			return &all[t][i]
		}
	}
	return nil
}

// A SchemaError is the failure of a sound statement in SQL that the schema brings in:
// a trigger, a view, a constraint, an index or a generated column.
type SchemaError struct {
	// Cause is as in an [Obstacle].
	Cause string
	Err   error
}

func (e *SchemaError) Error() string { return e.Err.Error() }
func (e *SchemaError) Unwrap() error { return e.Err }
