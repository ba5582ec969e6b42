package main

import (
	"io"
	"strings"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

func TestSheetsReportHasARowForEachTransfer(t *testing.T) {
	var report strings.Builder
	if err := run(testwait.Context(t), []string{"-sheets", "-rows", "300", "-dir", t.TempDir()}, &report, io.Discard); err != nil {
		t.Fatal(err)
	}
	for _, transfer := range transfers {
		if !strings.Contains(report.String(), "| "+transfer.title+" | ") {
			t.Errorf("the report lacks %q:\n%s", transfer.title, &report)
		}
	}
	if !strings.Contains(report.String(), "the slowest write beside it") {
		t.Errorf("the report lacks the import in parts:\n%s", &report)
	}
}
