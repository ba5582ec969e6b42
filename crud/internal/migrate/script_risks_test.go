package migrate

import (
	"slices"
	"strings"
	"testing"
)

func FuzzFindRisks(f *testing.F) {
	f.Add("alter table a rename to b ; drop table if exists b , c . d")
	f.Add("insert into a values ( 1 ) on conflict do update set x = 1 ; update or")
	f.Fuzz(func(t *testing.T, script string) {
		tokens := append(strings.Fields(script), ";", ";", "delete", "from", "last")
		if !slices.ContainsFunc(findRisks(tokens), func(r risk) bool { return r.harm == deletesRows }) {
			t.Errorf("%q hides the statement after it", script)
		}
	})
}
