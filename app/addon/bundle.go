package addon

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/satchel/satchel/app/addon/internal/manifest"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/schema"
)

// kernelVersion is the version that a manifest's "kernel" range must include.
const kernelVersion = "0.2.0"

// The limits on a bundle. Its size is that of its manifest and migrations, unpacked.
const (
	maxBundleBytes = 4 << 20
	maxMigrations  = 1000
)

const (
	manifestFile  = "manifest.json"
	migrationsDir = "migrations"
)

var errTooLarge = crud.Errorf(crud.CodeTooLarge, "the bundle is larger than %d MiB", maxBundleBytes>>20)

// A Bundle is an addon's manifest and migrations, read and checked.
type Bundle struct {
	manifest   *manifest.Manifest
	migrations []schema.Migration
}

// ReadBundle reads manifest.json and migrations/*.sql from a file system, such as
// an [embed.FS]. They may be inside a folder, if it is the only one.
func ReadBundle(fsys fs.FS) (*Bundle, error) {
	root, err := findRoot(fsys)
	if err != nil {
		return nil, err
	}
	fsys = &boundedFS{fsys: root, left: maxBundleBytes}
	data, err := fs.ReadFile(fsys, manifestFile)
	if err != nil {
		return nil, err
	}
	b, err := parseManifest(data)
	if err != nil {
		return nil, err
	}
	b.migrations, err = readMigrations(fsys)
	if err != nil {
		return nil, err
	}
	return b, nil
}

// OpenBundle reads the bundle in a folder or a zip, or a manifest on its own.
func OpenBundle(name string) (*Bundle, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return ReadBundle(os.DirFS(name))
	}
	data, err := io.ReadAll(io.LimitReader(file, maxBundleBytes+1)) // enough to tell that it is too large
	if err != nil {
		return nil, err
	}
	return ParseBundle(data)
}

// ParseBundle reads the content of a zip, or of a manifest on its own.
func ParseBundle(data []byte) (*Bundle, error) {
	switch {
	case len(data) > maxBundleBytes:
		return nil, errTooLarge
	case !bytes.HasPrefix(data, []byte("PK")):
		return parseManifest(data)
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("the zip is damaged (%w); pack it again", err)
	}
	for _, file := range archive.File {
		file.Name = strings.ReplaceAll(file.Name, `\`, "/") // as Windows PowerShell writes them
	}
	return ReadBundle(archive)
}

func parseManifest(data []byte) (*Bundle, error) {
	m, err := manifest.Read(data, kernelVersion)
	if err != nil {
		return nil, fmt.Errorf("the manifest is not valid:\n%w", err)
	}
	return &Bundle{manifest: m}, nil
}

// findRoot returns the folder with the manifest. Zipping or embedding a folder puts it below the top.
func findRoot(fsys fs.FS) (fs.FS, error) {
	const maxDepth = 8
	dir := "."
	for range maxDepth {
		entries, err := fs.ReadDir(fsys, dir)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == manifestFile }) {
			return fs.Sub(fsys, dir)
		}
		folders := slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return !e.IsDir() || isLitter(e.Name()) })
		if len(folders) != 1 {
			break
		}
		dir = path.Join(dir, folders[0].Name())
	}
	return nil, fmt.Errorf("the bundle has no %s; put it at the top", manifestFile)
}

// isLitter reports whether a folder is one that archivers and editors leave behind.
func isLitter(name string) bool { return name == "__MACOSX" || name[0] == '.' }

func readMigrations(fsys fs.FS) ([]schema.Migration, error) {
	entries, err := fs.ReadDir(fsys, migrationsDir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case len(entries) > maxMigrations:
		return nil, fmt.Errorf("the bundle has more than %d migrations", maxMigrations)
	}
	dir, err := fs.Sub(fsys, migrationsDir)
	if err != nil {
		return nil, err
	}
	return schema.ReadMigrations(dir)
}

// Key returns the addon's key.
func (b *Bundle) Key() string { return b.manifest.Key }

// encode returns the bundle as it is stored. JSON has no NUL, which bun could not write.
func (b *Bundle) encode() (row addonRow, err error) {
	text, err := json.Marshal(b.manifest)
	if err != nil {
		return row, err
	}
	migrations, err := json.Marshal(b.migrations)
	if err != nil {
		return row, err
	}
	// A migration's own checksum is the same whatever its line endings.
	summed := slices.Clone(text)
	for _, m := range b.migrations {
		summed = fmt.Appendf(summed, "\n%q %s %t", m.ID, m.Checksum(), m.UpgradeOnly)
	}
	sum := sha256.Sum256(summed)
	row = addonRow{Key: b.Key(), Version: b.manifest.Version, Manifest: string(text), Migrations: string(migrations)}
	row.Checksum = hex.EncodeToString(sum[:])
	return row, nil
}

// bundle undoes encode. It checks the manifest again, as the kernel may have changed.
func (row addonRow) bundle() (*Bundle, error) {
	b, err := parseManifest([]byte(row.Manifest))
	if err != nil {
		return nil, err
	}
	return b, json.Unmarshal([]byte(row.Migrations), &b.migrations)
}

// uncheckedManifest returns the stored manifest, even one that this kernel would refuse.
func (row addonRow) uncheckedManifest() *manifest.Manifest {
	var m manifest.Manifest
	_ = json.Unmarshal([]byte(row.Manifest), &m) // the zero row has none
	return &m
}

// A boundedFS fails once more than some bytes have been read from its files.
type boundedFS struct {
	fsys fs.FS
	left int
}

func (b *boundedFS) ReadDir(name string) ([]fs.DirEntry, error) { return fs.ReadDir(b.fsys, name) }

func (b *boundedFS) Open(name string) (fs.File, error) {
	file, err := b.fsys.Open(name)
	if err != nil {
		return nil, err
	}
	// Readers make room for the size that a file claims, and a zip can claim any.
	if info, err := file.Stat(); err == nil && !info.IsDir() && info.Size() > int64(b.left) {
		return nil, errors.Join(errTooLarge, file.Close())
	}
	return boundedFile{File: file, left: &b.left}, nil
}

type boundedFile struct {
	fs.File
	left *int
}

func (f boundedFile) Read(p []byte) (int, error) {
	n, err := f.File.Read(p)
	*f.left -= n
	if *f.left < 0 {
		return n, errTooLarge
	}
	return n, err
}
