package i18n

import (
	"strings"
	"testing"
)

func TestALocaleWritesEveryDigitWithItsOwnMarks(t *testing.T) {
	const plain = "-12345678901234567890.10"
	for header, want := range map[string]string{
		"":                    "-12,345,678,901,234,567,890.10",
		"*":                   "-12,345,678,901,234,567,890.10",
		"en;q=0.5, de":        "-12.345.678.901.234.567.890,10",
		"de-CH,de;q=0.9":      "-12’345’678’901’234’567’890.10",
		"fr-FR":               "-12\u00a0345\u00a0678\u00a0901\u00a0234\u00a0567\u00a0890,10",
		"es-MX":               "-12,345,678,901,234,567,890.10",
		"pt-BR":               "-12.345.678.901.234.567.890,10",
		"en-IN":               "-1,23,45,67,89,01,23,45,67,890.10",
		"ar-EG":               "-12,345,678,901,234,567,890.10",
		"de-DE-u-nu-arab":     "-12.345.678.901.234.567.890,10",
		"\x00 not a language": "-12,345,678,901,234,567,890.10",
	} {
		if got := ParseLocale(header).Amount(plain); got != want {
			t.Errorf("%q: got %q, want %q", header, got, want)
		}
	}
}

func TestALocaleReadsItsOwnNumbersAndRefusesOthers(t *testing.T) {
	// What is typed comes before "=". Without one, it is refused.
	for name, cases := range map[string]string{
		"de-DE": "2.000=2000|3,50=3.50|1.234.567,89=1234567.89|,5=0.5|−7=-7|+7=7|2 000=2000|1,5e-7=1.5e-7|007=007|" +
			"2.5|3.50|0.500|.500|2.0000|12.34.567|1,234.5|1,2,3|1.000.|1.000 000|1 000.000|5 €|,|-||0x10|NaN",
		"de-CH": "2'000.50=2000.50|2’000=2000|2.000=2.000|3,50|2,000",
		"no":    "2 000,5=2000.5|2,000=2.000|2.5",
		"fr-FR": "2\u202f000,5=2000.5|2.000|2 00",
		"en-US": "2,000=2000|2.000=2.000|5.=5|１２．５=12.5|3,50|1,23,456|1.234,5|1.2.3",
		"en-IN": "1,23,456=123456|123,456=123456|1,23",
	} {
		for c := range strings.SplitSeq(cases, "|") {
			typed, want, valid := strings.Cut(c, "=")
			if got, ok := ParseLocale(name).ReadNumber(typed); got != want || ok != valid {
				t.Errorf("%q in %s: got %q, %t", typed, name, got, ok)
			}
		}
	}
}

func TestStaffReadPlainWordsInEachLanguageAndTheAPIKeepsItsOwn(t *testing.T) {
	for code, l := range languages {
		for _, plain := range plainMessages {
			if !l.Has(plain) {
				t.Errorf("%s lacks %s", code, plain)
			}
		}
	}
	staff := English.ForStaff(ParseLocale("de"))
	for _, test := range []struct{ rule, param, api, staff string }{
		{"null", "", "must not be null", "must not be empty"},
		{"decimal", "", "must be a number such as 12.50", "must be a number such as 1.234,50"},
		{"gte", "0.125", "must be at least 0.125", "must be at least 0,125"},
	} {
		if problem := FieldProblem(test.rule, test.param); problem.String() != test.api || problem.In(staff) != test.staff {
			t.Errorf("%s: got %q and %q", test.rule, problem.String(), problem.In(staff))
		}
	}
}

func FuzzANumberThatIsReadCanBeWrittenAndReadAgain(f *testing.F) {
	for _, name := range []string{"", "de", "de-CH", "fr", "hi", "fa", "sr-Latn-RS"} {
		for _, typed := range []string{"1234567", "1.234,5", "1,234.5", "-0,5e3", "1'000"} {
			f.Add(name, typed)
		}
	}
	f.Fuzz(func(t *testing.T, header, typed string) {
		l := ParseLocale(header)
		if again := ParseLocale(l.Name); again != l {
			t.Fatalf("%q gives %+v, and its name %+v", header, l, again)
		}
		plain, ok := l.ReadNumber(typed)
		if !ok {
			return
		}
		written := []string{l.Number(plain)}
		if !strings.HasPrefix(strings.TrimPrefix(plain, "-"), "0") {
			written = append(written, l.Amount(plain))
		}
		for _, text := range written {
			if again, _ := l.ReadNumber(text); again != plain {
				t.Errorf("%q is %q, is written %q, and then is %q", typed, plain, text, again)
			}
		}
	})
}
