package main

import (
	"io"
	"strings"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

func TestFeedReportCountsEachTickForEachSubscriber(t *testing.T) {
	testwait.SkipIfShort(t, "puts a server under load")
	var report strings.Builder
	if err := run(testwait.Context(t), []string{"-subscribers", "4", "-duration", "1s", "-dir", t.TempDir()}, &report, io.Discard); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(report.String(), "| 4 | 40 |") {
		t.Errorf("the report lacks 40 events for 4 subscribers:\n%s", &report)
	}
}
