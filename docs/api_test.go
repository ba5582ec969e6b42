package docs_test

import (
	"fmt"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/satchel/satchel/internal/release"
)

// publicPackages returns the folder of each package that another module can import, by its path.
func publicPackages(t *testing.T) map[string]string {
	output, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}={{.Dir}}{{end}}`, "../...").Output()
	if err != nil {
		t.Fatal(err)
	}
	folders := map[string]string{}
	for line := range strings.Lines(string(output)) {
		if path, folder, _ := strings.Cut(strings.TrimSpace(line), "="); !strings.Contains(path, "/internal/") && !strings.Contains(path, "/node_modules/") {
			folders[path] = folder
		}
	}
	return folders
}

func TestTheAPIIsAsReleased(t *testing.T) {
	packages := compiled(t, token.NewFileSet())
	var lines []string
	for path := range publicPackages(t) {
		p, err := packages.Import(path)
		if err != nil {
			t.Fatalf("%v; add %s to imports", err, path)
		}
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				for _, line := range describe(object) {
					lines = append(lines, p.Name()+"."+name+line)
				}
			}
		}
	}
	release.Compare(t, "../testdata/release/api.txt", lines)
}

// describe says what a program can rely on in a declaration. Each line is to follow its name.
func describe(object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf(" const %s = %s", spell(object.Type()), object.Val().ExactString())}
	case *types.TypeName:
		if object.IsAlias() {
			return []string{" = " + spell(types.Unalias(object.Type()))}
		}
		return describeType(object.Type().(*types.Named))
	}
	return []string{" " + spell(object.Type())}
}

func describeType(named *types.Named) (lines []string) {
	kind := spell(named.Underlying())
	if fields, ok := named.Underlying().(*types.Struct); ok {
		kind = "struct"
		// A new field can take this away, an unexported one too.
		if types.Comparable(named) {
			lines = append(lines, " is comparable")
		}
		for i := range fields.NumFields() {
			if field := fields.Field(i); field.Exported() {
				lines = append(lines, strings.TrimRight(fmt.Sprintf(".%s %s %s", field.Name(), spell(field.Type()), fields.Tag(i)), " "))
			}
		}
	}
	for method := range types.NewMethodSet(types.NewPointer(named)).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, "."+method.Obj().Name()+" "+spell(method.Type()))
		}
	}
	return append(lines, " type"+typeParameters(named.TypeParams())+" "+kind)
}

// spell writes a type. A function's parameters have no names, as no caller relies on those.
func spell(t types.Type) string {
	signature, ok := t.(*types.Signature)
	if !ok {
		return types.TypeString(t, (*types.Package).Name)
	}
	list := func(tuple *types.Tuple, variadic bool) string {
		var spelt []string
		for v := range tuple.Variables() {
			spelt = append(spelt, spell(v.Type()))
		}
		if last := len(spelt) - 1; variadic {
			spelt[last] = "..." + strings.TrimPrefix(spelt[last], "[]")
		}
		return "(" + strings.Join(spelt, ", ") + ")"
	}
	head := "func" + typeParameters(signature.TypeParams()) + list(signature.Params(), signature.Variadic())
	return strings.TrimSuffix(head+" "+list(signature.Results(), false), " ()")
}

func typeParameters(parameters *types.TypeParamList) (spelt string) {
	for p := range parameters.TypeParams() {
		spelt += fmt.Sprintf("[%s %s]", p.Obj().Name(), spell(p.Constraint()))
	}
	return strings.ReplaceAll(spelt, "][", ", ")
}

func TestEachPublicPackageHasAnExample(t *testing.T) {
	for path, folder := range publicPackages(t) {
		if text, err := os.ReadFile(filepath.Join(folder, "example_test.go")); err != nil || !strings.Contains(string(text), "\nfunc Example") {
			t.Errorf("%s has no example in example_test.go", path)
		}
	}
}
