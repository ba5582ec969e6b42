//go:build unix

package sqlite

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// copyAccess gives a file the mode and the owner of another, if that exists. A
// server could not otherwise open what root has restored for it.
func copyAccess(from, to string) error {
	info, err := os.Stat(from)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok {
		err := os.Chown(to, int(owner.Uid), int(owner.Gid))
		if errors.Is(err, fs.ErrPermission) {
			return nil // the mode was not meant for this owner and group
		}
		if err != nil {
			return err
		}
	}
	return os.Chmod(to, info.Mode().Perm()|0o600)
}
