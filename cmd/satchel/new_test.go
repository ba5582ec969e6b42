package main

import (
	"bufio"
	"debug/elf"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/satchel/satchel/internal/release"
	"github.com/satchel/satchel/internal/testwait"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func run(t *testing.T, dir string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), args[0], args[1:]...)
	command.Dir, command.Stdin = dir, strings.NewReader("correct horse\n")
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off")
	var stderr strings.Builder
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", args, err, stdout, &stderr)
	}
	return strings.TrimSpace(string(stdout))
}

func checkout(t *testing.T) string {
	root, err := filepath.Abs("../..")
	check(t, err)
	return root
}

// repository returns the URL of a git repository that has the checkout as it stands.
func repository(t *testing.T) string {
	if _, err := exec.LookPath("git"); err != nil {
		t.Skip("git is not on the PATH")
	}
	dir := t.TempDir()
	run(t, dir, "git", "init", "--quiet")
	run(t, dir, "git", "--work-tree", checkout(t), "add", "--all")
	run(t, dir, "git", "-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false", "commit", "--quiet", "-m", "Add all")
	return "file://" + filepath.ToSlash(dir)
}

// newApp returns the folder of a new app "notes".
func newApp(t *testing.T, from string) string {
	dir := filepath.Join(t.TempDir(), "notes")
	check(t, scaffold{dir: dir, from: from, progress: io.Discard}.create(t.Context()))
	return dir
}

// Satchel is compiled anew for each folder that has a copy of it, so one app serves for all that must be built.
func TestANewApp(t *testing.T) {
	testwait.SkipIfShort(t, "builds binaries")
	dir, empty := filepath.Join(t.TempDir(), "notes"), t.TempDir()
	binary := filepath.Join(empty, "notes")
	source := repository(t)
	check(t, os.Rename(newApp(t, source), dir))
	check(t, os.RemoveAll(strings.TrimPrefix(source, "file://")))

	t.Run("is the same from a checkout as from a git URL", func(t *testing.T) {
		run(t, empty, "git", "diff", "--no-index", "--stat", "--exit-code", dir, newApp(t, checkout(t)))
	})
	t.Run("passes its test", func(t *testing.T) {
		if said := run(t, dir, "go", "test", "-vet=off", "."); !strings.HasPrefix(said, "ok") {
			t.Errorf("go test says %s", said)
		}
	})
	t.Run("builds as its Dockerfile says to one static binary that runs alone", func(t *testing.T) {
		dockerfile, err := os.ReadFile(filepath.Join(dir, "Dockerfile"))
		check(t, err)
		build := regexp.MustCompile(`CGO_ENABLED=0 go build .*`).FindString(string(dockerfile))
		run(t, dir, "sh", "-c", strings.Replace(build, "/out/bin/", "'"+empty+"'/", 1))

		checkStatic(t, binary)
		run(t, empty, binary, "user", "add", "ann@example.com", "--role", "owner", "--password-stdin")
		key, url := run(t, empty, binary, "key", "create", "ann@example.com"), serve(t, binary)
		call(t, key, "POST", url+"/api/notes", `{"title": "Running shoes"}`, `"done":false`)
		call(t, key, "GET", url+"/api/notes?q=runs", "", "Running shoes")
		call(t, "", "GET", url+"/", "", "<title>notes</title>")
	})
	t.Run("is served by dev", func(t *testing.T) { checkDev(t, dir, binary) })
	t.Run("keeps its data out of git and Docker", func(t *testing.T) { checkIgnored(t, dir, binary) })
}

