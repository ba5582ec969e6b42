// Package jsonstream sends a JSON answer while it is being encoded, so that its memory does not grow with it.
package jsonstream

import (
	"database/sql/driver"
	"net/http"
	"strconv"
	"sync"
	"unicode/utf8"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

const (
	// An answer up to partBytes is sent in one piece, with its length.
	partBytes = 128 << 10
	// maxPooledBuffer keeps one large value from holding its memory for good.
	maxPooledBuffer = 512 << 10
)

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// A Stream takes the parts of an answer from the buffer to which it is being appended.
// A nil Stream takes nothing, and so leaves the whole in the buffer.
type Stream struct {
	w      http.ResponseWriter
	status int
	begun  bool
}

// Send answers with what encode appends.
func Send(w http.ResponseWriter, status int, encode func(dst []byte, s *Stream) []byte) {
	buffer, s := buffers.Get().(*[]byte), &Stream{w: w, status: status}
	*buffer = append(encode((*buffer)[:0], s), '\n')
	if !s.begun {
		w.Header().Set("Content-Length", strconv.Itoa(len(*buffer)))
	}
	s.write(*buffer)
	if cap(*buffer) <= maxPooledBuffer {
		buffers.Put(buffer)
	}
}

func (s *Stream) write(part []byte) {
	if !s.begun {
		s.begun = true
		s.w.Header().Set("Content-Type", "application/json")
		s.w.Header().Set("X-Content-Type-Options", "nosniff")
		s.w.WriteHeader(s.status)
	}
	_, _ = s.w.Write(part) // it fails only if the client has gone
}

// Drain sends the buffer if it has grown long, and returns what to go on appending to.
func (s *Stream) Drain(dst []byte) []byte {
	if s == nil || len(dst) < partBytes {
		return dst
	}
	s.write(dst)
	return dst[:0]
}

// AppendStored is [values.AppendStored] and then Drain. A long text, which escapes can make six times as long, goes in parts.
func (s *Stream) AppendStored(dst []byte, f *model.Field, stored driver.Value) []byte {
	const textPart = partBytes / 4
	text, _ := stored.(string)
	if len(text) <= textPart || f.Kind != model.KindText {
		return s.Drain(values.AppendStored(dst, f, stored))
	}
	dst = append(dst, '"')
	for text != "" {
		end := min(textPart, len(text))
		for i := 1; i < utf8.UTFMax && end < len(text) && !utf8.RuneStart(text[end]); i++ {
			end++
		}
		dst = s.Drain(values.AppendEscaped(dst, text[:end]))
		text = text[end:]
	}
	return append(dst, '"')
}
