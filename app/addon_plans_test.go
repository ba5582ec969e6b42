package app_test

import (
	"archive/zip"
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
)

// carelessDesk returns a zip of the sample addon that has lost its trash, and deletes every request.
func carelessDesk(t *testing.T) []byte {
	manifest := strings.Replace(string(must(os.ReadFile(deskAddon+"/manifest.json"))), `"soft_delete": true,`, "", 1)
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	must(io.WriteString(must(archive.Create("manifest.json")), manifest))
	must(io.WriteString(must(archive.Create("migrations/1_tidy.sql")), "DELETE FROM addon_desk.requests"))
	must(io.WriteString(must(archive.Create("migrations/2_look.sql")), "SELECT 1"))
	check(t, archive.Close())
	return data.Bytes()
}

func TestTheCommandsPlanSaysWhatAnUpgradeLoses(t *testing.T) {
	p := stockProgram(t, shopDatabase(t))
	key := p.ownerKey()
	p.run("addon", "install", deskAddon)
	p.serve().want(key, "POST", "/api/requests", `{"title": "a"}`, 201)
	careless := filepath.Join(t.TempDir(), "desk.zip")
	check(t, os.WriteFile(careless, carelessDesk(t), 0o600))
	wantOutput(t, p.run("addon", "plan", careless),
		"1_tidy (destructive, rows at risk: 1)", "2_look (migration)", "Warning: The resource requests no longer has a trash")

	// Without the manifest's change, the migration alone needs consent.
	tidy := t.TempDir()
	check(t, os.CopyFS(tidy, os.DirFS(deskAddon)))
	check(t, os.MkdirAll(filepath.Join(tidy, "migrations"), 0o700))
	check(t, os.WriteFile(filepath.Join(tidy, "migrations", "9_tidy.sql"), []byte("DELETE FROM addon_desk.requests"), 0o600))
	p.refuse("addon install "+tidy, "can delete the rows of")
	p.run("addon", "install", tidy, "--allow-destructive")
}

func TestTheAdminsPlanSaysWhatAnUpgradeLoses(t *testing.T) {
	a := apptest.New(t, notes)
	owner := a.As(auth.Owner)
	first := uploadAddon(t, owner, string(must(os.ReadFile(deskAddon+"/manifest.json")))).Want(200).Body
	owner.With("Content-Type", "application/x-www-form-urlencoded").Post(addonsPage+"/install", hiddenInputs(first))
	owner.Post("/api/requests", `{"title": "a"}`).Want(201)
	wantOutput(t, string(uploadAddon(t, owner, string(carelessDesk(t))).Want(200).Body),
		`1_tidy <span class="badge red">destructive`, `2_look <span class="badge amber">`, "can delete the rows of", "no longer has a trash")
}
