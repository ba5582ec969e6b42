package load

import (
	"context"
	"time"

	"github.com/satchel/satchel/internal/fair"
)

const (
	// A body or an answer is paced once it has passed unpacedBytes.
	unpacedBytes = 256 << 10
	// longestStep is the most that is charged for the time between two parts, which may have been spent waiting.
	longestStep = 20 * time.Millisecond
)

// A transfer paces the work between the parts of a long body or answer, such as encoding, compressing or storing them.
type transfer struct {
	ctx   context.Context
	pacer fair.Pacer
	bytes int
}

// move reads or writes a part. The time spent waiting for the client does not count as work.
func (t *transfer) move(part func([]byte) (int, error), p []byte) (int, error) {
	if t.bytes > unpacedBytes {
		t.pacer.StepAtMost(t.ctx, longestStep)
	}
	n, err := part(p)
	t.bytes += n
	if t.bytes > unpacedBytes {
		t.pacer.Resume()
	}
	return n, err
}

// Send writes a part of the answer.
func (s *Share) Send(write func([]byte) (int, error), p []byte) (int, error) {
	return s.sending.move(write, p)
}

// StopPacing is for an answer that is flushed, such as a feed: the time between its parts is waiting, not work.
func (s *Share) StopPacing() { s.sending.pacer = fair.Pacer{} }
