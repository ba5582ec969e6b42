package survey

import (
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/words"
)

// endsIn reports whether the last word of a column's name is one of some, which are given with spaces between them.
func endsIn(column *store.Column, endings string) bool {
	parts := words.Split(column.Name)
	return len(parts) > 0 && slices.Contains(strings.Fields(endings), strings.ToLower(parts[len(parts)-1]))
}

// startsWith is the same for the first word of a name that has several.
func startsWith(column *store.Column, beginnings string) bool {
	parts := words.Split(column.Name)
	return len(parts) > 1 && slices.Contains(strings.Fields(beginnings), strings.ToLower(parts[0]))
}

// promisesTimes reports whether a name such as created_at is enough to take a column with no values for instants.
// Text under a name such as due_date is more likely to be a day.
func promisesTimes(column *store.Column) bool {
	return endsIn(column, "at datetime timestamp ts mtime ctime created updated modified expires expiry") ||
		(column.Kind != model.KindText && namesDate(column))
}

// allowsTimes reports whether a name suits times. It may also suit something else, as cook_time and depends_on do.
func allowsTimes(column *store.Column) bool {
	return promisesTimes(column) || namesDate(column) || endsIn(column, "time on deleted")
}

func namesDate(column *store.Column) bool {
	return endsIn(column, "date") || startsWith(column, "date")
}

// namesCode reports whether a name is one for digits that are no amount.
func namesCode(column *store.Column) bool {
	return endsIn(column, "code zip zipcode postcode postal plz version release phone telephone mobile fax sku isbn barcode")
}

// asksQuestion reports whether a column has a name such as is_paid.
func asksQuestion(column *store.Column) bool { return startsWith(column, "is has can") }
