package static

import (
	"io/fs"
	"syscall"
	"time"
)

// lastChange returns when a file or its attributes last changed, which no program can set, and its inode.
func lastChange(info fs.FileInfo) (changed time.Time, inode uint64, known bool) {
	stat, known := info.Sys().(*syscall.Stat_t)
	if !known {
		return time.Time{}, 0, false
	}
	return time.Unix(stat.Ctim.Unix()), stat.Ino, true
}
