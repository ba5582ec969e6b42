// Package upgrade defines Satchel's own tables, as one ordered list of upgrades.
//
// A database records how many of them it has had, and the store applies the rest
// when it is opened for writing. A new database gets them all, so it ends up just
// like an old one. To change a table, add an upgrade to the end of the list: one
// that some database has had must never change.
package upgrade

import "strings"

// Format is the storage format of a database that has had every upgrade. It goes
// up once in each release that adds any.
const Format = 2

// upgrades holds SQL that both back ends take, once the [Types] are filled in.
var upgrades = []string{
	format1,
	// The leases on periodic work. The time is in Unix milliseconds.
	`CREATE TABLE satchel_leases (name TEXT NOT NULL PRIMARY KEY, holder TEXT NOT NULL, expires BIGINT NOT NULL)`,
}

// Count returns the number of upgrades that this program knows.
func Count() int { return len(upgrades) }

// Types are the column types that the back ends spell differently. An upgrade
// writes them as {text}, {time}, {bytes} and {serial}.
type Types struct {
	// Text sorts by code point.
	Text, Time, Bytes string
	// Serial is a primary key that counts up, and is never used twice.
	Serial string
}

// After returns the scripts that a database lacks which has had some upgrades.
func After(applied int, types Types) []string {
	fill := strings.NewReplacer("{text}", types.Text, "{time}", types.Time, "{bytes}", types.Bytes, "{serial}", types.Serial)
	var scripts []string
	for _, script := range upgrades[applied:] {
		scripts = append(scripts, fill.Replace(script))
	}
	return scripts
}
