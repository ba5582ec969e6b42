package crud

import (
	"context"
	"database/sql/driver"
	"math"
	"strconv"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// A table's counter continues from the highest key that was ever chosen, so a caller who chose
// the highest possible one would make every later insert fail. The top eighth of the keys, or
// maxKeptKeys if that is fewer, is therefore kept for the database to assign.
const (
	keptKeysShare = 8
	maxKeptKeys   = 1 << 32
)

// insertWithKey runs the insert of a row whose whole key has been chosen.
func (c *Collection) insertWithKey(ctx context.Context, tx *store.Tx, a access, key []driver.Value, insert store.Statement) error {
	n, isNumber := key[0].(int64)
	if !isNumber || !c.model.Key[0].Auto {
		return execOne(ctx, tx, insert)
	}
	if err := c.checkChosenKey(ctx, tx, a, n); err != nil {
		return err
	}
	if err := execOne(ctx, tx, insert); err != nil {
		return err
	}
	// The database must not assign the key again. A dry run leaves the counter alone, as a rollback would not put it back.
	reserve, needed := c.db.store.Dialect().Reserve(c.model.Table, c.model.Key[0].Column, n)
	if !needed || a.dryRun {
		return nil
	}
	return store.ExecAll(ctx, tx, reserve)
}

// checkChosenKey refuses a key that would make the counter skip some of the kept ones.
// The system may choose any, as it must to move in records from elsewhere.
func (c *Collection) checkChosenKey(ctx context.Context, tx *store.Tx, a access, key int64) error {
	if a.global() || key <= c.highestFreeKey.Load() {
		return nil
	}
	f := c.model.Key[0]
	counter, err := c.db.store.Catalog().KeyCounter(ctx, tx, c.model.Table, f.Column)
	if err != nil {
		return err
	}
	free := c.highestFreeKeyOf(counter)
	c.highestFreeKey.Store(free)
	if key <= free || key-1 <= counter.Last {
		return nil
	}
	return c.invalid(a, map[string]model.Problem{f.Name: {Rule: "kept_key", Param: strconv.FormatInt(free, 10)}})
}

// highestFreeKeyOf returns the key below those that are kept. The keys end with the
// counter, or with what the struct's field can hold.
func (c *Collection) highestFreeKeyOf(counter store.KeyCounter) int64 {
	highest := counter.Highest
	if c.form.Binding != nil {
		highest = min(highest, c.form.Binding.MaxInt(c.model.Key[0]))
	}
	if counter.Endless && highest == math.MaxInt64 {
		return highest
	}
	return highest - min(highest/keptKeysShare, maxKeptKeys)
}
