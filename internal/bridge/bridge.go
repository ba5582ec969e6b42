// Package bridge lets Satchel's packages reach parts of each other that apps
// should not see, so that those parts need not be exported.
//
// A public type embeds one of this package's structs under an unexported alias:
//
//	type internals = bridge.Database
//
//	type DB struct{ internals }
//
// The struct's unexported method is promoted, so a function of this package can
// take the public type and return what it embeds. Nothing else can.
package bridge
