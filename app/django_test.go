package app_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud/dbtest"
)

// The keys of the customers that Django and Satchel make.
const (
	annsKey = "0a1b2c3d-0000-4000-8000-00000000000a"
	bobsKey = "0a1b2c3d-0000-4000-8000-00000000000b"
)

// risingFields lists the fields whose values rise from each sale to the next.
var risingFields = strings.Fields("placed due opens takes price weight serial token")

// djangoSales returns the sales a to g. What one takes is in seconds.
func djangoSales(t *testing.T) (sales []djangoValues) {
	decoder := json.NewDecoder(bytes.NewReader(must(os.ReadFile("testdata/django/sales.json"))))
	decoder.UseNumber()
	check(t, decoder.Decode(&sales))
	return sales
}

func (v djangoValues) with(more djangoValues) djangoValues {
	joined := maps.Clone(v)
	maps.Copy(joined, more)
	return joined
}

// forSatchel returns a sale as the API takes it. For JSON and durations SQLite has no types, so Django uses text and microseconds.
func (v djangoValues) forSatchel() djangoValues {
	if dbtest.OnPostgres() {
		return v.with(djangoValues{"takes": fmt.Sprint(v["takes"], " seconds")})
	}
	return v.with(djangoValues{
		"takes": json.Number(fmt.Sprint(v["takes"], "000000")), "extra": string(must(json.Marshal(v["extra"]))),
	})
}

// asCSV returns a file with one row.
func (v djangoValues) asCSV() string {
	names := slices.Sorted(maps.Keys(v))
	cells := make([]string, len(names))
	for i, name := range names {
		if text, isText := v[name].(string); isText {
			cells[i] = text
		} else if v[name] != nil {
			cells[i] = string(must(json.Marshal(v[name])))
		}
	}
	var file strings.Builder
	_ = csv.NewWriter(&file).WriteAll([][]string{names, cells}) // a Builder does not fail
	return file.String()
}

// A saleTable is a table that Django and Satchel both write, until it has all the sales.
type saleTable struct {
	model, path string
	// byDjango has the names of the sales that are there when Satchel starts.
	byDjango string
}

func TestDjangoAndSatchelFindEachOthersRowsByTheirValues(t *testing.T) {
	d := startDjango(t)
	sales := djangoSales(t)
	tables := []saleTable{
		{model: "shop.Order", path: "/api/shop_order", byDjango: "ad"},
		{model: "shop.Booking", path: "/api/shop_booking", byDjango: "ae"}, // only whole seconds
		{model: "shop.Refund", path: "/api/shop_refund"},
	}
	d.create("shop.Customer", djangoValues{"id": annsKey, "name": "Ann"})
	d.create("shop.Tag", djangoValues{"name": "old"})
	for _, table := range tables {
		for _, sale := range sales {
			if strings.Contains(table.byDjango, sale["name"].(string)) {
				d.create(table.model, sale.with(djangoValues{"customer_id": annsKey, "tags": []int{1}}))
			}
		}
	}

	owner := apptest.Start(t, app.Config{Existing: true}, app.Settings{DB: d.db}, nil).As("owner")
	owner.Post("/api/shop_customer", djangoValues{"id": bobsKey, "name": "Bob"}).Want(201)
	owner.Post("/api/shop_tag", djangoValues{"name": "new"}).Want(201)
	d.wantFound("shop.Customer", djangoValues{"id": bobsKey}, "id", "Bob")
	for _, table := range tables {
		table.write(owner, sales)
		table.wantFoundByDjango(d, sales)
		table.wantFoundBySatchel(owner, sales)
	}
	editDjangosUsers(d, owner)
}

func editDjangosUsers(d *django, owner *apptest.Client) {
	const joined, seen = "2023-03-04T05:06:07.089000Z", "2024-05-01T12:00:00+02:00"
	group := d.create("auth.Group", djangoValues{"name": "Clerks"})
	user := "/api/auth_user/" + d.create("auth.User", djangoValues{"username": "ann", "date_joined": joined})

	// A record that is sent back as it was read stays as Django wrote it.
	owner.Put(user, owner.Get(user).Want(200).Body).Want(200)
	owner.Patch(user, djangoValues{"last_login": seen, "is_staff": true, "auth_group": []json.Number{json.Number(group)}}).Want(200)
	lookups := djangoValues{"date_joined": joined, "last_login": seen, "is_staff": true, "is_superuser": false, "groups__name": "Clerks"}
	d.wantFound("auth.User", lookups, "id", "ann")
}

