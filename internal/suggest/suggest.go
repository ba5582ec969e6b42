// Package suggest proposes the right spelling of a mistyped name.
package suggest

import (
	"fmt"
	"strings"
)

// Fix returns the end of an error message about an unknown name: the known name
// that was probably meant, or else all of them.
func Fix(name string, known []string) string {
	if meant := Nearest(name, known); meant != "" {
		return fmt.Sprintf("did you mean %q?", meant)
	}
	if len(known) == 0 {
		return "there are none"
	}
	return "use one of " + strings.Join(known, ", ")
}

// Nearest returns the known name that was probably meant, or "" if none is close.
func Nearest(name string, known []string) string {
	best, least := "", min(3, 1+len(name)/2)
	for _, candidate := range known {
		if d := distance(strings.ToLower(name), strings.ToLower(candidate)); d < least {
			best, least = candidate, d
		}
	}
	return best
}

// distance counts the single-byte edits that turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
