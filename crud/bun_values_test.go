package crud_test

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"
	"net/http"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/pgdialect"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
)

// commaList stores itself as a,b.
type commaList []string

func (l commaList) Value() (driver.Value, error) { return strings.Join(l, ","), nil }

func (l *commaList) Scan(src any) error {
	if text, _ := src.(string); text != "" {
		*l = strings.Split(text, ",")
	}
	return nil
}

// byteMap stores itself as the bytes of its JSON, and reads nothing but bytes.
type byteMap map[string]int

func (m byteMap) Value() (driver.Value, error) { return json.Marshal(m) }

func (m *byteMap) Scan(src any) error {
	if src == nil {
		return nil
	}
	return json.Unmarshal(src.([]byte), m)
}

// grade is a word in JSON, and stores itself as a number.
type grade int

var gradeNames = []string{"low", "high"}

func (g grade) MarshalText() ([]byte, error) { return []byte(gradeNames[g]), nil }
func (g grade) Value() (driver.Value, error) { return int64(g), nil }

func (g *grade) UnmarshalText(text []byte) error {
	*g = grade(slices.Index(gradeNames, string(text)))
	if *g < 0 {
		return errors.New("no such grade")
	}
	return nil
}

func (g *grade) Scan(src any) error {
	*g = grade(src.(int64))
	return nil
}

type bunKey struct {
	ID int64 `json:"id" bun:",pk,autoincrement"`
}

type bunPoint struct{ X, Y int }

// A bunValue is a struct whose field V has a value, with that value's JSON.
type bunValue struct {
	sample any
	json   string
	// start declares the struct, and returns its resource and its typed calls.
	start func(*testing.T, *crud.DB) bunResource
}

type bunResource struct {
	http.Handler
	create func(record any) (any, error)
	get    func(id int) (any, error)
}

func valued[T any](sample T, text string) bunValue {
	return bunValue{sample: sample, json: text, start: func(t *testing.T, db *crud.DB) bunResource {
		t.Helper()
		r := declare[T](t, db, crud.WithFilter[T]("V"))
		return bunResource{
			Handler: r,
			create:  func(record any) (any, error) { return r.Create(t.Context(), record.(*T)) },
			get:     func(id int) (any, error) { return r.Get(t.Context(), crud.Key(id)) },
		}
	}}
}

func (v bunValue) name() string { return reflect.TypeOf(v.sample).Name() }
func (v bunValue) zero() any    { return reflect.New(reflect.TypeOf(v.sample)).Interface() }

func (v bunValue) fresh() any {
	record := v.zero()
	reflect.ValueOf(record).Elem().Set(reflect.ValueOf(v.sample))
	return record
}

func (v bunValue) isIn(t *testing.T, what string, record any, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", what, err)
	}
	got, _ := json.Marshal(reflect.ValueOf(record).Elem().FieldByName("V").Interface())
	want, _ := json.Marshal(reflect.ValueOf(v.sample).FieldByName("V").Interface())
	equal(t, what, string(got), string(want))
}

type (
	ofNullTime struct {
		bunKey
		V bun.NullTime
	}
	ofNullTimePointer struct {
		bunKey
		V *bun.NullTime
	}
	ofTexts struct {
		bunKey
		V []string `bun:",array"`
	}
	ofNumbers struct {
		bunKey
		V     []int64 `bun:",array,notnull,default:'{}'"`
		Other int     // without which bun would insert no column at all
	}
	ofTypedArray struct {
		bunKey
		V []float64 `bun:"type:float8[]"`
	}
	ofIDs struct {
		bunKey
		V []uuid.UUID `bun:"type:uuid[],array"`
	}
	ofHstore struct {
		bunKey
		V map[string]string `bun:",hstore"`
	}
	ofPacked struct {
		bunKey
		V bunPoint `bun:",msgpack"`
	}
	ofPackedBytea struct {
		bunKey
		V map[string]int `bun:"type:bytea,msgpack"`
	}
	ofPackedText struct {
		bunKey
		V string `bun:",msgpack"`
	}
	ofPackedNumber struct {
		bunKey
		V int `bun:",msgpack"`
	}
	ofMap struct {
		bunKey
		V map[string]any `bun:",json_use_number"`
	}
	ofStruct struct {
		bunKey
		V *bunPoint `bun:"type:jsonb"`
	}
	ofComposite struct {
		bunKey
		V bunPoint `bun:"composite:pair"`
	}
	ofList struct {
		bunKey
		V []string `bun:",notnull"`
	}
	ofAny struct {
		bunKey
		V any `bun:"type:jsonb"`
	}
	ofBareAny struct {
		bunKey
		V any
	}
	ofRaw struct {
		bunKey
		V json.RawMessage
	}
	ofByteArray struct {
		bunKey
		V [3]byte
	}
	ofBytes struct {
		bunKey
		V []byte
	}
	ofIP struct {
		bunKey
		V net.IP
	}
	ofAddr struct {
		bunKey
		V netip.Addr `bun:"type:inet,nullzero"`
	}
	ofPrefix struct {
		bunKey
		V netip.Prefix `bun:"type:text"`
	}
	ofNetwork struct {
		bunKey
		V *net.IPNet
	}
	ofDuration struct {
		bunKey
		V time.Duration
	}
	ofUnsigned struct {
		bunKey
		V uint64
	}
	ofSmallFloat struct {
		bunKey
		V float32
	}
	ofDay struct {
		bunKey
		V time.Time `bun:"type:date"`
	}
	ofMoney struct {
		bunKey
		V decimal.Decimal `bun:"type:decimal(8,2)"`
	}
	ofID struct {
		bunKey
		V uuid.UUID `bun:"type:uuid"`
	}
	ofNullZero struct {
		bunKey
		V string `bun:"column:other,nullzero"`
	}
	ofNullString struct {
		bunKey
		V sql.NullString
	}
	ofSQLTime struct {
		bunKey
		V sql.NullTime
	}
	ofNullNumber struct {
		bunKey
		V sql.Null[int32] `bun:"type:integer"`
	}
	ofNullList struct {
		bunKey
		V sql.Null[[]int]
	}
	ofJSONText struct {
		bunKey
		V string `bun:"type:json"`
	}
	ofCommaList struct {
		bunKey
		V commaList `bun:"type:text"`
	}
	ofByteMap struct {
		bunKey
		V byteMap
	}
	ofRange struct {
		bunKey
		V pgdialect.Range[time.Time] `bun:"type:tstzrange,nullzero"`
	}
	ofManySpan struct {
		bunKey
		V pgdialect.MultiRange[time.Time] `bun:"type:tstzmultirange,multirange"`
	}
	ofGrade struct {
		bunKey
		V grade
	}
)

