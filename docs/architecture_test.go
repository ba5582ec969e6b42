package docs_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestTheArchitectureMatchesTheFolders(t *testing.T) {
	page, err := os.ReadFile("architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	order := []string{"cmd", "app", "web", "apidocs", "auth", "crud", "fts"}
	for _, path := range regexp.MustCompile("`(\\w+/[\\w/.*]+)`").FindAllSubmatch(page, -1) {
		if found, _ := filepath.Glob(filepath.Join("..", string(path[1]))); len(found) == 0 {
			t.Errorf("the page names %s, which does not exist", path[1])
		}
	}

	list := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")
	list.Dir = ".."
	listed, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	const module = "github.com/satchel/satchel/"
	// The page describes these with their parents.
	unlisted := regexp.MustCompile(`^(docs|cmd/bench/.*|app/internal/dialect/.*|crud/internal/store/sqlite/.*)$`)
	rank := func(name string) int { return slices.Index(order, strings.Split(name, "/")[0]) }
	for line := range strings.Lines(string(listed)) {
		fields := strings.Fields(line)
		name := strings.TrimPrefix(fields[0], module)
		if !unlisted.MatchString(name) && !strings.Contains(string(page), "`"+name+"`") {
			t.Errorf("the page does not name %s", name)
		}
		for _, imported := range fields[1:] {
			imported, ours := strings.CutPrefix(imported, module)
			if !ours || rank(imported) < 0 {
				continue
			}
			usesCrud := imported == "crud" && (name == "internal/doccache" || name == "internal/pagekit")
			if rank(imported) < rank(name) || (rank(name) < 0 && !usesCrud) {
				t.Errorf("%s imports %s, against the order on the page", name, imported)
			}
		}
	}
}
