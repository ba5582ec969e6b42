package sqlite

import (
	"context"
	"fmt"
	"reflect"
	"sync"
	"unsafe"

	"modernc.org/libc"
	lib "modernc.org/sqlite/lib"
)

// The driver can interrupt a query only until its first row, and exposes no progress handler. So this
// file installs one through the driver's private handle, by which a statement is stopped or paced.

// progressSteps is how many of its instructions SQLite runs between two calls.
const progressSteps = 250

// watched holds the open connections by SQLite's own handles of them.
var watched sync.Map

// watchProgress has SQLite report a new connection's progress. The driver leaves that
// in place as long as it is given no context that can end.
func (c *conn) watchProgress() error {
	value := reflect.Indirect(reflect.ValueOf(c.driver))
	if value.Kind() != reflect.Struct || value.FieldByName("db").Kind() != reflect.Uintptr {
		return fmt.Errorf("the driver connection %T cannot be watched; use the version of modernc.org/sqlite that Satchel requires",
			c.driver)
	}
	c.handle = uintptr(value.FieldByName("db").Uint())
	watched.Store(c.handle, c)

	thread := libc.NewTLS()
	defer thread.Close()
	// Translated C takes a function as the word that a variable of its type holds. This one never moves.
	handler := onProgress
	lib.Xsqlite3_progress_handler(thread, c.handle, progressSteps, *(*uintptr)(unsafe.Pointer(&handler)), c.handle)
	return nil
}

// onProgress runs on the statement's goroutine. A result of 1 stops the statement.
func onProgress(_ *libc.TLS, handle uintptr) int32 {
	if c, found := watched.Load(handle); found && c.(*conn).step() != nil {
		return 1
	}
	return 0
}

// step paces the statement that is running, and returns an error if it is to stop.
func (c *conn) step() error {
	if c.running == nil {
		return nil
	}
	c.pacer.Step(c.running)
	return c.running.Err()
}

// interruptibly calls run, and stops the statement that it runs when ctx ends.
// A query leaves its transaction as it was, but a statement that writes rolls it back.
func (c *conn) interruptibly(ctx context.Context, run func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	outer := c.running
	c.running = ctx
	defer func() { c.running = outer }()
	err := run()
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
