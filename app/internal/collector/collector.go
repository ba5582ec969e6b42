// Package collector paces the garbage collector of a server.
package collector

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/satchel/satchel/internal/budget"
)

const (
	// requestsHeap is about the most memory that the limits let requests hold.
	// requestsSlack is how much garbage may pile up on top of that.
	requestsHeap  = 256 << 20
	requestsSlack = 32 << 20
)

// Tune sets the garbage collector's pace after each of its cycles, until ctx ends. GOGC turns that off.
func Tune(ctx context.Context) {
	if os.Getenv("GOGC") == "" {
		retune(ctx, 0)
	}
}

func retune(ctx context.Context, last int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := percentFor(int64(live[0].Value.Uint64()), budget.IsHeavy())
	if percent != last {
		debug.SetGCPercent(percent)
	}
	if ctx.Err() == nil {
		// Nothing refers to this object, so its cleanup runs after the next cycle.
		runtime.AddCleanup(new(*byte), func(int) { retune(ctx, percent) }, 0)
	}
}

// percentFor returns the GOGC for a live heap. That is mostly a few megabytes, which Go's default of 100
// would collect many times a second, so it gets 200. While requests hold much memory, that would triple
// it, so the heap may grow only by requestsSlack, or by what it has beyond requestsHeap if that is more.
func percentFor(live int64, heavy bool) int {
	if !heavy || 2*live <= requestsSlack {
		return 200
	}
	return int(100 * max(requestsSlack, live-requestsHeap) / live)
}
