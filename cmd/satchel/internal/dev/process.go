package dev

import (
	"context"
	"os/exec"
	"time"
)

// grace is how long a process may take to stop before it is killed. A server's jobs alone may take ten seconds.
const grace = 15 * time.Second

// command returns a process that is interrupted when ctx ends. Wait for it with [wait].
func command(ctx context.Context, dir, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir = dir
	cmd.WaitDelay = grace
	isolate(cmd)
	return cmd
}

// wait waits for a process, and then ends those that it has left behind.
func wait(cmd *exec.Cmd) error {
	defer killGroup(cmd)
	return cmd.Wait()
}
