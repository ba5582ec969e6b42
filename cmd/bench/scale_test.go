package main

import (
	"io"
	"strings"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

func TestScaleReportHasRatiosForEachRequest(t *testing.T) {
	testwait.SkipIfShort(t, "puts a server under load")
	var report strings.Builder
	if err := run(testwait.Context(t), []string{"-scale", "-rows", "200", "-rounds", "1", "-dir", t.TempDir()}, &report, io.Discard); err != nil {
		t.Fatal(err)
	}
	if got := strings.Count(report.String(), "× |"); got != 2*len(probes()) {
		t.Errorf("the report has %d ratios, want %d:\n%s", got, 2*len(probes()), &report)
	}
}
