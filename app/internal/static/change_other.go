//go:build !linux

package static

import (
	"io/fs"
	"time"
)

// lastChange knows nothing here, so a folder's files are read anew for each request.
func lastChange(fs.FileInfo) (changed time.Time, inode uint64, known bool) {
	return time.Time{}, 0, false
}
