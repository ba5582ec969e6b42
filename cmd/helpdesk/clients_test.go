package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

// TestDocumentsSatisfyALinterAndATypedClient holds a declared API and an existing
// database's to tools that share no code with ours.
func TestDocumentsSatisfyALinterAndATypedClient(t *testing.T) {
	for name, start := range map[string]func(*testing.T) *apptest.App{
		"helpdesk": func(t *testing.T) *apptest.App { return apptest.New(t, setup) },
		"chinook":  startChinook,
	} {
		t.Run(name, func(t *testing.T) {
			project, a := newNodeProject(t), start(t)
			owner := a.As("owner")
			client, err := os.ReadFile(filepath.Join("testdata", name+".mts"))
			check(t, err)
			project.write("client.mts", client)
			project.write("openapi.json", owner.Get("/api/openapi.json").Want(200).Body)
			project.write("visitor.json", a.Visitor().Get("/api/openapi.json").Want(200).Body)

			project.run(project.tool("redocly"), "lint", "--format=stylish", "openapi.json", "visitor.json")
			project.run(project.tool("openapi-typescript"), "openapi.json", "--output", "api.mts")
			project.run(project.tool("tsc"), "--strict", "--target", "es2022", "--module", "nodenext", "client.mts")
			project.run("node", "client.mjs", a.URL+"/api", owner.Caller.Email, owner.Password)
		})
	}
}

func chinook(t *testing.T) string {
	folder := os.Getenv("SATCHEL_TEST_DATA")
	if folder == "" {
		t.Skip("SATCHEL_TEST_DATA does not name a folder with chinook.sqlite")
	}
	return filepath.Join(folder, "chinook.sqlite")
}

func startChinook(t *testing.T) *apptest.App {
	return apptest.Start(t, app.Config{Existing: true}, app.Settings{DB: dbtest.From(t, chinook(t))}, nil)
}

// A nodeProject is a temporary folder that has the pinned npm packages.
type nodeProject struct {
	t   *testing.T
	dir string
}

func newNodeProject(t *testing.T) nodeProject {
	testwait.SkipIfShort(t, "runs Node.js tools")
	modules, err := filepath.Abs("../../.ci/npm/node_modules")
	check(t, err)
	if _, err := os.Stat(modules); err != nil {
		t.Skip("this test needs Node.js and the packages that `npm ci` installs in .ci/npm")
	}
	p := nodeProject{t: t, dir: t.TempDir()}
	check(t, os.Symlink(modules, filepath.Join(p.dir, "node_modules")))
	return p
}

func (p nodeProject) tool(name string) string {
	return filepath.Join(p.dir, "node_modules", ".bin", name)
}

func (p nodeProject) write(name string, content []byte) {
	check(p.t, os.WriteFile(filepath.Join(p.dir, name), content, 0o600))
}

func (p nodeProject) run(program string, args ...string) {
	p.t.Helper()
	command := exec.CommandContext(testwait.Context(p.t), program, args...)
	command.Dir = p.dir
	command.Env = append(command.Environ(), "REDOCLY_TELEMETRY=off", "REDOCLY_SUPPRESS_UPDATE_NOTICE=true", "NO_COLOR=1")
	if output, err := command.CombinedOutput(); err != nil {
		p.t.Fatalf("%s: %v\n%s", filepath.Base(program), err, output)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
