package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/satchel/satchel/internal/i18n"
)

const byteOrderMark = "\ufeff"

// decode finds a file's encoding, and returns a function that reads it as UTF-8 from its start.
func (f *File) decode(content *io.SectionReader) (text func() io.Reader, err error) {
	raw := func() io.Reader { return io.NewSectionReader(content, 0, content.Size()) }
	start, err := io.ReadAll(io.LimitReader(raw(), 512))
	if err != nil {
		return nil, err
	}
	charset, marked := wideEncoding(start), bytes.HasPrefix(start, []byte(byteOrderMark))
	if charset == nil && !marked && f.options.Encoding != "" {
		if charset, err = htmlindex.Get(f.options.Encoding); err != nil {
			return nil, newError("sheet.unknown_encoding", i18n.Text("encoding", quote(f.options.Encoding))).fixedBy(optionEncoding)
		}
	}
	if charset != nil && charset != utf16.UTF8 {
		text = func() io.Reader { return withoutMark(charset.NewDecoder().Reader(raw())) }
		return text, checkDecoded(text())
	}
	if bytes.IndexByte(start, 0) >= 0 {
		return nil, notText()
	}
	line, mixed, err := firstInvalidLine(raw())
	switch {
	case err != nil || line == 0:
		return func() io.Reader { return withoutMark(raw()) }, err
	case mixed || charset != nil:
		return nil, newError("sheet.not_utf8", i18n.Text("line", strconv.Itoa(line))).fixedBy(optionEncoding)
	}
	text = func() io.Reader { return charmap.Windows1252.NewDecoder().Reader(raw()) }
	f.note("sheet.read_as_western")
	return text, checkWestern(text())
}

func notText() *Error { return newError("sheet.not_text") }

// wideEncoding knows UTF-16 and UTF-32 by their marks, and UTF-16 also by its zeros.
func wideEncoding(start []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch text, many := string(start), len(start)/8; {
	case strings.HasPrefix(text, "\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(text, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(text, "\xff\xfe"), !strings.HasPrefix(text, "\xfe\xff") && zeros[1] > max(many, 4*zeros[0]):
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case strings.HasPrefix(text, "\xfe\xff"), zeros[0] > max(many, 4*zeros[1]):
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// withoutMark drops byte-order marks, of which a file that was saved again can have two.
func withoutMark(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	for {
		if start, _ := buffered.Peek(len(byteOrderMark)); string(start) != byteOrderMark {
			return buffered
		}
		_, _ = buffered.Discard(len(byteOrderMark)) // they have been peeked at
	}
}

// scanRunes passes visit each character and its line, until that returns false.
// A byte that is not UTF-8 is passed as -1.
func scanRunes(r io.Reader, visit func(c rune, line int) bool) error {
	buffered, previous := bufio.NewReaderSize(r, 64<<10), rune(0)
	for line := 1; ; {
		c, size, err := buffered.ReadRune()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if c == utf8.RuneError && size == 1 {
			c = -1
		}
		if err != nil || !visit(c, line) {
			return err
		}
		if c == '\r' || (c == '\n' && previous != '\r') {
			line++
		}
		previous = c
	}
}

// firstInvalidLine returns zero if all is UTF-8. The file is mixed if it has at
// least as many characters in UTF-8 as bytes that are not, which is no accident.
func firstInvalidLine(r io.Reader) (first int, mixed bool, err error) {
	valid, invalid := 0, 0
	err = scanRunes(r, func(c rune, line int) bool {
		if c >= utf8.RuneSelf {
			valid++
		} else if c < 0 {
			invalid++
			first = cmp.Or(first, line)
		}
		return true
	})
	return first, valid >= invalid, err
}

// checkDecoded finds where a decoder has replaced what it could not read.
func checkDecoded(text io.Reader) (fault error) {
	err := scanRunes(text, func(c rune, line int) bool {
		if c == utf8.RuneError {
			fault = newError("sheet.undecodable", i18n.Text("line", strconv.Itoa(line))).fixedBy(optionEncoding)
		}
		return fault == nil
	})
	return errors.Join(err, fault)
}

// checkWestern refuses text that makes no sense in Windows-1252. Other code pages
// show as runs of accented letters, or as symbols within words.
func checkWestern(text io.Reader) (fault error) {
	var before, last rune
	run := 0
	err := scanRunes(text, func(c rune, line int) bool {
		run++
		if c < utf8.RuneSelf || c == '\u00a0' {
			run = 0
		}
		inWord := unicode.IsLetter(c) && strings.ContainsRune("£¥³¹¼¾±¯¶", last) ||
			unicode.IsLetter(before) && unicode.IsLetter(c) && strings.ContainsRune("¿¡×÷¢¤¦§¨¬¸ƒ†‡ˆ‰˜", last) ||
			unicode.IsLower(last) && c == 'Ÿ'
		if run > 3 || inWord || c == utf8.RuneError || (c > unicode.MaxASCII && unicode.IsControl(c)) {
			fault = newError("sheet.not_western", i18n.Text("line", strconv.Itoa(line))).fixedBy(optionEncoding)
		}
		before, last = last, c
		return fault == nil
	})
	return errors.Join(err, fault)
}
