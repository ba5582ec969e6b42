package addon_test

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

func needPostgres(t *testing.T) {
	t.Helper()
	if !dbtest.OnPostgres() {
		t.Skip("SATCHEL_TEST_POSTGRES does not name a server")
	}
}

func TestPostgresKeepsTheTenantsOfACopiedAddonApart(t *testing.T) {
	needPostgres(t)
	source := newHostInFile(t)
	source.install(desk(), "", "acme")
	source.owner.Post("/api/requests", titled("ours")).Want(201)
	source.acme.Post("/api/requests", titled("theirs")).Want(201)

	h := openHost(t, dbtest.From(t, source.db), addon.Code{})
	ctx := crud.WithCaller(t.Context(), source.acme.Caller)
	var titles []string
	check(t, h.DB.Bun(ctx).NewRaw("SELECT title FROM addon_desk.requests").Scan(ctx, &titles))
	if !slices.Equal(titles, []string{"theirs"}) {
		t.Errorf("a query with no condition sees %q", titles)
	}
}

func TestPostgresDisablingTwiceAtOnceRunsTheHookOnce(t *testing.T) {
	needPostgres(t)
	var h *host
	var calls atomic.Int32
	second := make(chan error, 1)
	h = newHost(t, addon.Code{OnDisable: func(context.Context, *addon.Handle) (err error) {
		if calls.Add(1) > 1 {
			return nil
		}
		go func() { second <- h.Addons.Disable(h.system(), "desk", "") }()
		testwait.Until(t, "the second call to wait for a lock, or to return", func() (waiting bool) {
			waiting, err = h.DB.Bun(t.Context()).NewSelect().Table("pg_stat_activity").
				Where("datname = current_database() AND wait_event_type = 'Lock'").Exists(t.Context())
			return waiting || err != nil || len(second) > 0
		})
		return err
	}})
	h.install(desk(), "")
	check(t, h.Addons.Disable(h.system(), "desk", ""))
	check(t, testwait.Receive(t, "the second call", second))
	if calls.Load() != 1 {
		t.Errorf("OnDisable ran %d times", calls.Load())
	}
}
