package sqlite

import (
	"context"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// Obstacles compiles statements, and runs none: that is when SQLite looks for all that they need.
func (catalog) Obstacles(ctx context.Context, c store.Conn, tables []*store.Table) (store.Obstacles, error) {
	events, err := triggerEvents(ctx, c)
	if err != nil {
		return nil, err
	}
	collating, err := objectsWithKeyword(ctx, c, "table", "collate")
	if err != nil {
		return nil, err
	}
	definitions, err := readDefinitions(ctx, c, "table")
	if err != nil {
		return nil, err
	}
	p := &prober{conn: c, found: store.Obstacles{}, checks: map[*store.Table][]failingCheck{}}
	var suspects []*store.Table
	for _, t := range tables {
		name := strings.ToLower(t.Name)
		if store.IsOwnTable(name) {
			continue
		}
		p.probeReading(ctx, t)
		if collating[name] {
			p.probeComparing(ctx, t)
		}
		if p.isWritable(t) {
			p.probeChecks(ctx, t, definitions[t.Name])
			p.probeInserting(ctx, t)
		}
		if t.View && len(events[name]) > 0 {
			p.note(t, store.Updating, nil, "it is a view, and Satchel does not write through INSTEAD OF triggers")
		}
		if len(p.found[t]) > 0 || slices.Contains(events[name], "DELETE") || p.failsToUpdate(ctx, t, events[name]) {
			suspects = append(suspects, t)
		}
	}
	p.probeChanges(ctx, suspects, store.ByName(tables))
	return p.found, p.err
}

// probeChanges tries updates and deletes on some tables, and on the parents of each that has an obstacle.
// A delete is compiled with all that it cascades to, so trying every table could cost the square of their number.
func (p *prober) probeChanges(ctx context.Context, queue []*store.Table, all store.TablesByName) {
	seen := map[*store.Table]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		t := queue[0]
		if t == nil || seen[t] {
			continue
		}
		seen[t] = true
		if p.isWritable(t) {
			p.probeUpdating(ctx, t)
			p.try(ctx, t, store.Deleting, nil, "DELETE FROM "+store.Quote(t.Name)+" WHERE random()")
			p.probeVerifying(ctx, t)
		}
		if len(p.found[t]) == 0 {
			continue
		}
		for _, key := range t.ForeignKeys {
			queue = append(queue, all.Find(key.Table))
		}
	}
}

// failsToUpdate reports whether a table has a trigger on updates, and cannot have all its columns updated.
func (p *prober) failsToUpdate(ctx context.Context, t *store.Table, events []string) bool {
	columns := changeableColumns(t)
	return slices.Contains(events, "UPDATE") && len(columns) > 0 && p.refusal(ctx, updateOf(t, columns...)) != ""
}

// triggerEvents returns what fires the triggers that are not ours, by the names of their tables in lower case.
func triggerEvents(ctx context.Context, c store.Conn) (map[string][]string, error) {
	programs, err := readPrograms(ctx, c)
	events := map[string][]string{}
	for _, p := range programs {
		if !p.isView {
			table := strings.ToLower(p.table)
			events[table] = append(events[table], p.event())
		}
	}
	return events, err
}

// event returns INSERT, UPDATE or DELETE for a trigger.
func (p program) event() string {
	for _, token := range tokens(p.sql) {
		keyword := strings.ToUpper(token)
		if keyword == "INSERT" || keyword == "UPDATE" || keyword == "DELETE" {
			return keyword
		}
	}
	return ""
}
