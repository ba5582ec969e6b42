package postgres

import (
	"context"
	"math"

	"github.com/satchel/satchel/crud/internal/store"
)

// KeyCounter ends with the sequence or with the column, which may be the narrower.
// A column that owns no sequence is endless, as choosing a key then moves none.
func (catalog) KeyCounter(ctx context.Context, c store.Conn, table, column string) (store.KeyCounter, error) {
	rows, err := selectAll(ctx, c, `SELECT pg_sequence_last_value(s.seqrelid),
			least(s.seqmax, CASE a.attlen WHEN 2 THEN 32767 WHEN 4 THEN 2147483647 END)
		FROM pg_sequence s, pg_attribute a
		WHERE s.seqrelid = CAST(pg_get_serial_sequence($1, $2) AS regclass) AND s.seqincrement > 0
			AND a.attrelid = to_regclass($1) AND a.attname = $2`, dialect{}.Table(table), column)
	if err != nil {
		return store.KeyCounter{}, err
	}
	if len(rows) == 0 {
		return store.KeyCounter{Highest: math.MaxInt64, Endless: true}, nil
	}
	return store.KeyCounter{Last: store.Int(rows[0][0]), Highest: store.Int(rows[0][1])}, nil
}