func bunValues() []bunValue {
	at := time.Date(2026, 3, 4, 5, 6, 7, 120000000, time.UTC)
	const atJSON, id = `"2026-03-04T05:06:07.12Z"`, "0190a8c2-7b1e-7c3a-9d4f-1a2b3c4d5e6f"
	const rangeJSON = `{"Lower":` + atJSON + `,"Upper":"2026-03-04T06:06:07.12Z","LowerBound":91,"UpperBound":41}`
	_, network, _ := net.ParseCIDR("10.0.0.0/8")
	return []bunValue{
		valued(ofNullTime{V: bun.NullTime{Time: at}}, atJSON),
		valued(ofNullTimePointer{V: &bun.NullTime{Time: at}}, atJSON),
		valued(ofTexts{V: []string{"a", `it's, "b" \ <c>`, "", "NULL"}}, `["a","it's, \"b\" \\ <c>","","NULL"]`),
		valued(ofNumbers{V: []int64{1, -2}}, `[1,-2]`),
		valued(ofTypedArray{V: []float64{1.5}}, `[1.5]`),
		valued(ofIDs{V: []uuid.UUID{uuid.MustParse(id)}}, `["`+id+`"]`),
		valued(ofHstore{V: map[string]string{"a": "it's", "bb": "=>"}}, `{"a":"it's","bb":"=>"}`),
		valued(ofPacked{V: bunPoint{1, 2}}, `{"X":1,"Y":2}`),
		valued(ofPackedBytea{V: map[string]int{"a": 1}}, `{"a":1}`),
		valued(ofPackedText{V: "a"}, `"a"`),
		valued(ofPackedNumber{V: 7}, `7`),
		valued(ofMap{V: map[string]any{"a": json.Number("9007199254740993"), "b": "<"}}, `{"a":9007199254740993,"b":"<"}`),
		valued(ofStruct{V: &bunPoint{1, 2}}, `{"X":1,"Y":2}`),
		valued(ofComposite{V: bunPoint{1, 2}}, `{"X":1,"Y":2}`),
		valued(ofList{V: []string{"a", "b"}}, `["a","b"]`),
		valued(ofAny{V: []any{"a"}}, `["a"]`),
		valued(ofBareAny{V: "12"}, `"12"`),
		valued(ofRaw{V: json.RawMessage(`{"a":1}`)}, `{"a":1}`),
		valued(ofByteArray{V: [3]byte{1, 0, 255}}, `[1,0,255]`),
		valued(ofBytes{V: []byte{1, 0, 255}}, `"AQD/"`),
		valued(ofIP{V: net.ParseIP("10.1.2.3")}, `"10.1.2.3"`),
		valued(ofAddr{V: netip.MustParseAddr("::1")}, `"::1"`),
		valued(ofPrefix{V: netip.MustParsePrefix("10.0.0.0/8")}, `"10.0.0.0/8"`),
		valued(ofNetwork{V: network}, `{"IP":"10.0.0.0","Mask":"/wAAAA=="}`),
		valued(ofDuration{V: time.Second}, `1000000000`),
		valued(ofUnsigned{V: math.MaxInt64}, `9223372036854775807`),
		valued(ofSmallFloat{V: 0.5}, `0.5`),
		valued(ofDay{V: at.Truncate(24 * time.Hour)}, `"2026-03-04"`),
		valued(ofMoney{V: decimal.RequireFromString("8.25")}, `8.25`),
		valued(ofID{V: uuid.MustParse(id)}, `"`+id+`"`),
		valued(ofNullZero{V: "a"}, `"a"`),
		valued(ofNullString{V: sql.NullString{String: "a", Valid: true}}, `"a"`),
		valued(ofSQLTime{V: sql.NullTime{Time: at, Valid: true}}, atJSON),
		valued(ofNullNumber{V: sql.Null[int32]{V: 7, Valid: true}}, `7`),
		valued(ofNullList{V: sql.Null[[]int]{V: []int{7}, Valid: true}}, `[7]`),
		valued(ofJSONText{V: "a"}, `"a"`),
		valued(ofCommaList{V: commaList{"a", "b"}}, `["a","b"]`),
		valued(ofByteMap{V: byteMap{"a": 1}}, `{"a":1}`),
		valued(ofRange{V: pgdialect.NewRange(at, at.Add(time.Hour))}, rangeJSON),
		valued(ofManySpan{V: pgdialect.MultiRange[time.Time]{pgdialect.NewRange(at, at.Add(time.Hour))}}, "["+rangeJSON+"]"),
		valued(ofGrade{V: 1}, `"high"`),
	}
}

