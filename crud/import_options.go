package crud

import (
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
)

// ImportOptions say how [Collection.Import] reads a file, and what it does with the rows.
type ImportOptions struct {
	sheet.Options
	// Columns gives a column's field or relation, where its name does not. "" skips it.
	Columns map[string]string
	// Upsert updates the records that exist. They are found by the fields in Match,
	// which must be the key or be unique. By default it is whichever of those the file has.
	Upsert bool
	Match  []string
	// Trashed says what an upsert does with a row whose record is in the trash. By default it refuses the file.
	Trashed TrashedRows
	// Want is "" or [AnyVersion], which [WithOptimisticConcurrency] requires of an upsert.
	Want Version
	// DryRun does everything, undoes it, and lists the changes.
	DryRun bool
	// InParts commits the rows a few at a time, so that other writers need not wait for all of them. The
	// whole file is checked first. If the import stops even so, the same call goes on where it has stopped.
	InParts bool
	// Restart forgets the earlier imports in parts of the file's rows, and so imports those again.
	Restart bool
	// Warn, unless it is nil, is told before an import that is not in parts makes other writers wait for long.
	Warn func(note string)
	// Progress, unless it is nil, is told how many rows have been written. It must not wait.
	Progress func(done, total int64)
}

// TrashedRows is what an upsert does with the rows whose records are in the trash.
type TrashedRows string

// The choices. Restoring and skipping need the right to delete. To a caller
// without it, a record in the trash is like one that does not exist.
const (
	TrashedRestore TrashedRows = "restore"
	TrashedSkip    TrashedRows = "skip"
	TrashedCreate  TrashedRows = "create"
)

func (t TrashedRows) check() error {
	if t != "" && t != TrashedRestore && t != TrashedSkip && t != TrashedCreate {
		return query.Errorf("trashed must be restore, skip or create, not %.80q", t)
	}
	return nil
}

// Set sets an option from text, by its name in a URL: dry_run, parts, restart, upsert, match,
// trashed, map (as COLUMN=FIELD), skip, or one of [sheet.AllOptions]. Map and skip add up.
func (o *ImportOptions) Set(name, value string) (err error) {
	switch name {
	case "dry_run":
		o.DryRun, err = strconv.ParseBool(value)
	case "parts":
		o.InParts, err = strconv.ParseBool(value)
	case "restart":
		o.Restart, err = strconv.ParseBool(value)
	case "upsert":
		o.Upsert, err = strconv.ParseBool(value)
	case "match":
		o.Match = strings.FieldsFunc(value, func(r rune) bool { return r == ',' })
	case "trashed":
		o.Trashed = TrashedRows(value)
		return o.Trashed.check()
	case "skip":
		o.setColumn(value, "")
	case "map":
		at := strings.LastIndex(value, "=")
		if at < 0 {
			return query.Errorf("map must be COLUMN=FIELD, not %.80q", value)
		}
		o.setColumn(value[:at], value[at+1:])
	default:
		return o.setReading(name, value)
	}
	if err != nil {
		return query.Errorf("%s must be true or false, not %.80q", name, value)
	}
	return nil
}

func (o *ImportOptions) setColumn(column, field string) {
	if o.Columns == nil {
		o.Columns = map[string]string{}
	}
	o.Columns[column] = field
}

func (o *ImportOptions) setReading(name, value string) error {
	names := []string{"dry_run", "parts", "restart", "upsert", "match", "trashed", "map", "skip"}
	for _, option := range sheet.AllOptions() {
		names = append(names, option.Name)
	}
	if !slices.Contains(names, name) {
		return query.Errorf("%.80q is not an option of an import; they are %s", name, strings.Join(names, ", "))
	}
	if err := o.Options.Set(name, value); err != nil {
		return query.Errorf("%s: %v", name, err)
	}
	return nil
}
