package dev

import "os/exec"

const exeSuffix = ".exe"

// Windows cannot interrupt one process, so a server is killed. It loses no write that it has answered.
func isolate(*exec.Cmd) {}

func killGroup(*exec.Cmd) {}
