package values_test

import (
	"bytes"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"testing"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

func FuzzAnObjectIsSplitAsEncodingJSONDoes(f *testing.F) {
	for _, seed := range []string{
		`{"a": [1, {"b": null}, "\\u0000"], "\ud83d\ude00": -1e3 , "c":"\""}`, `{"a": 1, "\u0061": 2}`, `{"a": "\ud83d"}`, `{"a": [[[[[]]]]]}`, ` {} `, `[]`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := values.ParseObject(data, 4); err == nil {
			checkSplit(t, bytes.TrimSpace(data))
		}
	})
}

func checkSplit(t *testing.T, raw []byte) {
	var object map[string]json.RawMessage
	var array []json.RawMessage
	members, isObject := values.Members(raw)
	elements, isArray := values.Elements(raw)
	if (isObject && json.Unmarshal(raw, &object) != nil) || (isArray && json.Unmarshal(raw, &array) != nil) || len(object) != len(members) || len(array) != len(elements) {
		t.Fatalf("%s is split into %q and %q", raw, members, elements)
	}
	for _, m := range members {
		elements, array = append(elements, m.Raw), append(array, object[m.Name])
	}
	for i, element := range elements {
		if !bytes.Equal(element, array[i]) {
			t.Fatalf("%s has %s, not %s", raw, array[i], element)
		}
		checkSplit(t, element)
	}
}

func FuzzAValueSurvivesItsTextAndItsJSON(f *testing.F) {
	for _, seed := range []string{
		"9007199254740993", "1e3", "-0.10", "1e400", "true", "2025-03-10", "0000-01-01T00:00:00+01:00", "2025-03-10t15:00:00.1234567 02:00",
		"0198c0de-0000-7000-8000-00000000000A", `{"a": [1.0]}`, "AAEC", "\"\\\n\xff", `{"id": "A", "name": "a.txt", "size": 1}`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, kind := range []model.Kind{
			model.KindText, model.KindUUID, model.KindInt, model.KindFloat, model.KindDecimal, model.KindBool,
			model.KindTime, model.KindDate, model.KindJSON, model.KindFile, model.KindBytes,
		} {
			field := &model.Field{Kind: kind, Scale: 2}
			value, err := field.Parse(text)
			if _, refused := errors.AsType[model.Problem](err); refused {
				continue
			}
			written, encoded := field.Format(value), values.Append(nil, field, value)
			if back, err := field.Parse(written); err != nil || field.Format(back) != written {
				t.Errorf("%s %q is written as %q, which gives %v, %v", kind, text, written, back, err)
			}
			if back, err := values.Decode(field, encoded); err != nil || !json.Valid(encoded) || !bytes.Equal(values.Append(nil, field, back), encoded) {
				t.Errorf("%s %q is encoded as %s, which gives %v, %v", kind, text, encoded, back, err)
			}
		}
	})
}

func FuzzAStoredTimeCanBeWrittenInItsOwnSpelling(f *testing.F) {
	for i, seed := range []string{
		"2025-03-10 15:00:00.000", "2025-03-10T15:00Z", "2025-03-10", "2025-03-10 15:00:00.5+00:00", "2025-03-10 15:00:00 +0100 CET m=+0.1", "2025-03-10 15:00 UTC",
	} {
		f.Add(seed, int64(1741618800)<<(5*i), 2460745.125*float64(i))
	}
	f.Fuzz(func(t *testing.T, text string, n int64, x float64) {
		for _, stored := range []driver.Value{text, n, x} {
			at, isTime := values.Instant(stored, "")
			if !isTime {
				continue
			}
			spelling := values.SpellingOf(stored)
			spelt, err := values.Spell(at, spelling)
			if back, ok := values.Instant(spelt, spelling); (err != nil && stored == driver.Value(text)) || (err == nil && (!ok || !back.Equal(at))) {
				t.Errorf("%#v is %v, which in the spelling %q is %#v, %v", stored, at, spelling, spelt, err)
			}
		}
	})
}

func FuzzAPositionSurvivesItsBinaryForm(f *testing.F) {
	f.Add("\x03\x01", []byte{0}, int64(-1), 0.1)
	f.Fuzz(func(t *testing.T, text string, blob []byte, n int64, x float64) {
		row := []driver.Value{text, nil, append([]byte{}, blob...), n, x, text}
		if back := values.ParseBinary(values.AppendBinary(nil, row)); !reflect.DeepEqual(back, row) && !math.IsNaN(x) {
			t.Errorf("%#v comes back as %#v", row, back)
		}
	})
}

func FuzzSortKeysAreInTheOrderOfTheirTimes(f *testing.F) {
	f.Add("2024-05-01T15:00:00Z", "2024-05-01 15:00:00.5", "2024-05-01T15:00:00Z")
	f.Add("2024-05-01 15:00:00.000Z", "2024-05-01 15:00:00.000001", "2024-05-01 15:00:00.000Z")
	f.Add("2024-05-01", "2024-05-01T23:00-11:00", "2024-05-02")
	f.Add("2024-05-01 15:00Z", "2024-05-01 15:00:30", "2024-05-01 15:00:09.5")
	f.Add("2024-05-01 15:00:00.12+09:00", "2024-05-01 15:00:00 +0000 UTC", "2024-05-01 15:00:00.000001")
	f.Fuzz(func(t *testing.T, example, a, b string) {
		spelling := values.SpellingOf(example)
		first, isTime := values.Instant(a, "")
		second, _ := values.Instant(b, "")
		if spelling == "" || !isTime || !first.Before(second) || values.SpellingOf(b) == "" {
			return
		}
		low, high := values.SortKey(a, spelling), values.SortKey(b, spelling)
		if low.(string) >= high.(string) || values.SortKey(low, spelling) != low {
			t.Errorf("as %q, %q sorts as %q and %q as %q", spelling, a, low, b, high)
		}
	})
}

func FuzzAnExactKeyStandsForOneValue(f *testing.F) {
	f.Add("~~text:61ff", int64(-1), 1e21)
	f.Add("~~null:+1", int64(0), math.Inf(1))
	f.Fuzz(func(t *testing.T, text string, n int64, x float64) {
		for _, stored := range []driver.Value{text, []byte(text), n, values.NullKey(n), x} {
			back, ok := values.ParseExactKey(values.ExactKey(stored))
			if !ok || (!values.Equal(back, stored) && !math.IsNaN(x)) {
				t.Errorf("%#v comes back as %#v, %t", stored, back, ok)
			}
		}
		if stored, ok := values.ParseExactKey(text); ok && stored == nil {
			t.Errorf("%q stands for nothing", text)
		}
	})
}
