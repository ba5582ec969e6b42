package crud

import "context"

// Signal wakes those who [DB.Watch] a topic, once the context's transaction is
// committed. On PostgreSQL that includes other processes, and on SQLite it does
// while this one is waiting to [DB.Lead].
func (db *DB) Signal(ctx context.Context, topic string) error { return db.store.Signal(ctx, topic) }

// Watch returns a channel that has a value whenever a topic may have been
// signalled since it was last read, as after a lost connection. A signal says
// only that it is time to look at the database again. Watching ends with ctx.
func (db *DB) Watch(ctx context.Context, topic string) <-chan struct{} {
	return db.store.Watch(ctx, topic)
}

// Lead runs work on one of a database's replicas at a time, and returns when it
// is done or ctx ends. The others wait, and one takes over when the leader stops.
// If the leader loses its connection, work's context ends, and work runs again
// once it leads again. On SQLite the replicas are the processes that have the file open.
func (db *DB) Lead(ctx context.Context, name string, work func(ctx context.Context)) {
	db.store.Peers().Lead(ctx, name, work)
}
