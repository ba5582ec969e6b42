package dev

import "syscall"

// stopWithParent has a process stopped even if this one is killed.
func stopWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGTERM }
