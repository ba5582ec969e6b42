package values

import (
	"database/sql/driver"
	"encoding/binary"
	"math"
)

// The tags of the binary form. Versions are hashes of it, so it must not change.
const (
	tagNull byte = iota
	tagInt
	tagFloat
	tagText
	tagBlob
)

// AppendBinary appends stored values in a form that tells every row from every
// other, types included.
func AppendBinary(dst []byte, row []driver.Value) []byte {
	for _, v := range row {
		switch v := v.(type) {
		case int64:
			dst = binary.BigEndian.AppendUint64(append(dst, tagInt), uint64(v))
		case float64:
			dst = binary.BigEndian.AppendUint64(append(dst, tagFloat), math.Float64bits(v))
		case string:
			dst = append(binary.AppendUvarint(append(dst, tagText), uint64(len(v))), v...)
		case []byte:
			dst = append(binary.AppendUvarint(append(dst, tagBlob), uint64(len(v))), v...)
		default:
			dst = append(dst, tagNull)
		}
	}
	return dst
}

// ParseBinary reads what [AppendBinary] wrote. The caller has authenticated
// data, so it is not checked again.
func ParseBinary(data []byte) []driver.Value {
	var row []driver.Value
	for len(data) > 0 {
		var v driver.Value
		tag, rest := data[0], data[1:]
		switch tag {
		case tagInt:
			v, rest = int64(binary.BigEndian.Uint64(rest)), rest[8:]
		case tagFloat:
			v, rest = math.Float64frombits(binary.BigEndian.Uint64(rest)), rest[8:]
		case tagText, tagBlob:
			size, n := binary.Uvarint(rest)
			content := rest[n:][:size]
			v, rest = content, rest[n:][size:]
			if tag == tagText {
				v = string(content)
			}
		}
		row = append(row, v)
		data = rest
	}
	return row
}
