package sqlgen

import (
	"database/sql/driver"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// Matches returns the query that has a result if a row, given by its stored values,
// meets the source's rules. The row need not be in the table any more.
func (s Source) Matches(row []driver.Value) (store.Statement, error) {
	where, err := aboutOneRow().rules(s, root)
	columns := s.columnsOf(root, s.Model.Fields)
	for i := range columns {
		columns[i] += " AS " + s.columns[i]
	}
	// The branch without rows gives the values their columns' types and collations.
	b := s.sql("SELECT 1 FROM (SELECT ", strings.Join(columns, ", "), " FROM ", s.name, " ", root, " WHERE 1 = 0 UNION ALL SELECT ").
		Bind(row[:len(columns)]...).Write(") ", root)
	writeWhere(b, where)
	return b.Statement(), err
}

// Among returns the query for the keys of the source's rows that have one of some keys.
// It skips a key that its fields cannot hold.
func (s Source) Among(keys [][]model.Value) (store.Statement, error) {
	var matches []clause
	for _, key := range keys {
		if match, err := s.has(s.Model.Key, key); err == nil {
			matches = append(matches, match)
		}
	}
	var c compiler
	where, err := c.rules(s, root)
	b := s.sql("SELECT ", s.storedKey(root), " FROM ", s.name, " ", root)
	writeWhere(b, append(where, anyOf(matches...)))
	return b.Statement(), err
}
