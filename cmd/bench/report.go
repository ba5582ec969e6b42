package main

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"
)

// machine ends each report.
var machine = fmt.Sprintf("%s, %s/%s, %d cores.\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())

// tableHead starts a Markdown table whose first column has titles, and the others figures.
func tableHead(columns ...string) string {
	return "| " + strings.Join(columns, " | ") + " |\n|---|" + strings.Repeat("--:|", len(columns)-1) + "\n"
}

// report returns the results as Markdown.
func report(o options, results []result) string {
	var out strings.Builder
	out.WriteString(tableHead("Work", "Satchel, req/s", "Baseline, req/s", "Ratio",
		"Satchel p99, ms", "Baseline p99, ms", "Satchel peak, MB", "Baseline peak, MB"))
	for _, r := range results {
		satchel, baseline := summarize(r.satchel), summarize(r.baseline)
		fmt.Fprintf(&out, "| %s | %s | %s | %.2f× | %s | %s | %s | %s |\n", r.workload.title,
			satchel.rate(), baseline.rate(), satchel.perSecond/baseline.perSecond,
			milliseconds(satchel.p99), milliseconds(baseline.p99), megabytes(satchel.peakMemory), megabytes(baseline.peakMemory))
	}
	fmt.Fprintf(&out, "\n%d posts, %d connections, medians of %d × %v with ± half their range. %s",
		o.rows, connections, o.rounds, o.duration, machine)
	if o.profileDir != "" {
		out.WriteString("Satchel ran under the CPU profiler, which slows it.\n")
	}
	return out.String()
}

// Figures are several runs as one: their median rate and p99, and their greatest memory.
type figures struct {
	measurement
	// spread is half the range of the rates, as a fraction of their median.
	spread float64
}

func summarize(runs []measurement) figures {
	var f figures
	var rates []float64
	var p99s []time.Duration
	for _, run := range runs {
		rates = append(rates, run.perSecond)
		p99s = append(p99s, run.p99)
		f.peakMemory = max(f.peakMemory, run.peakMemory)
	}
	f.perSecond, f.p99 = median(rates), median(p99s)
	f.spread = (slices.Max(rates) - slices.Min(rates)) / 2 / f.perSecond
	return f
}

func median[T float64 | time.Duration](values []T) T {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func (f figures) rate() string { return fmt.Sprintf("%.0f ±%.0f%%", f.perSecond, 100*f.spread) }

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.1f", d.Seconds()*1000) }

func megabytes(bytes int64) string {
	if bytes == 0 {
		return "n/a"
	}
	return fmt.Sprintf("%.0f", float64(bytes)/1e6)
}
