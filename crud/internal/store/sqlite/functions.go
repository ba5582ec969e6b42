package sqlite

import (
	"database/sql/driver"
	"fmt"
	"sync"
	"time"

	"modernc.org/sqlite"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/panics"
	"github.com/satchel/satchel/internal/zones"
)

// sharedDriver returns a driver of our own, so that our functions do not appear
// in the program's other databases. They are for queries alone: in a trigger or
// an index they would lock other programs out of the file.
var sharedDriver = sync.OnceValue(func() *sqlite.Driver {
	// As durable as fsync and quicker, and what SQLite itself uses where there is one.
	_, _ = sqlite.Fdatasync(true)
	d := &sqlite.Driver{}
	d.MustRegisterDeterministicScalarFunction("satchel_instant", 2, catchingPanics(instant))
	d.MustRegisterDeterministicScalarFunction("satchel_sort_key", 2, catchingPanics(sortKey))
	d.MustRegisterDeterministicScalarFunction("satchel_number", 1, catchingPanics(number))
	d.MustRegisterDeterministicScalarFunction("satchel_fold", 1, catchingPanics(onText(fts.Fold)))
	d.MustRegisterDeterministicScalarFunction("satchel_fold_case", 1, catchingPanics(onText(fts.FoldCase)))
	d.MustRegisterDeterministicScalarFunction("satchel_fold_runes", 1, catchingPanics(onText(fts.FoldRunes)))
	d.MustRegisterDeterministicScalarFunction("satchel_bucket", 4, catchingPanics(bucket))
	d.MustRegisterDeterministicScalarFunction("satchel_convert", 6, catchingPanics(convert))
	d.MustRegisterFunction("satchel_sum", &sqlite.FunctionImpl{
		NArgs: 1, Deterministic: true,
		MakeAggregate: func(sqlite.FunctionContext) (sqlite.AggregateFunction, error) { return new(sum), nil },
	})
	for name, sign := range map[string]int{"satchel_min_by": -1, "satchel_max_by": 1} {
		d.MustRegisterFunction(name, &sqlite.FunctionImpl{
			NArgs: 2, Deterministic: true,
			MakeAggregate: func(sqlite.FunctionContext) (sqlite.AggregateFunction, error) { return &extreme{sign: sign}, nil },
		})
	}
	return d
})

// A function is one that SQL can call.
type function = func(*sqlite.FunctionContext, []driver.Value) (driver.Value, error)

// catchingPanics makes a panic fail the statement. One that passed through SQLite would leave the connection locked.
func catchingPanics(fn function) function {
	return func(call *sqlite.FunctionContext, args []driver.Value) (result driver.Value, err error) {
		err = panics.Catch(func() error {
			result, err = fn(call, args)
			return err
		})
		return result, err
	}
}

// instant gives a stored time as microseconds since 1970, or NULL if it is not one.
func instant(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
	if t, ok := values.Instant(args[0], model.Spelling(store.Text(args[1]))); ok {
		return t.UnixMicro(), nil
	}
	return nil, nil
}

func sortKey(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
	return values.SortKey(args[0], model.Spelling(store.Text(args[1]))), nil
}

func number(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
	return values.StoredNumber(args[0]), nil
}

// bucket takes a stored time, its spelling, a period and the name of a zone, if any. It names the
// period in which the time falls, or gives NULL if it is not one. An hour is named by its start in UTC.
func bucket(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
	t, ok := values.Instant(args[0], model.Spelling(store.Text(args[1])))
	if !ok {
		return nil, nil
	}
	period := query.Period(store.Text(args[2]))
	if name := store.Text(args[3]); name != "" {
		zone, known := zones.Named(name)
		if !known {
			return nil, fmt.Errorf("there is no time zone %.80q", name)
		}
		if period == query.Hour {
			_, minutes, seconds := t.In(zone).Clock()
			return t.Add(-time.Duration(60*minutes+seconds) * time.Second).Format(time.RFC3339), nil
		}
		t = zones.Reading(t, zone)
	}
	switch period {
	case query.Year:
		return t.Format("2006"), nil
	case query.Quarter:
		return fmt.Sprintf("%04d-Q%d", t.Year(), (t.Month()+2)/3), nil
	case query.Month:
		return t.Format("2006-01"), nil
	case query.Week:
		return t.AddDate(0, 0, -(int(t.Weekday())+6)%7).Format(time.DateOnly), nil
	case query.Day:
		return t.Format(time.DateOnly), nil
	case query.Hour:
		return t.Truncate(time.Hour).Format(time.RFC3339), nil
	}
	return values.Spell(t, "")
}

// convert takes a value, the kind and scale of its column, and the kind, precision
// and scale of another. It fails rather than alter the value.
func convert(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
	from := &model.Field{Kind: model.Kind(store.Text(args[1])), Scale: int(store.Int(args[2]))}
	to := &model.Field{Kind: model.Kind(store.Text(args[3])), Precision: int(store.Int(args[4])), Scale: int(store.Int(args[5]))}
	v, ok := values.Convert(from, to, args[0])
	if !ok {
		return nil, fmt.Errorf("%.80q would be altered", store.Text(args[0]))
	}
	return dialect{}.Store(to, v)
}

func onText(change func(string) string) function {
	return func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		if args[0] == nil {
			return nil, nil
		}
		return change(store.Text(args[0])), nil
	}
}
