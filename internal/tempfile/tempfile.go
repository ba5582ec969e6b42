// Package tempfile makes the files that hold uploads, imports and exports on their way.
package tempfile

import (
	"os"
	"sync"
	"sync/atomic"
)

// The operating system buffers what is written, and at some point flushes it all to the disk,
// where every commit then waits behind it. So once all files together have maxUnsynced
// bytes buffered, each file with at least minSync of them is synced, one at a time.
const (
	maxUnsynced = 32 << 20
	minSync     = 1 << 20
)

var (
	unsynced atomic.Int64
	syncing  sync.Mutex
)

// A File is written from its start to its end by one goroutine, and can be read anywhere. It must be closed.
type File struct {
	file     *os.File
	unsynced int64
}

// New returns an empty file in the system's temporary folder, whose name begins with prefix.
func New(prefix string) (*File, error) {
	file, err := os.CreateTemp("", prefix)
	if err != nil {
		return nil, err
	}
	// On systems that can unlink an open file, not even a crash leaves it behind.
	_ = os.Remove(file.Name())
	return &File{file: file}, nil
}

// Write implements [io.Writer].
func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	f.unsynced += int64(n)
	total := unsynced.Add(int64(n))
	if err != nil || total < maxUnsynced || f.unsynced < minSync {
		return n, err
	}
	syncing.Lock()
	defer syncing.Unlock()
	defer f.clearUnsynced()
	return n, f.file.Sync()
}

func (f *File) clearUnsynced() {
	unsynced.Add(-f.unsynced)
	f.unsynced = 0
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, offset int64) (int, error) { return f.file.ReadAt(p, offset) }

// Close discards the file.
func (f *File) Close() {
	f.clearUnsynced()
	// Nothing in it is wanted, and it may have been unlinked already.
	_ = f.file.Close()
	_ = os.Remove(f.file.Name())
}
