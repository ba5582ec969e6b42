package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"
)

const (
	module = "github.com/satchel/satchel"
	// copyPath is where an app keeps Satchel, if that has not come from the published module.
	copyPath = "./third_party/satchel"
)

// requireSatchel makes the app's module depend on Satchel.
func (s scaffold) requireSatchel(ctx context.Context) error {
	if s.from == "" {
		if err := s.run(ctx, "go", "get", module+"@"+ownVersion()); err != nil {
			return fmt.Errorf("%w\nif the module cannot be fetched, name a checkout or a git URL with --from", err)
		}
		return nil
	}
	if err := s.fetch(ctx); err != nil {
		return err
	}
	return s.run(ctx, "go", "mod", "edit", "-require="+module+"@v0.0.0", "-replace="+module+"="+copyPath)
}

// ownVersion returns the version of Satchel that this program was installed from.
func ownVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Sum != "" {
		return info.Main.Version
	}
	return "latest"
}

var gitURLPattern = regexp.MustCompile(`^\w[\w+.-]*://|^[\w.-]+@[\w.-]+:|\.git/?$`)

// fetch copies Satchel's source into the app, which then builds wherever its folder is taken.
func (s scaffold) fetch(ctx context.Context) (err error) {
	source, err := filepath.Abs(s.from)
	if err != nil {
		return err
	}
	if isSatchel(source) {
		return s.copySatchel(ctx, source)
	}
	if !gitURLPattern.MatchString(s.from) {
		return fmt.Errorf("--from %s is neither a git URL nor a folder with Satchel's go.mod", s.from)
	}
	if _, err := os.Stat(source); err != nil {
		source = s.from
	}
	clone, err := os.MkdirTemp("", "satchel-clone-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(clone)) }()
	if err := s.run(ctx, "git", "clone", "--quiet", "--depth=1", "--", source, clone); err != nil {
		return err
	}
	if !isSatchel(clone) {
		return fmt.Errorf("the repository at %s is not Satchel's", s.from)
	}
	return s.copySatchel(ctx, clone)
}

func isSatchel(dir string) bool {
	content, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	first, _, _ := strings.Cut(string(content), "\n")
	return err == nil && strings.TrimSpace(first) == "module "+module
}
