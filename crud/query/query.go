// Package query holds the one value that every way of asking for records is
// parsed into, and the grammars that produce it.
//
//	q := query.Query{
//		Where: []query.Condition{query.Field("status").In("open", "pending")},
//		Sort:  []query.Sort{query.Desc("created_at")},
//	}
package query

import (
	"fmt"

	"github.com/satchel/satchel/internal/labels"
)

// A Query selects, orders and pages records. The zero Query asks for the first
// page in the resource's default order.
//
// Wherever it names a field, that may be a related record's: "album.artist.name".
// A condition can follow any relation, and the rest only those that belong to.
type Query struct {
	// Where lists conditions that must all hold.
	Where []Condition
	// Search holds words that a record's text must all contain. The best
	// matches come first, unless Sort is given.
	Search string
	Sort   []Sort
	// EmptyLast puts the records that have NULL or empty text in the order's first field
	// at the end, in either direction. It is for numbered pages and exports, and not for cursors.
	EmptyLast bool
	// Highlight adds "_match" to each record: HTML with the words of Search marked.
	Highlight bool

	// Select names the fields to return; none means all. The name "_etag" adds
	// each record's version, and "*" stands for all of the record's own fields.
	Select []string
	// Aliases are selected too, under other names.
	Aliases []Alias
	// Include names the relations whose records to return too, as in "album.artist".
	Include []string

	// GroupBy and Aggregates make the answer a list of groups in place of records.
	// Having and Sort then name what the groups hold.
	GroupBy    []Group
	Aggregates []Aggregate
	Having     []Condition
	// TimeZone, such as "Asia/Tokyo", is the zone whose clocks divide times into the periods of
	// GroupBy. The default is UTC. It has no effect on dates, nor on Where.
	TimeZone string

	// Deleted brings in records from the trash.
	Deleted Trash

	// Limit is the size of a page. It is cut to the largest size allowed.
	Limit int
	// Page counts from 1.
	Page int
	// Offset is how many records come before the first page.
	Offset int
	// SkipCount leaves out the totals, which can cost more than the page.
	SkipCount bool
	// ByCursor pages by cursor, and ignores Page. A Cursor implies it.
	ByCursor bool
	// Cursor is the NextCursor of the page before, or empty for the first.
	Cursor string

	internals //nolint:unused // package labels reaches it through its promoted method
}

type internals = labels.Query //nolint:unused // see above

// Grouped reports whether the query asks for groups.
func (q Query) Grouped() bool { return len(q.GroupBy) > 0 || len(q.Aggregates) > 0 }

// An Alias selects a field under another name.
type Alias struct {
	Field, As string
}

// A Sort orders records by one field. NULL is the lowest value.
type Sort struct {
	Field string
	Desc  bool
}

// Asc sorts by a field, lowest first.
func Asc(field string) Sort { return Sort{Field: field} }

// Desc sorts by a field, highest first.
func Desc(field string) Sort { return Sort{Field: field, Desc: true} }

// String returns the order as [ParseSort] reads it.
func (s Sort) String() string {
	if s.Desc {
		return s.Field + ":desc"
	}
	return s.Field + ":asc"
}

// Trash says whether a query sees soft-deleted records.
type Trash string

// The ways to treat the trash.
const (
	WithoutDeleted Trash = ""
	WithDeleted    Trash = "with"
	OnlyDeleted    Trash = "only"
)

// An Error says what is wrong with a query, in words meant for its author.
type Error struct {
	Message string
}

func (e *Error) Error() string { return e.Message }

// Errorf returns an [*Error] with a formatted message.
func Errorf(format string, args ...any) error {
	return &Error{Message: fmt.Sprintf(format, args...)}
}
