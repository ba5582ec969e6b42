package budget

import (
	"errors"
	"fmt"
)

// A TooLargeError is the refusal of an answer that would pass its limit.
type TooLargeError struct {
	Limit int64
	// Copies is the number of [WithCopies], by which the limit has been divided.
	Copies int64
}

func (e *TooLargeError) Error() string {
	name := "AnswerBytes"
	if e.Copies > 1 {
		name = fmt.Sprintf("1/%d of AnswerBytes, as this kind of answer is built whole or stored", e.Copies)
	}
	return fmt.Sprintf("the answer would have more than the limit of %d bytes (%s)", e.Limit, name)
}

// IsTooLarge reports whether an error is a [TooLargeError].
func IsTooLarge(err error) bool {
	_, is := errors.AsType[*TooLargeError](err)
	return is
}
