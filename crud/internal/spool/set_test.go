package spool_test

import (
	"strconv"
	"testing"

	"github.com/satchel/satchel/crud/internal/spool"
)

func TestASetKnowsItsMembersBeyondWhatFitsInMemory(t *testing.T) {
	var set spool.Set
	defer set.Close()
	for _, want := range []bool{true, false} {
		for i := range 140_000 {
			if isNew, err := set.Add([]byte(strconv.Itoa(i))); err != nil || isNew != want {
				t.Fatalf("adding %d gave %t and %v, want %t", i, isNew, err, want)
			}
		}
	}
}
