package static

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"mime"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/internal/negotiate"
)

// Files from minCompressed to maxCompressed bytes are compressed, and compressedBytes of the results are kept.
const (
	minCompressed   = 1 << 10
	maxCompressed   = 16 << 20
	compressedBytes = 32 << 20
)

// errChanged reports a file that was written while it was being read.
var errChanged = errors.New("the file has changed")

// A file is an open public file.
type file struct {
	io.ReadSeeker
	name string
	info fs.FileInfo
}

func (h *handler) serve(w http.ResponseWriter, r *http.Request, name string) {
	err := h.send(w, negotiate.Range(r), name)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		h.NotFound(w, r)
	} else if err != nil {
		h.WriteError(w, r, fmt.Errorf("cannot read the public file %s: %w", name, err))
	}
}

// send answers with a file, unless it returns an error.
func (h *handler) send(w http.ResponseWriter, r *http.Request, name string) error {
	opened, err := h.Files.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = opened.Close() }() // it was only read
	content, seeks := opened.(io.ReadSeeker)
	if !seeks {
		http.ServeFileFS(w, r, h.Files, name) // it can be read only once, and so goes as it is
		return nil
	}
	info, err := opened.Stat()
	if err != nil {
		return err
	}
	f := file{ReadSeeker: content, name: name, info: info}
	mediaType, err := f.mediaType()
	if err != nil {
		return err
	}
	version, err := h.versionOf(r.Context(), f)
	if err != nil {
		return err
	}

	header := w.Header()
	header.Set("Content-Type", mediaType)
	header.Set("Etag", version.etag(""))
	out := answer{ResponseWriter: w, immutable: h.isImmutable(name) && !strings.HasPrefix(mediaType, "text/html")}
	if isCompressible(mediaType) && info.Size() >= minCompressed && info.Size() <= maxCompressed {
		header.Add("Vary", "Accept-Encoding")
		if compressed := h.compressedFor(r, f, version); compressed != nil {
			header.Set("Etag", version.etag("-gzip"))
			content, out.gzipLength = bytes.NewReader(compressed), len(compressed)
		}
	}
	http.ServeContent(out, r, name, info.ModTime(), content)
	return nil
}

// compressedFor returns nil if a request is to get the file as it is. A range is always one of that.
func (h *handler) compressedFor(r *http.Request, f file, version digest) []byte {
	if !negotiate.Gzip(r) || r.Header.Get("Range") != "" {
		return nil
	}
	compressed, err := h.compress(r.Context(), f, version)
	if err != nil {
		return nil
	}
	return compressed
}

// compress returns a file's content in gzip. It is made once for each content, and for one file at a time.
func (h *handler) compress(ctx context.Context, f file, version digest) ([]byte, error) {
	return h.compressed.Get(ctx, version.key(), func() ([]byte, int, error) {
		var compressed bytes.Buffer
		compressor, hash := gzip.NewWriter(&compressed), sha256.New()
		if err := f.copyTo(io.MultiWriter(compressor, hash)); err != nil {
			return nil, 0, err
		}
		if digest(hash.Sum(nil)) != version {
			return nil, 0, errChanged
		}
		err := compressor.Close()
		return bytes.Clone(compressed.Bytes()), compressed.Len() + entryBytes, err
	})
}

// An answer gets the headers that depend on the status which [http.ServeContent] chooses.
// Set beforehand, they would also be those of a 412, which a cache might then keep for a year.
type answer struct {
	http.ResponseWriter
	immutable bool
	// gzipLength is zero unless the content is compressed.
	gzipLength int
}

func (w answer) WriteHeader(status int) {
	if w.immutable && status < http.StatusBadRequest {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	if w.gzipLength > 0 && status == http.StatusOK {
		w.Header().Set("Content-Encoding", "gzip")
		w.Header().Set("Content-Length", strconv.Itoa(w.gzipLength))
	}
	w.ResponseWriter.WriteHeader(status)
}

// copyTo writes the whole of the file, as long as it was when it was opened.
func (f file) copyTo(w io.Writer) error {
	if _, err := f.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_, err := io.Copy(w, io.LimitReader(f, f.info.Size()))
	return err
}

// mediaType goes by the file's name, or else by its first bytes.
func (f file) mediaType() (string, error) {
	if byName := mime.TypeByExtension(path.Ext(f.name)); byName != "" {
		return byName, nil
	}
	const sniffed = 512
	start, err := io.ReadAll(io.LimitReader(f, sniffed))
	return http.DetectContentType(start), err
}

func isCompressible(mediaType string) bool {
	kind, _, _ := strings.Cut(mediaType, ";")
	return strings.HasPrefix(kind, "text/") || strings.HasSuffix(kind, "json") || strings.HasSuffix(kind, "xml") ||
		slices.Contains([]string{"application/javascript", "application/wasm", "font/ttf", "font/otf"}, kind)
}
