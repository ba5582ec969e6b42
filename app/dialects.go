package app

import (
	"context"
	"errors"
	"net/http"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/app/internal/dialect/maniflex"
	"github.com/satchel/satchel/app/internal/dialect/metacore"
	"github.com/satchel/satchel/app/internal/dialect/qornix"
	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/crud"
)

// A Dialect serves the app's resources in another system's wire format, under
// the same rules as the app's own API.
type Dialect struct {
	// Name is "metacore", "qornix" or "maniflex".
	Name string
	// Prefix stands where that system has /api.
	Prefix string
}

var dialectNames = []string{"metacore", "qornix", "maniflex"}

// QornixOptions are the switches of the dialect "qornix". None of them lets a
// caller do what their capabilities do not.
type QornixOptions struct {
	// DefaultLimit is how many rows a query without a limit gets: 100.
	// MaxLimit is what larger limits are cut to: 1,000.
	DefaultLimit, MaxLimit int
	// AllowRawFilter accepts a query that is written in the URL, and AllowRawJoin one with joins.
	AllowRawFilter, AllowRawJoin bool
	// These accept a write with no id in its URL. It then applies to every row
	// that its conditions match, and to all if it has none.
	AllowUpdateWithoutFilter, AllowDeleteWithoutFilter bool
	// AllowDestructiveSchemaApply consents to the schema changes that lose data.
	AllowDestructiveSchemaApply bool
}

func (o QornixOptions) check() error {
	if o.DefaultLimit < 0 || o.MaxLimit < 0 {
		return errors.New("the limits of the dialect qornix cannot be negative")
	}
	return nil
}

func (a *App) mountDialects() {
	host := dialect.Host{API: a.API, CatchUp: a.catchUp}
	for _, d := range a.config.Dialects {
		switch d.Name {
		case "metacore":
			a.dialects = append(a.dialects, metacore.New(host, d.Prefix))
		case "maniflex":
			a.dialects = append(a.dialects, maniflex.New(host, d.Prefix))
		case "qornix":
			a.dialects = append(a.dialects, qornix.New(host, d.Prefix, qornix.Options(a.config.Qornix), schemaGate{a})...)
		}
	}
	for _, d := range a.dialects {
		a.noteRouteFault(d.Prefix, a.router.Adopt(d.Register, d.Prefix, d.Prefix+"/"))
	}
}

// dialectAt returns the dialect that serves a path, or nil. As in the mux, the longest prefix wins.
func (a *App) dialectAt(path string) (found *dialect.Server) {
	longest := 0
	if within(path, a.prefix) {
		longest = len(a.prefix)
	}
	for _, d := range a.dialects {
		if len(d.Prefix) > longest && within(path, d.Prefix) {
			found, longest = d, len(d.Prefix)
		}
	}
	return found
}

// A schemaGate puts a dialect's schema routes under the rules of the app's own.
type schemaGate struct{ app *App }

func (g schemaGate) Authorize(w http.ResponseWriter, r *http.Request) error {
	if err := g.app.checkSchemaAccess(r.Context()); err != nil {
		return err
	}
	guard.AllowLongAnswer(w)
	return nil
}

func (schemaGate) Parse(body []byte) (crud.Target, crud.ApplyOptions, error) {
	in, err := parseSchemaRequest(context.Background(), body) // the dialect answers in English
	return in.target(), in.options(), err
}