// write adds the sales that Django has not, from the last, so that the order of the keys is not that of the values.
// It makes c by editing a draft, f by an import, and g by importing over a draft.
func (table saleTable) write(owner *apptest.Client, sales []djangoValues) {
	rest := djangoValues{"customer_id": bobsKey, "changed": "2025-01-01T00:00:00Z"}
	links := djangoValues{"shop_tag": []int{2}}
	draft := sales[0].forSatchel().with(rest).with(links)
	for _, sale := range slices.Backward(sales) {
		name, values := sale["name"].(string), sale.forSatchel().with(rest)
		switch {
		case strings.Contains(table.byDjango, name):
		case name == "c":
			key := owner.Post(table.path, draft).Want(201).Text("id")
			owner.Patch(table.path+"/"+key, values).Want(200)
		case name == "f":
			owner.Post(table.path+"/_import", values.with(djangoValues{"shop_tag": "new"}).asCSV()).Want(200)
		case name == "g":
			values["id"] = owner.Post(table.path, draft).Want(201).Text("id")
			owner.Post(table.path+"/_import?upsert=true", values.asCSV()).Want(200).WantText("updated", "1")
		default:
			owner.Post(table.path, values.with(links)).Want(201)
		}
	}
}

func (table saleTable) wantFoundByDjango(d *django, sales []djangoValues) {
	for _, sale := range sales {
		name := sale["name"].(string)
		for _, field := range append([]string{"seal"}, risingFields...) {
			d.wantFound(table.model, djangoValues{field: sale[field]}, "name", name)
		}
		extra := sale["extra"].(map[string]any)
		d.wantFound(table.model, djangoValues{"extra__rank": extra["rank"], "extra__words__0": name}, "name", name)
	}
	for _, field := range risingFields {
		d.wantFound(table.model, djangoValues{}, "-"+field, "g,f,e,d,c,b,a")
	}
	for _, field := range []string{"placed", "due", "opens", "price", "weight", "serial"} {
		d.wantFound(table.model, djangoValues{field + "__range": []any{sales[2][field], sales[4][field]}}, field, "c,d,e")
		d.wantFound(table.model, djangoValues{field + "__gt": sales[4][field]}, field, "f,g")
	}
	d.wantFound(table.model, djangoValues{"placed__date": "2024-05-01"}, "name", "a,b,c,d,e,f")
	d.wantFound(table.model, djangoValues{"placed__date": "2024-05-02"}, "name", "g")
	d.wantFound(table.model, djangoValues{"paid": true}, "name", "b,d,e,g")
	d.wantFound(table.model, djangoValues{"paid": false}, "name", "a,c,f")
	d.wantFound(table.model, djangoValues{"gift": true}, "name", "b,f")
	d.wantFound(table.model, djangoValues{"gift": false}, "name", "c,e")
	d.wantFound(table.model, djangoValues{"gift": nil}, "name", "a,d,g")
	for _, lookups := range []djangoValues{{"customer__name": "Bob"}, {"tags__name": "new"}, {"changed": "2025-01-01T00:00:00Z"}} {
		d.wantFound(table.model, lookups, "name", table.bySatchel())
	}
}

// bySatchel returns the names of the sales that Satchel has made, with commas between them.
func (table saleTable) bySatchel() string {
	names := slices.DeleteFunc(strings.Split("abcdefg", ""), func(name string) bool { return strings.Contains(table.byDjango, name) })
	return strings.Join(names, ",")
}

func (table saleTable) wantFoundBySatchel(owner *apptest.Client, sales []djangoValues) {
	wantFound := func(filter, sort, want string) {
		owner.Get(table.path+"?"+url.Values{"filter": {filter}, "sort": {sort}}.Encode()).Want(200).WantText("items.*.name", want)
	}
	for _, field := range risingFields {
		for _, sale := range sales {
			wantFound(fmt.Sprintf("%s:eq:%v", field, sale.forSatchel()[field]), "name", sale["name"].(string))
		}
		wantFound(fmt.Sprintf("%s:gt:%v", field, sales[0].forSatchel()[field]), field+":desc", "g,f,e,d,c,b")
	}
	wantFound("placed:eq:2024-05-01", "name", "a,b,c,d,e,f")
	wantFound("paid:eq:true", "name", "b,d,e,g")
	wantFound("gift:eq:false", "name", "c,e")
	wantFound("gift:is_null", "name", "a,d,g")
	byDjango := strings.Join(strings.Split(table.byDjango, ""), ",")
	for _, filter := range []string{"customer.name:eq:Ann", "shop_tag.name:eq:old", "changed:gt:2025-01-01T00:00:00Z"} {
		wantFound(filter, "name", byDjango)
	}
}
