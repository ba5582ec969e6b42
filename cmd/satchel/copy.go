package main

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// copySatchel copies from a checkout into the app what its builds need. Whatever else lies
// there stays behind: tests and their data, and perhaps databases and binaries.
func (s scaffold) copySatchel(ctx context.Context, checkout string) error {
	files, err := filesToBuild(ctx, checkout)
	if err != nil {
		return err
	}
	for _, name := range files {
		content, err := os.ReadFile(filepath.Join(checkout, name))
		if err != nil {
			return err
		}
		target := filepath.Join(s.dir, copyPath, name)
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(target, content, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// filesToBuild lists the source of a checkout's libraries and of this program, for every system.
func filesToBuild(ctx context.Context, checkout string) ([]string, error) {
	const fields = "ImportPath,GoFiles,CgoFiles,IgnoredGoFiles,EmbedFiles"
	output, err := runIn(ctx, checkout, "go", "list", "-find", "-json="+fields, "./...")
	if err != nil {
		return nil, err
	}
	files := append(companions(checkout, "."), "go.mod", "go.sum")
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p struct {
			ImportPath                                    string
			GoFiles, CgoFiles, IgnoredGoFiles, EmbedFiles []string
		}
		if err := decoder.Decode(&p); err != nil {
			return nil, err
		}
		dir := strings.TrimPrefix(p.ImportPath, module+"/")
		otherProgram := strings.HasPrefix(dir, "cmd/") && !strings.HasPrefix(dir+"/", "cmd/satchel/")
		if otherProgram || strings.Contains(dir, "/node_modules/") {
			continue
		}
		for _, name := range slices.Concat(p.GoFiles, p.CgoFiles, p.IgnoredGoFiles, p.EmbedFiles) {
			if !strings.HasSuffix(name, "_test.go") {
				files = append(files, filepath.Join(dir, name))
				files = append(files, companions(checkout, filepath.Join(dir, filepath.Dir(name)))...)
			}
		}
	}
	slices.Sort(files)
	return slices.Compact(files), nil
}

// companions lists the licences in a folder of a checkout, and its templates, without which templ would delete their Go files.
func companions(checkout, dir string) (files []string) {
	entries, _ := os.ReadDir(filepath.Join(checkout, dir)) // reading its source will fail too
	for _, entry := range entries {
		if name := entry.Name(); !entry.IsDir() && (strings.Contains(name, "LICENSE") || filepath.Ext(name) == ".templ") {
			files = append(files, filepath.Join(dir, name))
		}
	}
	return files
}
