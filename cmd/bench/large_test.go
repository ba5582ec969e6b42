package main

import (
	"strings"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

func TestWritesToWholeTablesTakeAFixedAmountOfMemory(t *testing.T) {
	testwait.SkipIfShort(t, "puts a server under load")
	const rows = 2000
	t.Setenv("GOGC", "") // the servers would take it in place of their own pace
	c, err := seedArchive(t.Context(), t.TempDir(), rows)
	if err != nil {
		t.Fatal(err)
	}
	for _, write := range largeWrites {
		// Kept in memory, these 100 MB of rows would take far more.
		allowed := int64(50e6)
		if strings.HasPrefix(write.title, "Bulk") {
			allowed = 150e6 // the change log's tail, the search index and the hook's rows have their buffers
		}
		_, before, after, err := write.measure(testwait.Context(t), c, rows)
		switch {
		case err != nil:
			t.Errorf("%s: %v", write.title, err)
		case after == 0:
			t.Skip("this system does not tell a process's peak memory")
		case after-before > allowed:
			t.Errorf("%s took the server from %s to %s MB", write.title, megabytes(before), megabytes(after))
		}
	}
}
