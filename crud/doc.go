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
//	db, collection, resource, record, api   the public types of those names
//	access_    who is asking, and which rows and fields they may reach
//	options_   the options with which a resource is declared; action and hooks_ have those that run an app's code
//	schema_    from declarations to ready collections, and the plans that change tables
//	meta_      a resource as it is described to one caller
//	read_      gets, lists, searches, includes and pickers
//	write_     creating, changing and deleting, from the input to the stored row
//	batch_     several operations in one transaction
//	import, export   the pipeline's side of internal/importer and internal/exporter
//	history_   revisions, and reverting to one
//	feed_      live changes and messages; internal/audience decides who is told of which
//	file_      fields that hold files
//	backup_    backups, restores and copies
//	http_      routes, handlers and answers
//	errors     what a caller is told of a failure
