package docs_test

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// imports is what a sample may use without importing it.
var imports = []string{
	"context", "embed", "fmt", "log/slog", "net/http", "os", "testing", "time",
	"crypto/hmac", "crypto/sha256", "encoding/json",
	"github.com/shopspring/decimal",
	"github.com/uptrace/bun",
	"github.com/satchel/satchel/apidocs",
	"github.com/satchel/satchel/app",
	"github.com/satchel/satchel/app/addon",
	"github.com/satchel/satchel/app/apptest",
	"github.com/satchel/satchel/app/jobs",
	"github.com/satchel/satchel/app/mail",
	"github.com/satchel/satchel/auth",
	"github.com/satchel/satchel/crud",
	"github.com/satchel/satchel/crud/query",
	"github.com/satchel/satchel/web",
	"github.com/a-h/templ",
	"github.com/satchel/satchel/crud/schema",
	"github.com/satchel/satchel/crud/sheet",
	"github.com/satchel/satchel/crud/model",
	"github.com/satchel/satchel/crud/dbtest",
	"github.com/satchel/satchel/fts",
}

// given is what a sample may use unless its page declares the name itself.
var given = map[string]string{
	"Note":    "type Note struct { crud.Base; crud.Authored; Title, Body string; Done bool }",
	"a":       "var a *app.App",
	"db":      "var db *crud.DB",
	"ctx":     "var ctx context.Context",
	"mux":     "var mux *http.ServeMux",
	"notes":   "var notes *crud.Resource[Note]",
	"setup":   "var setup func(*app.App) error",
	"publish": "func publish(http.ResponseWriter, *http.Request) {}",
}

var (
	samplePattern = regexp.MustCompile("(?s)```go\n(.*?)```")
	linkPattern   = regexp.MustCompile(`\]\(([^):#]+)(#[^)]*)?\)`)
)

func pages(t *testing.T) map[string]string {
	paths, _ := filepath.Glob("*.md")
	texts := map[string]string{}
	for _, path := range append(paths, "../README.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[path] = string(text)
	}
	return texts
}

func TestSamplesCompile(t *testing.T) {
	files := token.NewFileSet()
	packages := compiled(t, files)
	for path, text := range pages(t) {
		for _, sources := range programs(path, text) {
			var program []*ast.File
			for _, source := range sources {
				file, err := parser.ParseFile(files, path, source, 0)
				if err != nil {
					t.Fatal(err)
				}
				program = append(program, file)
			}
			config := types.Config{Importer: packages, Error: func(err error) {
				// A fragment need not use all that it imports and declares.
				if strings.HasPrefix(sources[0], "package main") || !strings.HasSuffix(strings.Split(err.Error(), ": ")[1], "not used") {
					t.Error(err)
				}
			}}
			_, _ = config.Check("sample", files, program, nil) // config.Error has had the errors
		}
	}
}

// programs returns a page's whole programs, and one more made of its fragments. Each is
// a list of files: a whole test file belongs to the program before it.
func programs(path, text string) (sources [][]string) {
	var fragments strings.Builder
	for _, at := range samplePattern.FindAllStringSubmatchIndex(text, -1) {
		sample := text[at[2]:at[3]]
		located := fmt.Sprintf("\n//line %s:%d\n%s", path, 1+strings.Count(text[:at[2]], "\n"), sample)
		if whole := strings.HasPrefix(sample, "package "); whole && strings.Contains(sample, "\nfunc Test") {
			sources[len(sources)-1] = append(sources[len(sources)-1], sample)
		} else if whole {
			sources = append(sources, []string{sample})
		} else if _, err := parser.ParseFile(token.NewFileSet(), "", "package p\n"+sample, 0); err == nil {
			fragments.WriteString(located)
		} else {
			fragments.WriteString("\nfunc _() error {" + located + "return nil }\n")
		}
	}
	source := "package sample\nimport (\"" + strings.Join(imports, "\"; \"") + "\")\n"
	for name, declaration := range given {
		if !regexp.MustCompile(`(?m)^(type|func|var) ` + name + `\b`).MatchString(fragments.String()) {
			source += declaration + "\n"
		}
	}
	return append(sources, []string{source + fragments.String()})
}

func compiled(t *testing.T, files *token.FileSet) types.Importer {
	list := exec.CommandContext(t.Context(), "go", slices.Concat([]string{"list", "-export", "-f", "{{.ImportPath}}={{.Export}}"}, imports)...)
	list.Stderr = t.Output()
	output, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	exports := map[string]string{}
	for line := range bytes.Lines(output) {
		path, file, _ := strings.Cut(strings.TrimSpace(string(line)), "=")
		exports[path] = file
	}
	return importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
}

func TestLinksLeadSomewhere(t *testing.T) {
	for path, text := range pages(t) {
		for _, link := range linkPattern.FindAllStringSubmatch(samplePattern.ReplaceAllString(text, ""), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), link[1])); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}
