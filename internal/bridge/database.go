package bridge

import "github.com/satchel/satchel/internal/background"

// Database is what a crud.DB embeds.
type Database struct {
	background *background.Database
}

// NewDatabase returns the part for a crud.DB to embed.
func NewDatabase(db *background.Database) Database { return Database{background: db} }

func (d *Database) database() *Database { return d }

// Background returns a crud.DB as background work needs it, or nil if it is read-only.
func Background(db interface{ database() *Database }) *background.Database {
	return db.database().background
}
