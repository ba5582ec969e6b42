package crud

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/budget"
)

// An Operation is one step of a batch. Its fields are those of its JSON.
type Operation struct {
	// Method is GET, POST, PATCH, PUT or DELETE.
	Method   string
	Resource string
	// ID is the JSON of a record's key, or of a reference. A creation has none.
	ID []byte
	// Action makes a POST with an ID run a custom action, or "_restore". It makes a DELETE "_purge".
	Action Action
	// Body is a JSON object, in which a value or a member of a list of links may
	// be a reference: {"$ref": "a"} for the key of the record named a, and
	// {"$ref": "a.field"} for one of its fields.
	Body    []byte
	IfMatch Version
	// Ref names the resulting record for later operations.
	Ref string
}

// An OperationResult is the outcome of an operation.
type OperationResult struct {
	Status int `json:"status"`
	// Record and Version are zero after a deletion.
	Record  Record  `json:"body"`
	Version Version `json:"etag,omitempty"`
}

// Batch runs operations in one transaction, each as its own request would be run.
// If one fails nothing is written, and the [Error] has its Index. Operations that
// are all GETs run on a reader, and keep no write waiting.
func (api *API) Batch(ctx context.Context, operations []Operation) (results []OperationResult, err error) {
	steps, err := api.checkBatch(ctx, operations)
	if err != nil {
		return nil, err
	}
	if onlyReads(operations) {
		results, err = api.db.readBatch(ctx, steps)
	} else {
		results, err = api.db.writeBatch(batchContext(ctx, operations), steps)
	}
	if size, ok := errors.AsType[*budget.TooLargeError](err); ok {
		return nil, amended(err, func(e *Error) { e.Code, e.Message = CodeTooLarge, size.Error()+"; split the batch" })
	}
	if err != nil {
		return nil, err
	}
	for i := range results {
		if results[i].Status != http.StatusNoContent {
			results[i].Version = results[i].Record.Version()
		}
	}
	return results, nil
}

func onlyReads(operations []Operation) bool {
	return !slices.ContainsFunc(operations, func(op Operation) bool { return op.Method != http.MethodGet })
}

// batchContext returns the context for the transaction of some operations.
func batchContext(ctx context.Context, operations []Operation) context.Context {
	bytes := 0
	for _, op := range operations {
		bytes += len(op.Body)
	}
	return sizedFor(ctx, len(operations), bytes)
}

func (db *DB) writeBatch(ctx context.Context, steps []batchStep) (results []OperationResult, err error) {
	err = db.store.Write(ctx, func(ctx context.Context, _ *store.Tx) error {
		results, err = db.runSteps(ctx, steps)
		return err
	})
	return results, err
}

func (db *DB) runSteps(ctx context.Context, steps []batchStep) (results []OperationResult, err error) {
	results, named := make([]OperationResult, len(steps)), references{}
	meter := db.memory.Meter(ctx, db.answerLimit(ctx))
	ctx = budget.WithCopies(ctx, 1) // what hooks read is no part of the answer
	for i, step := range steps {
		if results[i], err = step.run(ctx, named); err != nil {
			return nil, atIndex(err, i)
		}
		if err := meter.AddRow(results[i].Record.row); err != nil {
			return nil, atIndex(err, i)
		}
		if step.Ref != "" {
			named[step.Ref] = results[i].Record
		}
	}
	return results, nil
}

func atIndex(err error, i int) error { return amended(err, func(e *Error) { e.Index = &i }) }

// A batchStep is an operation that its caller may try.
type batchStep struct {
	Operation
	c      *Collection
	action Action
}

// checkBatch makes the checks that need no transaction, so that a batch which fails them keeps no other write waiting.
func (api *API) checkBatch(ctx context.Context, operations []Operation) ([]batchStep, error) {
	switch most := api.db.settings.limits.BatchOperations; {
	case len(operations) > most:
		return nil, Errorf(CodeTooLarge, "a batch may have at most %d operations", most)
	case len(operations) == 0:
		return nil, Errorf(CodeInvalidRequest, `a batch needs at least one operation under "operations"`)
	}
	steps, refs := make([]batchStep, len(operations)), map[string]bool{}
	for i, op := range operations {
		step, err := api.checkOperation(ctx, op)
		if err != nil {
			return nil, atIndex(err, i)
		}
		if op.Ref != "" && (refs[op.Ref] || op.Method == http.MethodDelete) {
			return nil, atIndex(Errorf(CodeInvalidRequest, "the ref %.80q must name a record that stays, and only one", op.Ref), i)
		}
		steps[i] = step
		refs[op.Ref] = true
	}
	return steps, nil
}

func (api *API) checkOperation(ctx context.Context, op Operation) (batchStep, error) {
	c := api.Collection(ctx, op.Resource)
	if c == nil {
		return batchStep{}, errNoResource(op.Resource)
	}
	var path []string
	if op.ID != nil {
		path = append(path, "id")
	}
	if op.Action != "" {
		path = append(path, string(op.Action))
	}
	e, ok := c.route(path)[op.Method]
	builtIn := op.Action != "" && op.Action != restoreSegment && op.Action != purgeSegment && c.customAction(op.Action) == nil
	if !ok || builtIn || (op.ID == nil && (e.action != ActionCreate || op.Action != "")) {
		return batchStep{}, Errorf(CodeInvalidRequest, "an operation is a POST without an id; a GET, PATCH, PUT or DELETE with one; "+
			"or a POST with an id and one of the resource's actions")
	}
	return batchStep{Operation: op, c: c, action: e.action}, c.Check(ctx, e.action)
}

func (s batchStep) run(ctx context.Context, named references) (OperationResult, error) {
	id, err := named.id(s.ID)
	if err != nil {
		return OperationResult{}, err
	}
	in, err := named.input(s.c, s.Body)
	if err != nil {
		return OperationResult{}, err
	}
	result := OperationResult{Status: http.StatusOK}
	switch {
	case s.Action == restoreSegment:
		result.Record, err = s.c.Restore(ctx, id, s.IfMatch)
	case s.Action == purgeSegment:
		return OperationResult{Status: http.StatusNoContent}, s.c.Purge(ctx, id, s.IfMatch)
	case s.Action != "":
		result.Record, err = s.c.Do(ctx, id, s.action, in, s.IfMatch)
	case s.action == ActionDelete:
		return OperationResult{Status: http.StatusNoContent}, s.c.Delete(ctx, id, s.IfMatch)
	case s.action == ActionCreate:
		result.Status = http.StatusCreated
		result.Record, err = s.c.Create(ctx, in)
	case s.action == ActionUpdate:
		result.Record, err = s.c.Update(ctx, id, in, s.IfMatch)
	case s.action == ActionReplace:
		result.Record, err = s.c.Replace(ctx, id, in, s.IfMatch)
	case s.action == ActionGet:
		result.Record, err = s.c.Get(ctx, id, query.Query{})
		if err == nil && s.IfMatch != "" && !s.IfMatch.matches(result.Record.Version()) {
			err = errStale
		}
	default:
		err = fmt.Errorf("a batch cannot run %q", s.action)
	}
	return result, err
}
