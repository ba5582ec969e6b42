// Package ftsindex writes the statements that keep and search an FTS5 index.
package ftsindex

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/fts"
)

// An Index writes the SQLite statements for the full-text index of one table.
//
// Triggers in plain SQL, which any program can fire, add the keys of changed
// rows to a queue. Whoever drains the queue analyses the rows' text and puts it
// in an FTS5 table under a document number: the row's key if that is an integer,
// and else a number from a table of keys. A rowid would not survive VACUUM.
type Index struct {
	// Name is the FTS5 table's name, and the start of the other names.
	Name  string
	Table string
	// Key and Columns name the table's key and the text to index.
	Key, Columns []string
	IntegerKey   bool
}

func quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func (x Index) name(suffix string) string { return quote(x.Name + suffix) }

// each joins one copy of format for each name. In it, %[1]s is the quoted name
// and %[2]d its position.
func each(names []string, format, separator string) string {
	parts := make([]string, len(names))
	for i, name := range names {
		parts[i] = fmt.Sprintf(format, quote(name), i)
	}
	return strings.Join(parts, separator)
}

// Create returns the statements that create the index's tables.
func (x Index) Create() []string {
	keys := each(x.Key, "k%[2]d", ", ")
	statements := []string{
		"CREATE VIRTUAL TABLE " + x.name("") + " USING fts5(" + each(x.Columns, "c%[2]d", ", ") +
			", content='', contentless_delete=1, tokenize='ascii')",
		// Each commit adds a segment, and merging them in fours, as is usual, costs as much as the rest of an update.
		x.command("automerge", 8),
		// With any constraint here, another program's upsert could fail in our trigger.
		"CREATE TABLE " + x.name("_queue") + " (place INTEGER PRIMARY KEY, " + keys + ")",
	}
	if !x.IntegerKey {
		statements = append(statements,
			"CREATE TABLE "+x.name("_keys")+" (document INTEGER PRIMARY KEY, "+keys+", UNIQUE ("+keys+"))")
	}
	return statements
}

// Triggers returns the statements that create the triggers, as SQLite keeps them.
func (x Index) Triggers() []string {
	trigger := func(event, when, body string) string {
		return "CREATE TRIGGER " + x.name("_"+strings.ToLower(event)) + " AFTER " + event + " ON " + quote(x.Table) +
			when + " BEGIN " + x.enqueue(body) + "; END"
	}
	oldKey, newKey := each(x.Key, "old.%[1]s", ", "), each(x.Key, "new.%[1]s", ", ")
	changed := each(slices.Concat(x.Key, x.Columns), "old.%[1]s IS NOT new.%[1]s COLLATE BINARY", " OR ")
	return []string{
		trigger("INSERT", "", "VALUES ("+newKey+")"),
		trigger("UPDATE", " WHEN "+changed, "VALUES ("+oldKey+"), ("+newKey+")"),
		trigger("DELETE", "", "VALUES ("+oldKey+")"),
	}
}

func (x Index) enqueue(rows string) string {
	return "INSERT INTO " + x.name("_queue") + " (" + each(x.Key, "k%[2]d", ", ") + ") " + rows
}

// Drop returns the statements that remove whatever exists of the index.
func (x Index) Drop() []string {
	var statements []string
	for _, suffix := range []string{"_insert", "_update", "_delete"} {
		statements = append(statements, "DROP TRIGGER IF EXISTS "+x.name(suffix))
	}
	for _, suffix := range []string{"", "_queue", "_keys"} {
		statements = append(statements, "DROP TABLE IF EXISTS "+x.name(suffix))
	}
	return statements
}

// QueueAll returns the statement that queues every row.
func (x Index) QueueAll() string {
	return x.enqueue("SELECT " + each(x.Key, "t.%[1]s", ", ") + " FROM " + quote(x.Table) + " t")
}

// Optimize returns the statement that merges the index into one tree.
func (x Index) Optimize() string {
	return "INSERT INTO " + x.name("") + " (" + x.name("") + ") VALUES ('optimize')"
}

// DeferMerges returns the statements that leave the merging of segments to [Index.Merge]. By itself
// FTS5 merges any sixteen at once, however large, in whichever commit happens to add the last.
func (x Index) DeferMerges() []string {
	return []string{x.command("crisismerge", 256), x.command("usermerge", 16)}
}

// Merge returns the statement that goes on merging segments, for about as many pages.
// Each page is a changed row.
func (x Index) Merge(pages int) string { return x.command("merge", pages) }

func (x Index) command(name string, value int) string {
	return fmt.Sprintf("INSERT INTO %s (%[1]s, rank) VALUES ('%s', %d)", x.name(""), name, value)
}

// LastQueued returns the query for the queue's last place, which is NULL if it is empty.
func (x Index) LastQueued() string { return "SELECT max(place) FROM " + x.name("_queue") }

// QueuedSizes returns the query for the queue after place ?, in order. Each result is a place, the bytes
// of its row's texts, which SQLite can tell without reading them, and the row's key.
func (x Index) QueuedSizes() string {
	return "SELECT q.place, " + each(x.Columns, "coalesce(octet_length(t.%[1]s), 0)", " + ") + ", " + each(x.Key, "q.k%[2]d", ", ") +
		" FROM " + x.name("_queue") + " q LEFT JOIN " + quote(x.Table) + " t ON " + x.sameKey("t", "q") +
		" WHERE q.place > ? ORDER BY q.place"
}

