//go:build unix && !linux

package dev

import "syscall"

func stopWithParent(*syscall.SysProcAttr) {}
