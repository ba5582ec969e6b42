// Package dbpath interprets the name of a database, which is a file's path or a server's URL.
package dbpath

import (
	"net/url"
	"os"
	"strings"
)

// IsURL reports whether a database is a server's.
func IsURL(db string) bool { return strings.Contains(db, "://") }

// Accounts returns the path of the file that has a read-only database's accounts.
func Accounts(db string) string { return Beside(db, ".satchel") }

// Beside returns the path of a file that goes with a database. For a server's database it is in the working folder.
func Beside(db, suffix string) string {
	if u, err := url.Parse(db); err == nil && IsURL(db) {
		return url.PathEscape(strings.TrimPrefix(u.Path, "/")) + suffix
	}
	return db + suffix
}

// CheckExists keeps a mistyped path from becoming a new database.
func CheckExists(db string) (err error) {
	if !IsURL(db) {
		_, err = os.Stat(db)
	}
	return err
}
