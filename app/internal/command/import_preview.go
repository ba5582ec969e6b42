package command

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud"
)

// printPreview says how a dry run has read each column, and what it would do with the rows.
func printPreview(w io.Writer, result crud.ImportResult) {
	fmt.Fprintln(w, "Columns:")
	for _, column := range result.Columns {
		fmt.Fprintf(w, "  %q %s\n", column.Name, describeColumn(column))
	}
	if len(result.Match) > 0 {
		fmt.Fprintf(w, "Records are matched by %s.\n", strings.Join(result.Match, ", "))
	}
	for _, change := range result.Changes {
		fmt.Fprintf(w, "Row %d: %s\n", change.Row, describeChange(change))
		for _, field := range change.Fields {
			fmt.Fprintf(w, "  %s: %s\n", field.Field, describeField(field, change.Outcome))
		}
	}
	if result.Unlisted > 0 {
		fmt.Fprintf(w, "Rows that are not listed: %d.\n", result.Unlisted)
	}
}

func describeColumn(column crud.ImportColumn) string {
	switch {
	case column.Field == "":
		return "is left out"
	case column.Changed == 0:
		return fmt.Sprintf("is %s: %s", column.Field, column.Reading)
	}
	return fmt.Sprintf("is %s: %s; cells that change: %d", column.Field, column.Reading, column.Changed)
}

// describeChange quotes what is stored, as it may have characters that a terminal would act on.
func describeChange(change crud.ImportChange) string {
	text := string(change.Outcome)
	if change.Label != "" {
		text += " " + strconv.Quote(change.Label)
	}
	if change.ID != "" {
		text += fmt.Sprintf(" (key %q)", change.ID)
	}
	return text
}

func describeField(field crud.ImportField, outcome crud.ImportOutcome) string {
	switch {
	case field.Hidden && field.New == "":
		return "is set"
	case field.Hidden || outcome == crud.ImportCreated:
		return strconv.Quote(field.New)
	case field.Kept:
		return fmt.Sprintf("stays %q, though the file has %q", field.Old, field.New)
	}
	return fmt.Sprintf("%q -> %q", field.Old, field.New)
}
