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

// PartialIndexes has the statement for each index with a condition, by its name. A copy cannot work those out from
// its source, as it does the others. Like an upgrade, an entry must never change.
var PartialIndexes = map[string]string{
	"satchel_jobs_key": `CREATE UNIQUE INDEX satchel_jobs_key ON satchel_jobs (kind, job_key, organization_id)
		WHERE job_key <> '' AND NOT superseded AND (state = 'waiting' OR state = 'running')`,
}

var upgrades = []func(Database) error{
	completeFormat1,
	// The leases on periodic work. The time is in Unix milliseconds.
	sql(`CREATE TABLE satchel_leases (name TEXT NOT NULL PRIMARY KEY, holder TEXT NOT NULL, expires BIGINT NOT NULL)`),

	// How far each import in parts has come. The time is in Unix seconds.
	sql(`CREATE TABLE satchel_imports (
		name TEXT NOT NULL PRIMARY KEY, owner TEXT NOT NULL, run TEXT NOT NULL, imported BIGINT NOT NULL, digest TEXT NOT NULL,
		first_row TEXT NOT NULL, last_row TEXT NOT NULL, finished BIGINT NOT NULL, expires BIGINT NOT NULL);
	CREATE INDEX satchel_imports_1 ON satchel_imports (owner, expires)`),

	// Jobs and schedules. Times are in Unix milliseconds. A job's "at" is when it is due, has started or has ended, by its state.
	sql(`CREATE TABLE satchel_jobs (
		id {serial}, kind {text} NOT NULL, args TEXT NOT NULL, organization_id {text} NOT NULL, job_key {text} NOT NULL,
		state {text} NOT NULL, at BIGINT NOT NULL, created BIGINT NOT NULL, worker {text} NOT NULL DEFAULT '',
		starts BIGINT NOT NULL DEFAULT 0, failures BIGINT NOT NULL DEFAULT 0, crashes BIGINT NOT NULL DEFAULT 0,
		error TEXT NOT NULL DEFAULT '', superseded BOOLEAN NOT NULL DEFAULT FALSE, cancelled BOOLEAN NOT NULL DEFAULT FALSE);
	CREATE INDEX satchel_jobs_line ON satchel_jobs (state, kind, at, id);
	` + PartialIndexes["satchel_jobs_key"] + `;
	CREATE TABLE satchel_schedules (name {text} NOT NULL PRIMARY KEY, timetable TEXT NOT NULL, since BIGINT NOT NULL)`),

	// The outbox. A message's addresses and recipients are JSON.
	sql(`CREATE TABLE satchel_mail (
		id {text} NOT NULL PRIMARY KEY, organization_id {text} NOT NULL, subject TEXT NOT NULL, addresses TEXT NOT NULL,
		recipients TEXT NOT NULL, state {text} NOT NULL, tries BIGINT NOT NULL, created_at {time} NOT NULL, updated_at {time} NOT NULL);
	CREATE INDEX satchel_mail_log ON satchel_mail (organization_id, id);
	CREATE INDEX satchel_mail_state ON satchel_mail (organization_id, state, id);
	CREATE TABLE satchel_mail_parts (
		mail_id {text} NOT NULL REFERENCES satchel_mail (id) ON DELETE CASCADE, number BIGINT NOT NULL, name TEXT NOT NULL,
		type TEXT NOT NULL, content {bytes} NOT NULL, PRIMARY KEY (mail_id, number))`),
}

// sql returns an upgrade that is a script which both back ends take, once the [Types] are filled in.
func sql(script string) func(Database) error {
	return func(db Database) error { return db.run(script) }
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

// A Database is the transaction in which upgrades are applied.
type Database struct {
	Types
	HasTable func(name string) (bool, error)
	Exec     func(script string) error
}

func (db Database) run(script string) error {
	fill := strings.NewReplacer("{text}", db.Text, "{time}", db.Time, "{bytes}", db.Bytes, "{serial}", db.Serial)
	return db.Exec(fill.Replace(script))
}

// Apply applies the rest of the upgrades to a database that has had some.
func Apply(db Database, applied int) error {
	for _, upgrade := range upgrades[applied:] {
		if err := upgrade(db); err != nil {
			return err
		}
	}
	return nil
}
