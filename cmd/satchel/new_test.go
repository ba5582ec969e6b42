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
		t.Fatalf("%s: %v\n%s", args, err, &stderr)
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

func TestNewGivesOneStaticBinaryThatRunsAlone(t *testing.T) {
	testwait.SkipIfShort(t, "builds a binary")
	for name, source := range map[string]func(*testing.T) string{"path": checkout, "git URL": repository} {
		t.Run(name, func(t *testing.T) {
			dir, empty := filepath.Join(t.TempDir(), "notes"), t.TempDir()
			check(t, scaffold{dir: dir, from: source(t), progress: io.Discard}.create(t.Context()))
			binary := filepath.Join(empty, "notes.exe")
			run(t, dir, "go", "build", "-o", binary, ".")
			check(t, os.RemoveAll(dir))

			checkStatic(t, binary)
			run(t, empty, binary, "user", "add", "ann@example.com", "--role", "owner", "--password-stdin")
			key, url := run(t, empty, binary, "key", "create", "ann@example.com"), serve(t, binary)
			call(t, key, "POST", url+"/api/notes", `{"title": "Running shoes"}`, `"done":false`)
			call(t, key, "GET", url+"/api/notes?q=runs", "", "Running shoes")
			call(t, "", "GET", url+"/", "", "<title>notes</title>")
		})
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

func call(t *testing.T, key, method, url, body, want string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	check(t, err)
	if key != "" {
		request.Header.Set("Authorization", "Bearer "+key)
	}
	response, err := testwait.Client.Do(request)
	check(t, err)
	defer func() { check(t, response.Body.Close()) }()
	if answer, _ := io.ReadAll(response.Body); !strings.Contains(string(answer), want) {
		t.Errorf("%s %s: got %s, want it to have %s", method, url, answer, want)
	}
}

func TestNewLeavesNothingBehindWhenItFails(t *testing.T) {
	for _, c := range []struct{ name, from, want string }{
		{"my notes", checkout(t), "cannot be an app's name"},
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
	release.Compare(t, "../../testdata/release/flags-new.txt", release.Flags(newCommand()))
}
