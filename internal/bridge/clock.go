package bridge

import (
	"sync/atomic"
	"time"
)

// An AppClock is the time for records, jobs and schedules. It is the real time unless a test has moved it, and never stands still.
type AppClock struct{ ahead atomic.Int64 }

// Clock returns the clock of a crud.DB.
func Clock(db interface{ database() *Database }) *AppClock { return &db.database().clock }

// Now returns the time.
func (c *AppClock) Now() time.Time { return time.Now().Add(time.Duration(c.ahead.Load())) }

// Set has the clock go on from a time.
func (c *AppClock) Set(t time.Time) { c.ahead.Store(int64(time.Until(t))) }
