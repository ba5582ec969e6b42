package dev

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"go/build"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

// A builder runs the Go tools for an app. It is for one attempt at a time.
type builder struct {
	// dir has the main package, and root its module's go.mod. Binaries and the tools' own files go into temp.
	dir, root, temp string
	buildFlags      []string
	// generated holds the .templ files as they were when templ last succeeded.
	generated snapshot
}

func newBuilder(ctx context.Context, dir, temp string) (*builder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	b := &builder{dir: dir, temp: temp, buildFlags: []string{"-buildvcs=false"}, generated: snapshot{}}
	output, err := b.run(ctx, dir, "go", "env", "GOMOD", "GOFLAGS")
	if err != nil {
		return nil, err
	}
	goMod, flags, _ := strings.Cut(string(output), "\n")
	// Any other error is one of the source, which the first build will show.
	main, err := build.ImportDir(dir, 0)
	_, empty := errors.AsType[*build.NoGoError](err)
	if filepath.Base(goMod) != "go.mod" || empty || (err == nil && !main.IsCommand()) {
		return nil, fmt.Errorf("%s has no Go app; run this in the folder of its main package, or start one with: satchel new DIR", dir)
	}
	b.root = filepath.Dir(goMod)
	if !strings.Contains(flags, "-ldflags") {
		// Linking is most of a rebuild, and is quicker without what only a debugger reads.
		b.buildFlags = append(b.buildFlags, "-ldflags=-s -w")
	}
	return b, nil
}

// build returns the path of a new binary, which is alone in its folder. An error has the tool's output.
func (b *builder) build(ctx context.Context, sources snapshot) (string, error) {
	if err := b.generate(ctx, sources); err != nil {
		return "", err
	}
	folder, err := os.MkdirTemp(b.temp, "build-")
	if err != nil {
		return "", err
	}
	binary := filepath.Join(folder, filepath.Base(b.dir)+exeSuffix)
	args := append([]string{"build", "-o", binary}, b.buildFlags...)
	if _, err := b.run(ctx, b.dir, "go", args...); err != nil {
		return "", errors.Join(err, os.RemoveAll(folder))
	}
	return binary, nil
}

// generate runs templ if a .templ file has changed since it last did, or lacks its Go file.
func (b *builder) generate(ctx context.Context, sources snapshot) error {
	templates, complete := snapshot{}, true
	// Other modules below the root keep their own generated files. Without one, this matches nothing.
	foreign := []string{"^$"}
	for path, stamp := range sources {
		if name, ok := strings.CutSuffix(path, ".templ"); ok {
			templates[path] = stamp
			_, err := os.Stat(name + "_templ.go")
			complete = complete && err == nil
		} else if dir := filepath.Dir(path); filepath.Base(path) == "go.mod" && isBelow(dir, b.root) {
			foreign = append(foreign, "^"+regexp.QuoteMeta(dir+string(filepath.Separator)))
		}
	}
	if complete && b.generated != nil && maps.Equal(templates, b.generated) {
		return nil
	}
	// A run that fails may have written some files, so none of them counts.
	b.generated = nil
	templ, err := b.findTempl(ctx)
	if err != nil && len(templates) == 0 {
		return nil
	}
	if err != nil {
		return err
	}
	templ = append(templ, "generate", "-path", b.root, "-ignore-pattern", strings.Join(foreign, "|"), "-log-level", "error")
	if _, err := b.run(ctx, b.root, templ[0], templ[1:]...); err != nil {
		return err
	}
	b.generated = templates
	return nil
}

func isBelow(path, dir string) bool { return strings.HasPrefix(path, dir+string(filepath.Separator)) }

// TemplTool is the package of the command templ.
const TemplTool = "github.com/a-h/templ/cmd/templ"

// findTempl returns the command for templ. The module's own comes first, as it fits the library's version.
func (b *builder) findTempl(ctx context.Context) ([]string, error) {
	tools, err := b.run(ctx, b.root, "go", "tool")
	if err != nil {
		return nil, err
	}
	if bytes.Contains(tools, []byte(TemplTool)) {
		return []string{"go", "tool", TemplTool}, nil
	}
	if path, err := exec.LookPath("templ"); err == nil {
		return []string{path}, nil
	}
	return nil, errors.New("the app has .templ files, but not the tool for them; add it with: go get -tool " + TemplTool)
}

// A localPackage is one that the app is built from, and that can change: it is in no module cache.
type localPackage struct {
	Dir           string
	EmbedPatterns []string
	Module        *struct {
		Main    bool
		GoMod   string
		Replace *struct{ Version string }
	}
}

func (b *builder) localPackages(ctx context.Context) (packages []localPackage, err error) {
	output, err := b.run(ctx, b.dir, "go", "list", "-e", "-deps", "-json=Dir,EmbedPatterns,Module", ".")
	if err != nil {
		return nil, err
	}
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p localPackage
		if err := decoder.Decode(&p); err != nil {
			return nil, err
		}
		if m := p.Module; m != nil && p.Dir != "" && (m.Main || (m.Replace != nil && m.Replace.Version == "")) {
			packages = append(packages, p)
		}
	}
	return packages, nil
}

// colours matches what templ writes for a terminal, wherever its output goes.
var colours = regexp.MustCompile(`\x1b\[[\d;]*m`)

// run returns a tool's standard output. If it fails, the error is what it wrote to standard error.
func (b *builder) run(ctx context.Context, dir, tool string, args ...string) ([]byte, error) {
	var stdout, stderr bytes.Buffer
	cmd := command(ctx, dir, tool, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	// An interrupted build leaves its working folder behind.
	cmd.Env = append(cmd.Environ(), "GOTMPDIR="+b.temp)
	err := cmd.Start()
	if errors.Is(err, exec.ErrNotFound) {
		return nil, fmt.Errorf("this needs %s, which is not on the PATH; install it", tool)
	}
	if err == nil {
		err = wait(cmd)
	}
	if said := strings.TrimSpace(stderr.String()); err != nil && said != "" {
		return nil, errors.New(colours.ReplaceAllString(said, ""))
	}
	return stdout.Bytes(), err
}
