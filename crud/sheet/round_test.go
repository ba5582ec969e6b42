package sheet_test

import "testing"

func TestANumberWithTooManyDecimalsIsRefusedOrRounded(t *testing.T) {
	computed := oneColumn("money", `<c><f>19.99*1.19</f><v>23.7881</v></c>`)
	checkReadings(t, []reading{
		{computed, "", "! must have at most 2 decimal places; correct it, or have it rounded to 23.79 [round]"},
		{computed, "round=false", "! [round]"},
		{computed, "round=true", "23.79"},
		{oneColumn("money", `<c><v>0.30000000000000004</v></c>`, `<c><v>1.1000000000000001</v></c>`), "", "0.30 / 1.10"},
		{oneColumn("money", `<c><v>1.0049999999999999</v></c>`, `<c><v>5.5511151231257827E-17</v></c>`), "round=true", "1.01 / 0.00"},
		{"money\n0.125\n-0.125\n2.5000\n1e-3\n", "round=true", "0.13 / -0.13 / 2.50 / 0.00"},
		{"id\n2.5\n", "", "! must be a whole number; correct it, or have it rounded to 3 [round]"},
		{"id\n2.5\n-2.5\n7\n", "round=true", "3 / -3 / 7"},
		{"price,ratio\n23.7881,23.7881\n", "round=true", "23.7881|23.7881"},
		{`[{"money": 1e999999999}]`, "round=true", "! must be a number"},
	})
}
