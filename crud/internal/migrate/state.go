package migrate

import (
	"context"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// A state is what a database has. With a module for each organisation that is thousands
// of tables, so whatever is looked up for each of them is kept in a map.
type state struct {
	tables []*store.Table
	byName store.TablesByName
	// byOwner holds the claimed tables, by the name of their module or "".
	byOwner map[string][]*store.Table
	// claims, searches and indexNames have names in lower case for keys.
	claims     map[string]Claim
	searches   map[string]*store.SearchIndex
	indexNames map[string]bool
}

func (j *Job) read(ctx context.Context, c store.Conn) (state, error) {
	tables, err := j.Backend.Catalog().Tables(ctx, c)
	if err != nil {
		return state{}, err
	}
	claims, err := Claims(ctx, j.Backend, c)
	if err != nil {
		return state{}, err
	}
	searches, err := j.Backend.Search().Indexes(ctx, c)
	if err != nil {
		return state{}, err
	}
	tables = slices.DeleteFunc(tables, func(t *store.Table) bool { return store.IsOwnTable(t.Name) })
	s := state{
		tables: tables, byName: store.ByName(tables), byOwner: map[string][]*store.Table{},
		claims: claims, searches: map[string]*store.SearchIndex{}, indexNames: map[string]bool{},
	}
	for _, t := range tables {
		if claim, claimed := s.claimOn(t); claimed {
			s.byOwner[claim.Owner] = append(s.byOwner[claim.Owner], t)
		}
		for _, index := range t.Indexes {
			s.indexNames[strings.ToLower(index.Name)] = true
		}
	}
	for _, index := range slices.Backward(searches) {
		s.searches[strings.ToLower(index.Table)] = index
	}
	return s, nil
}

// searchIndexOf returns a table's search index, or nil.
func (s state) searchIndexOf(table string) *store.SearchIndex {
	return s.searches[strings.ToLower(table)]
}
