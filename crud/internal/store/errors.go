package store

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// The failures that callers can act on. Back ends wrap their own errors in them.
var (
	ErrBusy         = errors.New("the write waited too long for its turn")
	ErrAborted      = errors.New("the transaction was rolled back by a failed statement")
	ErrTimeout      = errors.New("the query took too long")
	ErrWriteTimeout = errors.New("the write took too long, and was undone")
	ErrStalled      = errors.New("the write was undone, as it did nothing while others waited to be committed with it")
	ErrMoved        = errors.New("the database's file has been removed or replaced")
	ErrTooLarge     = errors.New("the statement is larger than the database can compile")
	ErrFull         = errors.New("the database's disk is full")
	ErrReadOnly     = errors.New("the database is read-only")
	ErrClosed       = errors.New("the database is closed")
	ErrUnreachable  = errors.New("the database cannot be reached")
	ErrDenied       = errors.New("the database denies it to this role")
	ErrUnfit        = errors.New("a value or an operation does not suit its column's type")
	ErrInUse        = errors.New("the database is in use")
	ErrTxBySQL      = errors.New("transactions cannot be controlled with SQL; use InTx or RunInTx")
	ErrTxDone       = errors.New("this context belongs to a transaction that has ended; " +
		"work that outlives a hook or InTx needs another context")
)

// A LimitError is a failure for want of time, with the limit that was reached.
type LimitError struct {
	Err   error
	Limit time.Duration
	// Culprit, unless it is empty, says which of the app's functions was being waited for.
	Culprit string
}

func (e *LimitError) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("%v (the limit is %v); %s", e.Err, e.Limit, e.Culprit), "; ")
}

func (e *LimitError) Unwrap() error { return e.Err }

// A Constraint is a kind of rule that the database enforces.
type Constraint int

// The kinds of constraint.
const (
	Check Constraint = iota
	Unique
	NotNull
	Reference
	// Trigger is a refusal raised by a trigger, in its author's words.
	Trigger
	// Fit is a value that its column's type or index cannot hold.
	Fit
)

// A ConstraintError is the database's refusal of a write.
type ConstraintError struct {
	Constraint Constraint
	// Detail is the database's account of it: qualified columns, the text of a
	// check, or a trigger's message. It may be empty.
	Detail string
	Err    error
}

func (e *ConstraintError) Error() string { return e.Err.Error() }
func (e *ConstraintError) Unwrap() error { return e.Err }
