package main

import (
	"testing"

	"github.com/satchel/satchel/cmd/bench/internal/archive"
)

func TestWritesToWholeTablesTakeLessMemoryThanTheirRows(t *testing.T) {
	const rows = 2000
	c, err := seedArchive(t.Context(), t.TempDir(), rows)
	if err != nil {
		t.Fatal(err)
	}
	for _, write := range largeWrites {
		_, before, after, err := write.measure(t.Context(), c, rows)
		switch {
		case err != nil:
			t.Errorf("%s: %v", write.title, err)
		case after == 0:
			t.Skip("this system does not tell a process's peak memory")
		case after-before > rows*archive.RowBytes:
			t.Errorf("%s took the server from %s to %s MB", write.title, megabytes(before), megabytes(after))
		}
	}
}
