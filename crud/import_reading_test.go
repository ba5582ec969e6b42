package crud_test

import (
	"strings"
	"testing"
)

func TestAnImportNamesTheOddCellAndSaysWhatItInferred(t *testing.T) {
	teas, _ := teaShop(t, open(t))
	const file = "code;picked;unit_price\na;01.03.2027;1.200\nb;01.13.2027;49.90\nc;01.11.2027;2.500\n"
	refusal := call(t, teas, "POST /_import", file).fails(400, "validation_failed").body
	mentions(t, refusal, `{"row":3,"column":"picked","value":"01.13.2027"`, `{"row":3,"column":"unit_price","value":"49.90"`)
	equal(t, "the number of faults", strings.Count(refusal, `{"row":`), 2)

	mended := strings.NewReplacer("01.13.", "13.01.", "49.90", "49,90").Replace(file)
	mentions(t, call(t, teas, "POST /_import", mended).is(200).body,
		`in the column \"picked\", dates are read as day, month, year`, `in the column \"unit_price\", numbers are read with a decimal comma`)
	equal(t, "rows", teaRows(t, teas, "code,unit_price,picked"), "a,1200.00,2027-03-01\nb,49.90,2027-01-13\nc,2500.00,2027-11-01\n")
}

func TestAnImportRoundsOnlyWhenAsked(t *testing.T) {
	teas, _ := teaShop(t, open(t))
	const file = "code,unit_price\na,23.7881\nb,0.125\n"
	mentions(t, call(t, teas, "POST /_import", file).fails(400, "validation_failed").body, `"option":"round"`)
	mentions(t, call(t, teas, "POST /_import?round=true", file).is(200).body, "are rounded to 2 decimal places")
	equal(t, "rows", teaRows(t, teas, "code,unit_price"), "a,23.79\nb,0.13\n")
}
