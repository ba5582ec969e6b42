package sqlite

import (
	"context"
	"fmt"
	"reflect"
	"time"

	"modernc.org/libc"
	lib "modernc.org/sqlite/lib"
)

// interruptEvery is how soon an interrupt is repeated. SQLite forgets one that comes before a statement has begun.
const interruptEvery = 5 * time.Millisecond

// handleOf returns SQLite's own handle of a connection. The driver stops a query only
// until its first row, and offers no way to stop it later, so we have to do that ourselves.
func handleOf(c driverConn) (uintptr, error) {
	if value := reflect.Indirect(reflect.ValueOf(c)); value.Kind() == reflect.Struct {
		if field := value.FieldByName("db"); field.Kind() == reflect.Uintptr {
			return uintptr(field.Uint()), nil
		}
	}
	return 0, fmt.Errorf("the driver connection %T cannot be interrupted; use the version of modernc.org/sqlite that Satchel requires", c)
}

// interruptibly calls run, and stops whatever statement that is running when ctx ends.
// A query leaves its transaction as it was, but a statement that writes rolls it back.
func (c *conn) interruptibly(ctx context.Context, run func() error) error {
	if ctx.Done() == nil {
		return run()
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	ended := make(chan struct{})
	stop := context.AfterFunc(ctx, func() { c.interruptUntil(ended) })
	defer func() {
		// No interrupt may be left to hit the next statement.
		if !stop() {
			ended <- struct{}{}
		}
	}()
	err := run()
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

func (c *conn) interruptUntil(ended <-chan struct{}) {
	thread := libc.NewTLS()
	defer thread.Close()
	for {
		lib.Xsqlite3_interrupt(thread, c.handle)
		select {
		case <-ended:
			return
		case <-time.After(interruptEvery):
		}
	}
}
