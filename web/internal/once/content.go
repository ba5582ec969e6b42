package once

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
)

// A Content stands for what a form held. It is the same for each sending of the same inputs.
type Content struct {
	Digest [sha256.Size]byte
	// Size is that of the body, which varies a little from one sending to the next.
	Size int64
}

// A Body is that of a request, and works out its [Content] as it is read.
type Body struct {
	io.ReadCloser
	// boundary separates the parts of a multipart body. Browsers choose
	// another for each sending, so it is left out of the digest.
	boundary []byte
	// pending is the end of what has been read, which may be the start of a boundary.
	pending []byte
	hash    hash.Hash
	size    int64
}

// Watch puts a [Body] in the place of a request's own.
func Watch(r *http.Request) *Body {
	_, params, _ := mime.ParseMediaType(r.Header.Get("Content-Type")) // a malformed type has no boundary
	b := &Body{ReadCloser: r.Body, boundary: []byte(params["boundary"]), hash: sha256.New()}
	r.Body = b
	return b
}

func (b *Body) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.size += int64(n)
	if len(b.boundary) == 0 {
		b.hash.Write(p[:n])
		return n, err
	}
	b.pending = append(b.pending, p[:n]...)
	rest := b.pending
	for {
		before, after, found := bytes.Cut(rest, b.boundary)
		if !found {
			break
		}
		b.hash.Write(before)
		rest = after
	}
	sure := max(len(rest)-len(b.boundary)+1, 0)
	b.hash.Write(rest[:sure])
	b.pending = append(b.pending[:0], rest[sure:]...)
	return n, err
}

// Content reads up to limit more bytes, and returns the content of all that has been read. Call it once.
func (b *Body) Content(limit int64) Content {
	_, _ = io.CopyN(io.Discard, b, limit) // a body that is cut short has another digest
	b.hash.Write(b.pending)
	return Content{Digest: [sha256.Size]byte(b.hash.Sum(nil)), Size: b.size}
}

// MaxTypedBytes bounds what [Body.Typed] keeps.
const MaxTypedBytes = 256 << 10

// Typed is what a form held, as far as a page can hold it again.
type Typed struct {
	Values url.Values
	// Encoding is the media type in which it was sent.
	Encoding string
	// Files and Secrets name the inputs whose content has been left out.
	Files, Secrets []string
}

// Partial reports whether anything has been left out.
func (t Typed) Partial() bool { return len(t.Files)+len(t.Secrets) > 0 }

var errTooLarge = errors.New("the form is too large to be kept")

// Typed reads up to limit bytes, and returns the form without its files and secrets.
// It fails if the form is malformed, or if the rest is more than [MaxTypedBytes].
func (b *Body) Typed(limit int64, secrets []string) (typed Typed, err error) {
	if len(b.boundary) > 0 {
		typed, err = readParts(multipart.NewReader(io.LimitReader(b, limit), string(b.boundary)))
		typed.Encoding = "multipart/form-data"
	} else {
		typed.Values, err = readValues(b)
		typed.Encoding = "application/x-www-form-urlencoded"
	}
	for _, name := range secrets {
		if slices.ContainsFunc(typed.Values[name], func(value string) bool { return value != "" }) {
			typed.Secrets = append(typed.Secrets, name)
		}
		typed.Values.Del(name)
	}
	return typed, err
}

func readValues(body io.Reader) (url.Values, error) {
	text, err := readAtMost(body, MaxTypedBytes)
	if err != nil {
		return nil, err
	}
	return url.ParseQuery(text)
}

func readParts(parts *multipart.Reader) (Typed, error) {
	typed := Typed{Values: url.Values{}}
	for room := MaxTypedBytes; ; {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a body that was cut short gives a wrapped one
			return typed, nil
		}
		if err != nil {
			return typed, err
		}
		room -= len(part.FormName()) + 1
		if room < 0 {
			return typed, errTooLarge
		}
		if part.FileName() != "" {
			typed.Files = append(typed.Files, part.FormName())
			continue
		}
		text, err := readAtMost(part, room)
		if err != nil {
			return typed, err
		}
		room -= len(text)
		// A file input that was left empty has a media type, and would come back as text.
		if part.Header.Get("Content-Type") == "" {
			typed.Values.Add(part.FormName(), text)
		}
	}
}

func readAtMost(r io.Reader, limit int) (string, error) {
	content, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err == nil && len(content) > limit {
		err = errTooLarge
	}
	return string(content), err
}
