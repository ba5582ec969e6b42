//go:build unix

package dev

import (
	"os/exec"
	"syscall"
)

const exeSuffix = ""

// isolate gives a process a group of its own. Its children can then be signalled with it, and
// Ctrl-C reaches it only through us: a server takes a second signal as the order to stop at once.
func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	stopWithParent(cmd.SysProcAttr)
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGINT) }
}

func killGroup(cmd *exec.Cmd) {
	_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // it fails if the group is empty, as it should be
}
