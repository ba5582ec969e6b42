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
	// requestsHeap is about the most that the limits let requests hold, and requestsSlack what the heap may grow by for it.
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
		// The next cycle finds that nothing refers to this.
		runtime.AddCleanup(new(*byte), func(int) { retune(ctx, percent) }, 0)
	}
}

// percentFor returns by how much a heap may grow before it is collected. It mostly has a few
// megabytes, which at Go's default of 100 would be collected many times a second. But while requests
// are heavy, their answers must not take three times their size. What is beyond those is treated as Go would.
func percentFor(live int64, heavy bool) int {
	if !heavy || 2*live <= requestsSlack {
		return 200
	}
	return int(100 * max(requestsSlack, live-requestsHeap) / live)
}
