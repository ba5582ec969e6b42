package bridge

// ErrForeignToken is the error with which auth.Service.Identify refuses a bearer token that is
// neither written like an API key nor signed by this installation. Package auth sets this variable.
var ErrForeignToken error
