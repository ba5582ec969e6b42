package main

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

func TestAnImportInPartsGoesOnAfterItsProcessIsKilled(t *testing.T) {
	testwait.SkipIfShort(t, "kills a process")
	const rows = 6000
	desk := installation{t: t, url: dbtest.New(t)}
	desk.say("user", "add", "owner@example.com", "--role", "owner", "--password-stdin")
	server := desk.start()
	server.await(t)
	server.key = desk.say("key", "create", "owner@example.com")

	// Comments have no unique field, so nothing but the import keeps a row from coming twice.
	ticket := server.call("GET", "/tickets", "", "").Items[0].ID
	path := filepath.Join(t.TempDir(), "comments.csv")
	if err := os.WriteFile(path, []byte("ticket_id,body\n"+numbered(rows, ticket+",imported %d", "\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	args := []string{"import", "comments", path, "--org", "default", "--parts"}
	first := desk.helpdesk(t.Context(), args...)
	if err := first.Start(); err != nil {
		t.Fatal(err)
	}
	testwait.Until(t, "the first part", func() bool { return len(server.call("GET", "/comments?q=imported", "", "").Items) > 0 })
	wantStatus(t, server.call("POST", "/tags", `{"name": "meanwhile"}`, ""), http.StatusCreated)
	_ = first.Process.Kill() // it may have finished
	_ = first.Wait()

	desk.say(args...)
	seen := map[string]int{}
	for line := range strings.Lines(desk.say("export", "comments", "--query", "select=body") + "\n") {
		if strings.HasPrefix(line, "imported ") {
			seen[line]++
		}
	}
	for n := range rows {
		if line := fmt.Sprintf("imported %d\n", n); seen[line] != 1 {
			t.Fatalf("%q is there %d times", line, seen[line])
		}
	}
}
