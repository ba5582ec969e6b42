// Package release checks that Satchel still has all that its releases have offered. Tests list the
// exported names, the routes and the flags, and compare them with testdata/release.
package release

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v3"
)

var update = flag.Bool("update", false, "add what is new to the listings in testdata/release")

// Compare fails the test unless the listing at path has just these lines. With
// -update it adds the new ones. It never removes one, as each is a promise.
func Compare(t *testing.T, path string, lines []string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range without(promised, lines) {
		t.Errorf("a release has offered this, so it must stay:\n%s", line)
	}
	added := without(lines, promised)
	if *update {
		all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, added))))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if len(added) > 0 {
		t.Errorf("%s lacks these; if they are to be kept for good, run this test with -update:\n%s", path, strings.Join(added, "\n"))
	}
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

// Flags lists a command and all below it, with each name and variable of their flags.
func Flags(command *cli.Command) []string {
	lines := []string{command.Name}
	for _, f := range command.Flags {
		described := f.(cli.DocGenerationFlag)
		for _, name := range f.Names() {
			lines = append(lines, fmt.Sprintf("%s --%s %s", command.Name, name, described.TypeName()))
		}
		for _, variable := range described.GetEnvVars() {
			lines = append(lines, fmt.Sprintf("%s --%s from $%s", command.Name, f.Names()[0], variable))
		}
	}
	for _, sub := range command.Commands {
		for _, line := range Flags(sub) {
			lines = append(lines, command.Name+" "+line)
		}
	}
	return lines
}
