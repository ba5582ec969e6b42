package crud_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
)

// numberedApiary returns one of many modules that are alike, as those of organisations are.
func numberedApiary(n int) crud.Module {
	name := fmt.Sprint("bees_", n)
	return crud.Module{Name: name, Define: func() []crud.Definition {
		hives := &model.Model{Name: "hives", Table: name + "__hives"}
		hives.Add(&model.Field{Name: "id", Column: "id", Kind: model.KindInt, Key: true, Auto: true})
		hives.Key = hives.Fields[:1]
		return []crud.Definition{{Model: hives, Options: []crud.Option{crud.WithLive()}}}
	}}
}

func TestLoadingAModuleCostsTheSameHoweverManyAreLoaded(t *testing.T) {
	db := openAt(t, newDatabase(t))
	// load returns the bytes that are allocated for the modules with numbers from first up to end.
	load := func(first, end int) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for n := first; n < end; n++ {
			_, err := db.LoadModule(t.Context(), numberedApiary(n))
			check(t, err)
		}
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	load(0, 1)
	early := load(1, 101)
	load(101, 900)
	if late := load(900, 1000); late > 2*early {
		t.Errorf("the first hundred modules took %d bytes, and the tenth hundred %d", early, late)
	}
	equal(t, "the number of capabilities", len(db.Capabilities()), 4)
}