// checkIgnored has the app make its files, and checks that git ignores those and no others.
func checkIgnored(t *testing.T, dir, binary string) {
	run(t, dir, "git", "init", "--quiet")
	status := func(flags ...string) string {
		return run(t, dir, append([]string{"git", "-c", "core.excludesFile=", "ls-files", "--others"}, flags...)...)
	}
	databases, err := filepath.Glob(filepath.Join(dir, "*.db*"))
	check(t, err)
	for _, path := range databases {
		check(t, os.RemoveAll(path))
	}
	source := status()

	run(t, dir, binary, "user", "add", "bob@example.com", "--role", "owner", "--password-stdin")
	run(t, dir, binary, "restore", run(t, dir, binary, "backup"))
	run(t, dir, binary, "user", "add", "cy@example.com", "--role", "owner", "--password-stdin", "--read-only")
	// These last only while a server runs, or take a certificate authority or PostgreSQL.
	for _, name := range []string{
		"notes", "notes.db-wal", "notes.db-shm", "notes.db-lock-0123abcd", "notes.db.satchel-wal", "notes.db.certs/acme_account+key",
		"shop.certs/example.com", "shop.backups/shop_manual", "shop.satchel", ".satchel-draft-1/copy", "data/shop.sqlite-wal",
	} {
		check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		check(t, os.WriteFile(filepath.Join(dir, name), nil, 0o600))
	}
	if status("--exclude-standard") != source {
		t.Errorf("git ignores just these:\n%s", status("--exclude-standard", "--ignored"))
	}
	// Git reads these patterns as Docker does, except that it looks for a bare name in every folder.
	if status("--exclude-from=.dockerignore") != strings.Replace(source, "Dockerfile\n", "", 1) {
		t.Errorf("Docker ignores just these:\n%s", status("--exclude-from=.dockerignore", "--ignored"))
	}
}

func checkStatic(t *testing.T, binary string) {
	if runtime.GOOS != "linux" {
		return
	}
	file, err := elf.Open(binary)
	check(t, err)
	defer func() { check(t, file.Close()) }()
	if libraries, err := file.ImportedLibraries(); err != nil || len(libraries) > 0 {
		t.Errorf("the binary needs %v (%v)", libraries, err)
	}
}

// serve starts a binary in its own folder, and returns its URL.
func serve(t *testing.T, binary string) string {
	command := exec.CommandContext(testwait.Context(t), binary, "--addr", "127.0.0.1:0")
	command.Dir = filepath.Dir(binary)
	stdout, err := command.StdoutPipe()
	check(t, err)
	check(t, command.Start())
	t.Cleanup(func() { _ = command.Wait() }) // the end of the test has killed it
	line, err := bufio.NewReader(stdout).ReadString('\n')
	check(t, err)
	return strings.TrimSuffix(strings.Fields(line)[1], "/api/")
}

func call(t *testing.T, key, method, url, body, want string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	check(t, err)
	if key != "" {
		request.Header.Set("Authorization", "Bearer "+key)
	}
	response, err := testwait.Client.Do(request)
	check(t, err)
	defer func() { check(t, response.Body.Close()) }()
	answer, _ := io.ReadAll(response.Body)
	if !strings.Contains(string(answer), want) {
		t.Errorf("%s %s: got %s, want it to have %s", method, url, answer, want)
	}
	return string(answer)
}

func TestNewLeavesNothingBehindWhenItFails(t *testing.T) {
	for _, c := range []struct{ name, from, want string }{
		{"my notes", checkout(t), "cannot be an app's name"},
		{"public", checkout(t), "cannot be an app's name"},
		{"notes", t.TempDir(), "neither a git URL nor a folder with Satchel's go.mod"},
		{"notes", "file://" + filepath.ToSlash(t.TempDir()), "git"},
	} {
		dir := filepath.Join(t.TempDir(), c.name)
		if err := (scaffold{dir: dir, from: c.from, progress: io.Discard}).create(t.Context()); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v gave %v", c, err)
		}
		if _, err := os.Stat(dir); !os.IsNotExist(err) {
			t.Errorf("%+v left the folder", c)
		}
	}
}

func TestNewDoesNotTouchAFolderThatIsInUse(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "notes")
	check(t, os.MkdirAll(filepath.Join(dir, "mine"), 0o700))
	err := scaffold{dir: dir, from: checkout(t), progress: io.Discard}.create(t.Context())
	if left, _ := fs.Glob(os.DirFS(dir), "*"); err == nil || len(left) != 1 || left[0] != "mine" {
		t.Errorf("got %v, and the folder has %v", err, left)
	}
}

func TestTheFlagsAreAsReleased(t *testing.T) {
	release.Compare(t, "../../testdata/release/flags-new.txt", append(release.Flags(newCommand()), release.Flags(devCommand())...))
}
