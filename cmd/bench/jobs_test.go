package main

import (
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

func TestJobsReportHasARowWithAndWithoutWaitingJobs(t *testing.T) {
	testwait.SkipIfShort(t, "puts a queue under load")
	var report strings.Builder
	args := []string{"-jobs", "-rows", "200", "-duration", "1s", "-rounds", "1", "-dir", t.TempDir()}
	if err := run(testwait.Context(t), args, &report, io.Discard); err != nil {
		t.Fatal(err)
	}
	if rows := regexp.MustCompile(`(?m)^\| (0|200) \| [1-9].* \| 0 in 1s \|$`).FindAllString(report.String(), -1); len(rows) != 2 {
		t.Errorf("the report lacks two rows without idle writes:\n%s", &report)
	}
}
