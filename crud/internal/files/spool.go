package files

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"io"
	"path"
	"strings"
	"unicode"

	"github.com/gabriel-vasile/mimetype"

	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/tempfile"
)

// A Spool is a file that has arrived whole and been checked, and is not stored yet.
type Spool struct {
	model.File
	// Sum is the SHA-256 of the content.
	Sum []byte

	content   *tempfile.File
	thumbnail []byte
}

// headBytes is how much of a file is read to tell its type.
const headBytes = 4096

// Receive copies content to a temporary file. It stops reading as soon as that
// breaks a rule, and returns the [model.Problem]. The caller must close the result.
func Receive(ctx context.Context, name string, content io.Reader, rules Rules, images Images) (*Spool, error) {
	defer budget.Spool(ctx)()
	source := bufio.NewReaderSize(io.LimitReader(spool.Sender{Reader: content}, max(rules.MaxBytes, rules.MaxBytes+1)), headBytes)
	head, err := source.Peek(headBytes)
	if errors.Is(err, spool.ErrCutShort) {
		return nil, err
	}
	s := &Spool{File: model.File{ID: rand.Text()}}
	if s.Type, err = rules.classify(head); err != nil {
		return nil, err
	}
	s.Name = cmp.Or(cleanName(name), "file"+mimetype.Detect(head).Extension())
	if s.content, err = tempfile.New("satchel-upload-"); err != nil {
		return nil, err
	}

	if err := s.fill(ctx, source, rules, images); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// fill copies the content, and works out its size, its hash and its thumbnail.
func (s *Spool) fill(ctx context.Context, source io.Reader, rules Rules, images Images) (err error) {
	hash := sha256.New()
	if s.Size, err = io.Copy(io.MultiWriter(s.content, hash), source); err != nil {
		return err
	}
	if err := rules.CheckSize(s.Size); err != nil {
		return err
	}
	s.Sum = hash.Sum(nil)
	return s.makeThumbnail(ctx, images)
}

// Close removes the temporary file.
func (s *Spool) Close() { s.content.Close() }

func (s *Spool) reader() *io.SectionReader { return io.NewSectionReader(s.content, 0, s.Size) }

// cleanName takes from a name its folders, and the unseen characters that could
// break a header or make one extension look like another.
func cleanName(name string) string {
	const maxBytes, maxExtension = 255, 16
	name = strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			return -1
		}
		return r
	}, name[strings.LastIndexAny(name, `/\`)+1:])
	name = strings.TrimRight(strings.TrimSpace(name), ". ")
	if len(name) <= maxBytes {
		return name
	}
	extension := path.Ext(name)
	if len(extension) > maxExtension {
		extension = ""
	}
	return strings.ToValidUTF8(name[:maxBytes-len(extension)], "") + extension
}
