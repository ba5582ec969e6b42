// Package crud turns Go structs and existing tables into REST resources.
//
//	db, err := crud.Open(ctx, "notes.db")
//	notes := crud.NewResource[Note](db)
//	err = db.Migrate(ctx)
//	notes.Routes(mux, "/api/notes")
//
// A [Collection] is the one way to a resource's rows. However it is called,
// it checks the caller's capability, narrows the rows to the caller's tenant and
// scope, decodes and validates, runs hooks, and leaves out hidden fields.
// A [Resource] gives a collection typed methods.
//
// Used on its own, the package lets every caller in, and the host's middleware
// is the gate. Package app adds accounts, and closes everything by default.
package crud

// A file's name starts with its subject:
//
//	db, collection, resource, record, api, action, errors: the public types of those names
//	access:   who is asking, and which rows and fields they may reach
//	options:  the options with which a resource is declared
//	hooks:    the app's functions around a write
//	schema:   from declarations to ready collections, and the plans that change tables
//	meta:     a resource as it is described to one caller
//	read:     gets, lists, searches, includes and pickers
//	write:    creating, changing and deleting, from the input to the stored row
//	batch:    several operations in one transaction
//	import:   the pipeline as the destination of internal/importer
//	export:   the pipeline as the list of internal/exporter
//	history:  revisions, and reverting to one
//	feed:     live changes and messages; internal/audience decides who is told of which
//	file:     fields that hold files
//	backup:   backups, restores and copies
//	http:     routes, handlers and answers
