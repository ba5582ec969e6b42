package load

import (
	"io"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/fair"
)

// A countedBody is a request's body that counts against its sender's share of the memory for bodies.
type countedBody struct {
	io.ReadCloser
	share *Share
	party fair.Party
	transfer
	// length is the one that was declared, or -1.
	length int64
	// held counts the bytes that have been read into memory, and not into a file.
	held           int64
	claimed, ended bool
}

func (b *countedBody) Read(p []byte) (n int, err error) {
	if b.ended {
		return b.ReadCloser.Read(p)
	}
	b.share.pause()
	n, err = b.move(b.ReadCloser.Read, p)
	if !b.share.budget.IsSpooling() {
		b.held += int64(n)
	}
	b.ended = err == io.EOF //nolint:errorlint // a wrapped one is a body that was cut short

	overload := b.claim()
	if overload == nil {
		overload = b.share.resume(b.ended)
	}
	if overload != nil {
		b.share.setOverload(overload)
		b.ReadCloser = failedBody{Closer: b.ReadCloser, err: overload}
		b.ended = true
		return 0, overload
	}
	return n, err
}

// claim takes the memory for the whole of a body once it proves large, so that none is refused when half read.
func (b *countedBody) claim() error {
	if b.claimed || b.held <= smallBody {
		return nil
	}
	b.claimed = true
	size := b.share.load.bodyBytes
	if b.length > 0 {
		size = min(size, b.length)
	}
	memory := b.share.load.bodies.Claim(b.party)
	if memory.WaitWithin(b.ctx, size, bodyWait) != nil {
		return crud.Errorf(crud.CodeUnavailable, "the server holds as many large bodies as this caller's share allows; try again")
	}
	b.share.keepBody(memory)
	return nil
}

// A failedBody repeats its error. Some bytes were dropped, and the rest must not pass for the whole body.
type failedBody struct {
	io.Closer
	err error
}

func (b failedBody) Read([]byte) (int, error) { return 0, b.err }
