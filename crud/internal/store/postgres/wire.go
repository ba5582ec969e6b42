package postgres

import (
	"bytes"
	"database/sql/driver"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/internal/values"
)

// encodeArgs writes values as text, which the server reads as whatever type it
// expects. Bytes go as they are.
func encodeArgs(args []driver.Value) (encoded [][]byte, formats []int16) {
	encoded, formats = make([][]byte, len(args)), make([]int16, len(args))
	for i, arg := range args {
		switch v := arg.(type) {
		case nil:
		case string:
			encoded[i] = append(make([]byte, 0, len(v)), v...)
		case int64:
			encoded[i] = strconv.AppendInt(nil, v, 10)
		case []byte:
			encoded[i], formats[i] = v, pgtype.BinaryFormatCode
			if v == nil {
				encoded[i] = []byte{}
			}
		case time.Time:
			encoded[i] = v.AppendFormat(nil, time.RFC3339Nano)
		default:
			encoded[i] = fmt.Append(nil, v)
		}
	}
	return encoded, formats
}

func resultFormats(fields []pgconn.FieldDescription) []int16 {
	formats := make([]int16, len(fields))
	for i, field := range fields {
		if field.DataTypeOID == pgtype.ByteaOID {
			formats[i] = pgtype.BinaryFormatCode
		}
	}
	return formats
}

// decodeRow gives values their stored forms or, if native is set, those that
// database/sql's drivers give.
func decodeRow(fields []pgconn.FieldDescription, raw [][]byte, native bool) []driver.Value {
	row := make([]driver.Value, len(raw))
	for i, text := range raw {
		switch {
		case text == nil:
		case fields[i].Format == pgtype.BinaryFormatCode:
			row[i] = bytes.Clone(text)
		case native:
			row[i] = decodeNative(fields[i].DataTypeOID, string(text))
		default:
			row[i] = decode(fields[i].DataTypeOID, string(text))
		}
	}
	return row
}

// decode reads what the server has written, so it expects no errors.
func decode(oid uint32, text string) driver.Value {
	switch oid {
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.OIDOID:
		n, _ := strconv.ParseInt(text, 10, 64)
		return n
	case pgtype.Float4OID, pgtype.Float8OID:
		x, _ := strconv.ParseFloat(text, 64)
		return x
	case pgtype.NumericOID:
		if d, err := decimal.NewFromString(text); err == nil {
			return number(d)
		}
	case pgtype.BoolOID:
		return int64(strings.Count(text, "t"))
	case pgtype.TimestamptzOID, pgtype.TimestampOID:
		if clock := strings.TrimSuffix(text, "+00"); len(clock) >= len(time.DateTime) && !strings.HasSuffix(clock, "BC") {
			return clock + "+00:00"
		}
	case pgtype.ByteaOID:
		content, _ := hex.DecodeString(strings.TrimPrefix(text, `\x`))
		return content
	}
	return text
}

func decodeNative(oid uint32, text string) driver.Value {
	switch oid {
	case pgtype.BoolOID:
		return text == "t"
	case pgtype.NumericOID:
		return text
	case pgtype.TimestamptzOID, pgtype.TimestampOID, pgtype.DateOID:
		if t, ok := values.Instant(decode(oid, text), ""); ok {
			return t
		}
	}
	return decode(oid, text)
}

// number returns a decimal as SQLite would hold it, or else as text.
func number(d decimal.Decimal) driver.Value {
	if n, ok := values.ExactNumber(d); ok {
		return n
	}
	return d.String()
}