// ReadChunk returns the query for the rows queued after place ? and up to ?. Each result is
// the document number or NULL, whether the row exists, its key, and its texts.
func (x Index) ReadChunk() string {
	document, keys := "q.k0", ""
	if !x.IntegerKey {
		document, keys = "k.document", " LEFT JOIN "+x.name("_keys")+" k ON "+each(x.Key, "k.k%[2]d = q.k%[2]d", " AND ")
	}
	return "SELECT " + document + ", t." + quote(x.Key[0]) + " IS NOT NULL, " + each(x.Key, "q.k%[2]d", ", ") + ", " +
		each(x.Columns, "+t.%[1]s", ", ") +
		" FROM (SELECT DISTINCT " + each(x.Key, "k%[2]d", ", ") + " FROM " + x.name("_queue") + " WHERE place > ? AND place <= ?) q" +
		keys + " LEFT JOIN " + quote(x.Table) + " t ON " + x.sameKey("t", "q") +
		// FTS5 writes out what it holds whenever the document numbers go down.
		" ORDER BY 1 NULLS LAST"
}

// ReadIndexed returns the query for the rows that the index should have as they
// are: those with a key that is not queued. Each result is the document number
// or NULL, and the row's texts.
func (x Index) ReadIndexed() string {
	document, keys := "t."+quote(x.Key[0]), ""
	if !x.IntegerKey {
		document, keys = "k.document", " LEFT JOIN "+x.name("_keys")+" k ON "+each(x.Key, "k.k%[2]d = +t.%[1]s", " AND ")
	}
	return "SELECT " + document + ", " + each(x.Columns, "+t.%[1]s", ", ") + " FROM " + quote(x.Table) + " t" + keys +
		" WHERE " + each(x.Key, "t.%[1]s IS NOT NULL", " AND ") + " AND (" + each(x.Key, "t.%[1]s", ", ") + ") IN (SELECT " +
		each(x.Key, "k%[2]d", ", ") + " FROM " + x.name("_queue") + ") IS NOT TRUE"
}

// sameKey matches a row with a stored copy of its key. The first test can use
// the table's index; the second keeps "a" from "A" where the index does not.
func (x Index) sameKey(row, stored string) string {
	same := row + ".%[1]s = " + stored + ".k%[2]d"
	if !x.IntegerKey {
		same += " AND +" + same + " COLLATE BINARY"
	}
	return each(x.Key, same, " AND ")
}

// ForgetChunk returns the statement that empties the queue after place ? and up to ?.
func (x Index) ForgetChunk() string {
	return "DELETE FROM " + x.name("_queue") + " WHERE place > ? AND place <= ?"
}

// Number returns the statement that takes a key and inserts its document number.
func (x Index) Number() string {
	return "INSERT INTO " + x.name("_keys") + " VALUES (NULL" + strings.Repeat(", ?", len(x.Key)) + ")"
}

// Put returns the statement that takes a document number and, for each column,
// the result of [fts.Analyzer.Document].
func (x Index) Put() string {
	return "INSERT OR REPLACE INTO " + x.name("") + " (rowid, " + each(x.Columns, "c%[2]d", ", ") +
		") VALUES (?" + strings.Repeat(", ?", len(x.Columns)) + ")"
}

// Remove returns the statements that each take the number of a document to remove.
func (x Index) Remove() []string {
	statements := []string{"DELETE FROM " + x.name("") + " WHERE rowid = ?"}
	if !x.IntegerKey {
		statements = append(statements, "DELETE FROM "+x.name("_keys")+" WHERE document = ?")
	}
	return statements
}

// Match returns the expression that looks for q in some of the indexed columns.
func (x Index) Match(q fts.Query, columns []string) string {
	var wanted []string
	for i, column := range x.Columns {
		if slices.Contains(columns, column) {
			wanted = append(wanted, fmt.Sprintf("c%d", i))
		}
	}
	if len(wanted) == len(x.Columns) {
		return q.Match()
	}
	return "{" + strings.Join(wanted, " ") + "}: (" + q.Match() + ")"
}

// The expressions by which ranked hits are in order: Score is lowest for the
// best match, and Tiebreak puts the later of two equal ones first.
const (
	Score    = "hit.score"
	Tiebreak = "hit.document DESC"
)

// Hits returns the two parts of a FROM clause, between which the result of
// [Index.Match] is to be bound. In the clause, alias stands for the matching rows.
//
// With weights, one for each indexed column, the hits have a score. With
// "ORDER BY score, document DESC" and a LIMIT after the bound value, a statement that
// orders them by [Score] and [Tiebreak] reads only as many rows as it needs.
func (x Index) Hits(alias string, weights []float64) (before, after string) {
	rank := ""
	if weights != nil {
		rank = ", bm25(" + x.name("")
		for _, weight := range weights {
			rank += ", " + strconv.FormatFloat(weight, 'f', -1, 64)
		}
		rank += ") AS score"
	}
	before = "(SELECT rowid AS document" + rank + " FROM " + x.name("") + " WHERE " + x.name("") + " MATCH "
	after = ") hit CROSS JOIN "
	// The table is always joined: REPLACE can remove a row without a trigger.
	if x.IntegerKey {
		return before, after + quote(x.Table) + " " + alias + " ON " + alias + "." + quote(x.Key[0]) + " = hit.document"
	}
	after += x.name("_keys") + " hit_key ON hit_key.document = hit.document CROSS JOIN " +
		quote(x.Table) + " " + alias + " ON " + x.sameKey(alias, "hit_key")
	return before, after
}
