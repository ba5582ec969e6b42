package app_test

import (
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
)

func TestOpenAPINamesTheDatabaseThatItCannotFind(t *testing.T) {
	_, err := stockProgram(t, filepath.Join(t.TempDir(), "mistyped.db")).try("openapi")
	if !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "mistyped.db") {
		t.Errorf("got %v, want an error that names the missing file", err)
	}
}
