// Package spool keeps data of any size for a while: in memory if it is small, and
// otherwise in a temporary file.
package spool

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/satchel/satchel/internal/tempfile"
)

// memoryBytes is the most that a spool keeps in memory.
const memoryBytes = 2 << 20

// A Spool is written at its end, and read anywhere. The zero Spool is empty and
// ready. It must be closed, and is for one goroutine at a time.
type Spool struct {
	// file has the first stored bytes, and tail the rest.
	file   *tempfile.File
	stored int64
	tail   []byte
}

// Size returns the number of bytes that have been written.
func (s *Spool) Size() int64 { return s.stored + int64(len(s.tail)) }

func (s *Spool) Write(p []byte) (int, error) {
	if len(s.tail)+len(p) <= memoryBytes {
		s.tail = append(s.tail, p...)
		return len(p), nil
	}
	if err := s.spill(p); err != nil {
		return 0, fmt.Errorf("cannot write a temporary file; set TMPDIR to a folder with room: %w", err)
	}
	return len(p), nil
}

// spill moves the tail to the file, and then writes p there.
func (s *Spool) spill(p []byte) (err error) {
	if s.file == nil {
		if s.file, err = tempfile.New("satchel-spool-"); err != nil {
			return err
		}
	}
	for _, part := range [][]byte{s.tail, p} {
		if _, err := s.file.Write(part); err != nil {
			return err
		}
	}
	s.stored, s.tail = s.Size()+int64(len(p)), s.tail[:0]
	return nil
}

// ReadAt implements [io.ReaderAt].
func (s *Spool) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < s.stored {
		if n, err = s.file.ReadAt(p[:min(int64(len(p)), s.stored-offset)], offset); err != nil {
			return n, err
		}
	}
	if from := offset + int64(n) - s.stored; from >= 0 && from < int64(len(s.tail)) {
		n += copy(p[n:], s.tail[from:])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Reader returns a reader of all that has been written so far.
func (s *Spool) Reader() *io.SectionReader { return io.NewSectionReader(s, 0, s.Size()) }

// Add writes a record, for [Spool.Records] to give back.
func (s *Spool) Add(record []byte) error {
	s.tail = binary.AppendUvarint(s.tail, uint64(len(record)))
	_, err := s.Write(record)
	return err
}

// Records yields what was added, in order. Each record is valid until the next.
func (s *Spool) Records() iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		var record []byte
		for r := bufio.NewReaderSize(s.Reader(), 64<<10); ; {
			size, err := binary.ReadUvarint(r)
			if errors.Is(err, io.EOF) {
				return
			}
			if err == nil {
				record = slices.Grow(record[:0], int(size))[:size]
				_, err = io.ReadFull(r, record)
			}
			if !yield(record, err) || err != nil {
				return
			}
		}
	}
}

// ErrCutShort is wrapped by the error for a source that could not be read to its end.
var ErrCutShort = errors.New("the file did not arrive whole")

// Receive returns the rest of a source as something that can be read at any offset. A file is
// used where it is. Of a stream, the spool takes a copy, which ends one byte past the limit.
func (s *Spool) Receive(source io.Reader, limit int64) (*io.SectionReader, error) {
	if file, ok := source.(seekableFile); ok {
		start, startErr := file.Seek(0, io.SeekCurrent)
		end, endErr := file.Seek(0, io.SeekEnd)
		if startErr == nil && endErr == nil { // a pipe has the methods, and they fail
			return io.NewSectionReader(file, start, end-start), nil
		}
	}
	if _, err := io.Copy(s, io.LimitReader(Sender{source}, limit+1)); err != nil {
		return nil, err
	}
	return s.Reader(), nil
}

type seekableFile interface {
	io.ReaderAt
	io.Seeker
}

// A Sender marks its reader's errors with [ErrCutShort], to tell them from those of the disk.
type Sender struct{ io.Reader }

func (s Sender) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped one is a body that was cut short
		err = fmt.Errorf("%w: %w", ErrCutShort, err)
	}
	return n, err
}

// Close discards the data.
func (s *Spool) Close() {
	if s.file != nil {
		s.file.Close()
	}
	*s = Spool{}
}
