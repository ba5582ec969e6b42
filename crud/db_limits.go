package crud

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/satchel/satchel/crud/internal/memory"
	"github.com/satchel/satchel/crud/internal/store"
)

// Limits are the ceilings on what a caller controls. A zero field means its default.
type Limits struct {
	// BodyBytes and BodyDepth bound a JSON body: 4 MiB, nested 64 deep.
	BodyBytes int64
	BodyDepth int
	// PageSize is the size of a page unless one is asked for: 20.
	// MaxPageSize is what larger requests are cut to: 200.
	PageSize, MaxPageSize int
	// Conditions, ListValues and SearchWords bound a query: 100, 1,000 and 32.
	Conditions, ListValues, SearchWords int
	// RelationDepth bounds the relations that one path follows: 3.
	RelationDepth int
	// IncludedChildren is where a record's included list is cut: 200.
	// IncludedRecords bounds all that one answer includes: 50,000.
	IncludedChildren, IncludedRecords int
	// AnswerBytes bounds the values of the records in one answer, each counted as often
	// as it is shown: 100 MiB. Exports, and [Resource.All], are read in parts and have no bound.
	AnswerBytes int64
	// BatchOperations and BulkRows bound a batch and a bulk write: 500 and 10,000.
	BatchOperations, BulkRows int
	// FileBytes bounds one uploaded file: 32 MiB. WaitingFileBytes bounds the uploads
	// that one user has yet to attach: 1 GiB.
	FileBytes, WaitingFileBytes int64
	// ImagePixels is the most that an image may have to get a thumbnail: 25 million.
	ImagePixels int64
	// ImportBytes bounds an imported file: 512 MiB. A workbook may unpack to four times that.
	ImportBytes int64
	// ReadTimeout bounds one read: 10 seconds.
	ReadTimeout time.Duration
	// SlowQuery is how long a list may take before it is logged: 250 milliseconds.
	SlowQuery time.Duration
	// WriteWait bounds a write's wait for its turn: 30 seconds.
	WriteWait time.Duration
	// WriteTimeout bounds a transaction that is begun for a client's request, with its
	// hooks: 2 minutes. Imports and changes of the schema have no bound.
	WriteTimeout time.Duration
	// HistoryRetention is how long revisions are kept: for good.
	HistoryRetention time.Duration
	// ChangeRetention is how long a feed can be resumed: 24 hours.
	ChangeRetention time.Duration
	// Feeds bounds those that one process holds open, and FeedsPerCaller those of one
	// user, or of all visitors together: 10,000 and 2,000.
	Feeds, FeedsPerCaller int
}

func (l Limits) orDefaults() Limits {
	return Limits{
		BodyBytes:        cmp.Or(l.BodyBytes, 4<<20),
		BodyDepth:        cmp.Or(l.BodyDepth, 64),
		PageSize:         cmp.Or(l.PageSize, 20),
		MaxPageSize:      cmp.Or(l.MaxPageSize, 200),
		Conditions:       cmp.Or(l.Conditions, 100),
		ListValues:       cmp.Or(l.ListValues, 1000),
		SearchWords:      cmp.Or(l.SearchWords, 32),
		RelationDepth:    cmp.Or(l.RelationDepth, 3),
		IncludedChildren: cmp.Or(l.IncludedChildren, 200),
		IncludedRecords:  cmp.Or(l.IncludedRecords, 50_000),
		AnswerBytes:      cmp.Or(l.AnswerBytes, 100<<20),
		BatchOperations:  cmp.Or(l.BatchOperations, 500),
		BulkRows:         cmp.Or(l.BulkRows, 10_000),
		FileBytes:        cmp.Or(l.FileBytes, 32<<20),
		WaitingFileBytes: cmp.Or(l.WaitingFileBytes, 1<<30),
		ImagePixels:      cmp.Or(l.ImagePixels, 25_000_000),
		ImportBytes:      cmp.Or(l.ImportBytes, 512<<20),
		ReadTimeout:      cmp.Or(l.ReadTimeout, 10*time.Second),
		SlowQuery:        cmp.Or(l.SlowQuery, 250*time.Millisecond),
		WriteWait:        cmp.Or(l.WriteWait, 30*time.Second),
		WriteTimeout:     cmp.Or(l.WriteTimeout, 2*time.Minute),
		HistoryRetention: l.HistoryRetention,
		ChangeRetention:  cmp.Or(l.ChangeRetention, 24*time.Hour),
		Feeds:            cmp.Or(l.Feeds, 10_000),
		FeedsPerCaller:   cmp.Or(l.FeedsPerCaller, 2000),
	}
}

// noLimit is the limit of bytes for a read that has none, such as that of a single record.
const noLimit = math.MaxInt64

// answerLimit returns how many bytes an answer to a context may have.
func (db *DB) answerLimit(ctx context.Context) int64 {
	if identityOf(ctx).system {
		return noLimit
	}
	return db.settings.limits.AnswerBytes
}

// readSnapshot calls read with one state of the database. The rows that it reads count
// against the limit of an answer, and against the caller's share of memory.
func (db *DB) readSnapshot(ctx context.Context, read func(context.Context, store.Conn) error) error {
	return db.memory.Read(ctx, db.answerLimit(ctx), func(meter *memory.Meter) error {
		return db.store.Snapshot(ctx, func(ctx context.Context, conn store.Conn) error { return read(ctx, meter.Conn(conn)) })
	})
}
