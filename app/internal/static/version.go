package static

import (
	"context"
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"reflect"
	"time"

	"github.com/satchel/satchel/internal/doccache"
)

const (
	// maxHashed is the size up to which a file is read to tell its version.
	maxHashed = 32 << 20
	// entryBytes is about what a cache takes for each entry, and digestsBytes bounds that of the digests.
	entryBytes   = 256
	digestsBytes = 4 << 20
	// settleTime is longer than a tick of any file system's clock. A second write within one tick leaves the times as they were.
	settleTime = 2 * time.Second
)

// A digest stands for one content of a file.
type digest [sha256.Size]byte

func (d digest) key() doccache.Key { return doccache.Key(d) }

func (d digest) etag(suffix string) string { return fmt.Sprintf(`"%x%s"`, d[:16], suffix) }

// versionOf returns the hash of a file's content, which is the same in every replica and
// after every deployment. A file that is too large for that is told by its size and its times.
func (h *handler) versionOf(ctx context.Context, f file) (digest, error) {
	// A copy can keep the size and the time of modification of the file that it replaces, but not its time of change.
	changed, inode, known := lastChange(f.info)
	stamp := digest(sha256.Sum256(fmt.Append(nil, f.info.Size(), f.info.ModTime().UnixNano(), changed.UnixNano(), inode, " ", f.name)))
	switch {
	case f.info.Size() > maxHashed && !f.info.ModTime().IsZero():
		return stamp, nil
	case isEmbedded(f.info), known && time.Since(changed) > settleTime:
		return h.digests.Get(ctx, stamp.key(), func() (digest, int, error) {
			version, err := f.hash()
			return version, entryBytes, err
		})
	}
	return f.hash()
}

// embeddedInfo is the type that describes the files of an [embed.FS].
var embeddedInfo = func() reflect.Type {
	root, _ := fs.Stat(embed.FS{}, ".") // even an empty one has its root
	return reflect.TypeOf(root)
}()

// isEmbedded reports whether a file is part of the program, and so never changes. The type
// of the file system would not tell, as [fs.Sub] hides it.
func isEmbedded(info fs.FileInfo) bool { return reflect.TypeOf(info) == embeddedInfo }

func (f file) hash() (digest, error) {
	hash := sha256.New()
	err := f.copyTo(hash)
	return digest(hash.Sum(nil)), err
}
