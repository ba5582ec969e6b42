package main

import (
	"bytes"
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/cmd/satchel/internal/dev"
)

//go:embed all:template
var templates embed.FS

func newCommand() *cli.Command {
	return &cli.Command{
		Name:        "new",
		Usage:       "start a Go app that builds to one binary",
		ArgsUsage:   "DIR",
		Description: "Example: satchel new notes --from ~/src/satchel",
		Flags: []cli.Flag{&cli.StringFlag{
			Name: "from", Sources: cli.EnvVars("SATCHEL_FROM"),
			Usage: "copy Satchel's source into the app from a `PATH` or a git URL, rather than use its published module",
		}},
		Action: func(ctx context.Context, command *cli.Command) error {
			if command.NArg() != 1 {
				return errors.New("name the folder to create, as in: satchel new notes")
			}
			s := scaffold{dir: command.Args().First(), from: command.String("from"), progress: command.Root().ErrWriter}
			if err := s.create(ctx); err != nil {
				return err
			}
			_, err := fmt.Fprintf(command.Root().Writer, "Created %s. To start it:\n\n  cd %[1]s\n  go tool satchel dev\n\n"+
				"The first time, Go compiles for a few minutes before it prints anything.\n", s.dir)
			return err
		},
	}
}

// A scaffold is an app that is being created.
type scaffold struct {
	dir, from string
	progress  io.Writer
}

var namePattern = regexp.MustCompile(`^[A-Za-z][\w-]*$`)

// create makes the whole app, or leaves the folder as it found it.
func (s scaffold) create(ctx context.Context) (err error) {
	if s.dir, err = filepath.Abs(s.dir); err != nil {
		return err
	}
	name := filepath.Base(s.dir)
	if !namePattern.MatchString(name) {
		return fmt.Errorf("%q cannot be an app's name; use letters, digits, - and _, and start with a letter", name)
	}
	if name == "public" || name == "third_party" {
		return fmt.Errorf("%q cannot be an app's name, as its binary would take the place of the app's folder of that name", name)
	}
	entries, err := os.ReadDir(s.dir)
	existed := err == nil
	if len(entries) > 0 {
		return fmt.Errorf("%s is not empty; choose a new folder", s.dir)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := s.fill(ctx, name); err != nil {
		return errors.Join(err, s.undo(existed))
	}
	return nil
}

func (s scaffold) fill(ctx context.Context, name string) error {
	if err := s.writeFiles(name); err != nil {
		return err
	}
	if err := s.run(ctx, "go", "mod", "init", "example.com/"+name); err != nil {
		return err
	}
	if err := s.requireSatchel(ctx); err != nil {
		return err
	}
	// As tools of the module, both need no installing, and have the versions that the app is built with.
	if err := s.run(ctx, "go", "mod", "edit", "-tool="+module+"/cmd/satchel", "-tool="+dev.TemplTool); err != nil {
		return err
	}
	return s.run(ctx, "go", "mod", "tidy")
}

func (s scaffold) undo(keepFolder bool) error {
	if !keepFolder {
		return os.RemoveAll(s.dir)
	}
	entries, err := os.ReadDir(s.dir)
	for _, entry := range entries {
		err = errors.Join(err, os.RemoveAll(filepath.Join(s.dir, entry.Name())))
	}
	return err
}

func (s scaffold) writeFiles(name string) error {
	// An image's name can have no capitals.
	fill := strings.NewReplacer("{{.Name}}", name, "{{.Image}}", strings.ToLower(name))
	return fs.WalkDir(templates, "template", func(source string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		target := filepath.Join(s.dir, strings.TrimSuffix(strings.TrimPrefix(source, "template"), ".tmpl"))
		if entry.IsDir() {
			return os.MkdirAll(target, 0o755)
		}
		content, err := templates.ReadFile(source)
		if err != nil {
			return err
		}
		return os.WriteFile(target, []byte(fill.Replace(string(content))), 0o644)
	})
}

// run runs a tool in the app's folder, and shows its output only if it fails.
func (s scaffold) run(ctx context.Context, tool string, args ...string) error {
	fmt.Fprintln(s.progress, tool, args[0], args[1])
	_, err := runIn(ctx, s.dir, tool, args...)
	return err
}

// runIn returns the standard output of a tool that it runs in a folder.
func runIn(ctx context.Context, dir, tool string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, tool, args...)
	command.Dir, command.Stderr = dir, &stderr
	command.Env = append(command.Environ(), "GOWORK=off")
	output, err := command.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return nil, fmt.Errorf("this needs %s, which is not on the PATH; install it", tool)
	}
	if err != nil {
		return nil, fmt.Errorf("%s %s failed: %w\n%s", tool, args[0], err, bytes.TrimSpace(stderr.Bytes()))
	}
	return output, nil
}