func TestBunAndResourcesReadEachOthersRows(t *testing.T) {
	t.Parallel()
	// For these bun makes no table, or one that cannot hold the field. Then the start says so.
	unmade := []string{"ofJSONText"}
	if dbtest.OnPostgres() {
		unmade = append(unmade, "ofBareAny", "ofComposite")
	}
	for _, maker := range []string{"Satchel", "bun", "bun without the field"} {
		t.Run("in a table that "+maker+" made", func(t *testing.T) {
			t.Parallel()
			address := newDatabase(t)
			if dbtest.OnPostgres() {
				execOutside(t, address, "CREATE EXTENSION hstore")
			}
			for _, v := range bunValues() {
				if maker == "bun" && slices.Contains(unmade, v.name()) {
					continue
				}
				t.Run(v.name(), func(t *testing.T) {
					db := openAt(t, address)
					makeTable(t, db, maker, v)
					crossRead(t, db, v)
					again := openAt(t, address, crud.ReadOnly()) // which fails if it would have to change anything
					record, err := v.start(t, again).get(3)
					v.isIn(t, "after a second start", record, err)
				})
			}
		})
	}
}

func makeTable(t *testing.T, db *crud.DB, maker string, v bunValue) {
	t.Helper()
	if maker == "Satchel" {
		return
	}
	q := db.Bun(t.Context()).NewCreateTable().Model(v.zero())
	if maker != "bun" {
		q = db.Bun(t.Context()).NewCreateTable().Model((*bunKey)(nil)).ModelTableExpr("?", bun.Ident(q.GetTableName()))
	}
	_, err := q.Exec(t.Context())
	check(t, err)
}

func crossRead(t *testing.T, db *crud.DB, v bunValue) {
	t.Helper()
	ctx, r := t.Context(), v.start(t, db)
	body := `{"V":` + v.json + `}`
	create(t, r, body).has(body)
	record, err := r.create(v.fresh())
	v.isIn(t, "the typed call's answer", record, err)
	_, err = db.Bun(ctx).NewInsert().Model(v.fresh()).Exec(ctx)
	check(t, err)
	for id := 1; id <= 3; id++ {
		record = v.zero()
		err = db.Bun(ctx).NewSelect().Model(record).Where("id = ?", id).Scan(ctx)
		v.isIn(t, fmt.Sprint("through bun, row ", id), record, err)
	}
	_, err = db.Bun(ctx).NewUpdate().Model(record).WherePK().Exec(ctx)
	check(t, err)
	record, err = r.get(3)
	v.isIn(t, "bun's row through the typed call", record, err)
	read := call(t, r, "GET /3", "").is(http.StatusOK).has(body)
	equal(t, "the version once it is sent back", call(t, r, "PUT /3", read.body).is(http.StatusOK).etag(), read.etag())

	// The zero value goes both ways too, and the filter must leave it out.
	_, err = db.Bun(ctx).NewInsert().Model(v.zero()).Exec(ctx)
	check(t, err)
	_, err = r.create(v.zero())
	check(t, err)
	for id := 4; id <= 5; id++ {
		_, err = r.get(id)
		check(t, err)
		check(t, db.Bun(ctx).NewSelect().Model(v.zero()).Where("id = ?", id).Scan(ctx))
	}
	operand := v.json
	if v.name() != "ofBareAny" {
		operand = strings.Trim(operand, `"`)
	}
	sameList(t, "the matches", list(t, r, "filter=V:eq:"+operand).column("id"), "1", "2", "3")
}
