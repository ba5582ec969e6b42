package fts_test

import (
	"database/sql"
	"slices"
	"strings"
	"sync"
	"testing"

	_ "modernc.org/sqlite"

	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/testwait"
)

// fataler is what testing.T, testing.B and rapid.T have in common.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func analyzerFor(t fataler, language string) *fts.Analyzer {
	t.Helper()
	a, err := fts.NewAnalyzer(language)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return a
}

// termTable is a real FTS5 table with the texts its rows were made from.
type termTable struct {
	*fts.Analyzer
	db    *sql.DB
	texts []string
}

func newTermTable(t *testing.T, language string, texts ...string) *termTable {
	t.Helper()
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	db.SetMaxOpenConns(1) // each connection would have a database of its own
	_, err = db.Exec(`CREATE VIRTUAL TABLE terms USING fts5(c0, c1, c2, content='', contentless_delete=1, tokenize='ascii')`)
	if err != nil {
		t.Fatal(err)
	}
	table := &termTable{Analyzer: analyzerFor(t, language), db: db}
	for _, text := range texts {
		table.add(t, text)
	}
	return table
}

func (tt *termTable) add(t fataler, text string) {
	t.Helper()
	if _, err := tt.db.Exec(`INSERT INTO terms(rowid, c0) VALUES (?, ?)`, len(tt.texts), tt.Document(text)); err != nil {
		t.Fatalf("index %q: %v", text, err)
	}
	tt.texts = append(tt.texts, text)
}

// search returns the texts found, best first, and checks that a column filter
// around the expression changes nothing.
func (tt *termTable) search(t fataler, input string) []string {
	t.Helper()
	expr := tt.Parse(input).Match()
	found := tt.match(t, expr)
	if filtered := tt.match(t, "{c0 c2}: ("+expr+")"); !slices.Equal(found, filtered) {
		t.Fatalf("%s finds %q, but %q under a column filter", expr, found, filtered)
	}
	return found
}

func (tt *termTable) match(t fataler, expr string) []string {
	t.Helper()
	rows, err := tt.db.Query(`SELECT rowid FROM terms WHERE terms MATCH ? ORDER BY rank, rowid`, expr)
	if err != nil {
		t.Fatalf("MATCH %s: %v", expr, err)
	}
	defer func() { _ = rows.Close() }()
	var found []string
	for rows.Next() {
		var id int
		if err := rows.Scan(&id); err != nil {
			t.Fatalf("%v", err)
		}
		found = append(found, tt.texts[id])
	}
	if err := rows.Err(); err != nil {
		t.Fatalf("MATCH %s: %v", expr, err)
	}
	return found
}

// checkSearches indexes the texts together. Each input must find and highlight
// the text it is listed under and no other; those under "" must find nothing.
func checkSearches(t *testing.T, inputsByText map[string][]string) {
	t.Helper()
	table := newTermTable(t, "")
	for text := range inputsByText {
		table.add(t, text)
	}
	for text, inputs := range inputsByText {
		var want []string
		if text != "" {
			want = []string{text}
		}
		for _, input := range inputs {
			if got := table.search(t, input); !slices.Equal(got, want) {
				t.Errorf("%.40q finds %.40q, want %.40q", input, got, want)
			}
			if _, found := table.Parse(input).Highlight(text, 0); found != (text != "") {
				t.Errorf("%.40q highlights %.40q: %t", input, text, found)
			}
		}
	}
}

func TestNothingTypedIsSyntax(t *testing.T) {
	checkSearches(t, map[string][]string{
		"pump v2.5 (spare)": {"v2.5", "(spare", "pump*", "^pump", "-pump"},
		"bolt KX-204":       {"KX-204", "kx 204", "204"},
		"note: fragile":     {"note: fragile", "{note}:"},
		`D'Arcy 12" pipe`:   {"D'Arcy", "D’Arcy", `12"`, `"pipe`},
		"NOT FOR SALE":      {"NOT FOR", "NOT sale", "sale NOT"},
		"":                  {"", "?!", `"`, "*", "()", "pump OR bolt", "NEAR(pump spare)", "c0:pump", "v2.6"},
	})
}

func TestCaseAccentsAndWidthDoNotMatter(t *testing.T) {
	checkSearches(t, map[string][]string{
		"Crème":             {"creme", "CRÈME", "cre\u0300me"},
		"Łódź":              {"lodz"},
		"Hauptstraße":       {"hauptstrasse", "HAUPTSTRAẞE"},
		"IŞIK":              {"ışık", "isik"},
		"Gonçalves":         {"goncalves"},
		"Bjorn":             {"Bjørn"},
		"Søren":             {"soren"},
		"ΟΔΟΣ":              {"οδός"},
		"ёлка":              {"Елка"},
		"ＡＢＣ oﬃce":          {"abc office"},
		"Acme™ H₂O":         {"acme h2o"},
		"co\u00adoperative": {"cooperative"},
		"مُحَمَّد":          {"محمد"},
		"שָׁלוֹם":           {"שלום"},
		"किताब мой":         {"किताब", "мой"},
		"":                  {"कताब", "мои"},
	})
}

func TestOtherFormsAndUnfinishedLastWordsMatch(t *testing.T) {
	checkSearches(t, map[string][]string{
		"running shoes": {"runs", "runn", "ru", "shoe runnin", "run shoe"},
		"vitamin C":     {"c", "c vitamins"},
		"":              {"runn shoes", "r", "unning", "running boots"},
	})
}

func TestWordsInsideUnspacedTextAreFound(t *testing.T) {
	checkSearches(t, map[string][]string{
		"我住在北京市":               {"北京", "住在北京", "我", "住", "市", "市 我"},
		"京都在北方":                {"京都"},
		"东北，京剧":                {"东北", "剧"},
		"上海 海南":                {"上海", "海南"},
		"新しいiPhone15ケース":       {"iphone15", "ケース", "ｹｰｽ", "iPhone15ケース"},
		"ﾊﾟﾝを買う":               {"パン", "ハ\u309aン"},
		"서울에서 만나요":             {"서울", "울", "\u1109\u1165\u110b\u116e\u11af"},
		"ฉันชอบกินข้าว":        {"กิน", "ข้าว"},
		"ຂ້ອຍມັກກິນເຂົ້າ":      {"ກິນ"},
		"ខ្ញុំចូលចិត្តបាយ":     {"បាយ"},
		"ကျွန်တော်ထမင်းစားတယ်": {"ထမင်း"},
		"": {"京北", "北市", "上海南", "ハン", "ขาว"},
	})
}

func TestMalformedAndHugeInputIsHarmless(t *testing.T) {
	long, longRun := strings.Repeat("ж", 50_000), strings.Repeat("山川", 500)
	checkSearches(t, map[string][]string{
		"oak\x00elm\xfffir\xe5\x8c": {"elm", "fir\x00oak", "\xffoak\xc3"},
		long + " ash":               {long, "жж", "ash", strings.Repeat("ash ", 500)},
		longRun:                     {longRun},
		"":                          {"\x00", "\xff", strings.Repeat("\u0301", 1000)},
	})
	if terms := analyzerFor(t, "").Document(long); len(terms) > 200 {
		t.Errorf("one word gave %d bytes of terms", len(terms))
	}
}

func TestWholeWordRanksAbovePrefix(t *testing.T) {
	table := newTermTable(t, "", "old catalogues", "old cat", "dog", "hen", "fox", "owl")
	if got, want := table.search(t, "cat"), []string{"old cat", "old catalogues"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

var wordForms = map[string][][2]string{
	"danish":     {{"bøgerne", "bøger"}, {"huset", "husene"}},
	"dutch":      {{"boeken", "boek"}, {"mogelijkheden", "mogelijkheid"}},
	"english":    {{"cities", "city"}, {"cafés", "café"}},
	"finnish":    {{"talossa", "talosta"}, {"kylässä", "kylästä"}},
	"french":     {{"chantées", "chanter"}, {"première", "premiers"}, {"chevaux", "cheval"}, {"qualités", "qualité"}},
	"german":     {{"Häuser", "Haus"}, {"Straßen", "Straße"}},
	"italian":    {{"gatti", "gatto"}, {"parlerò", "parlare"}},
	"norwegian":  {{"båtene", "båten"}},
	"portuguese": {{"informações", "informação"}, {"canções", "canção"}, {"livros", "livro"}},
	"russian":    {{"книги", "книгой"}, {"зелёный", "зеленая"}},
	"spanish":    {{"información", "informaciones"}, {"comían", "comer"}, {"canción", "canciones"}, {"farmacia", "farmacias"}},
	"swedish":    {{"båtarna", "båten"}},
}

func TestEachLanguageJoinsFormsOfAWord(t *testing.T) {
	for language, pairs := range wordForms {
		for _, pair := range pairs {
			table := newTermTable(t, language, pair[0]+" 1", pair[1]+" 1")
			for _, word := range pair {
				// The number keeps the word from being a prefix.
				if got := table.search(t, word+" 1"); len(got) != 2 {
					t.Errorf("%s: %q finds only %q", language, word, got)
				}
			}
		}
	}
}

func TestLanguageNoneDoesNotStem(t *testing.T) {
	table := newTermTable(t, "none", "Running", "runs")
	if got := table.search(t, "running"); !slices.Equal(got, []string{"Running"}) {
		t.Errorf("got %q", got)
	}
}

func TestUnknownLanguageListsTheKnownOnes(t *testing.T) {
	_, err := fts.NewAnalyzer("elvish")
	if err == nil {
		t.Fatal("no error")
	}
	for language := range wordForms {
		if !strings.Contains(err.Error(), language) {
			t.Errorf("%q does not offer %s", err, language)
		}
	}
}

func TestWordsCountsWhatIsSearchable(t *testing.T) {
	a := analyzerFor(t, "")
	for input, want := range map[string]int{"": 0, "?! 🙂": 0, "running": 1, "KX-204": 2, "北京市 map": 2} {
		if got := a.Parse(input).Words(); got != want {
			t.Errorf("%q has %d words, want %d", input, got, want)
		}
	}
}

// Stored indexes outlive the binary: when these terms change, so must Version.
func TestTermsAreStableWithinAVersion(t *testing.T) {
	got := analyzerFor(t, "").Document("Running to Łódź, KX-204 北京市")
	if want := "running run to lodz kx 204 北京 京市 市"; got != want || fts.Version != 1 {
		t.Errorf("version %d gives %q, version 1 gave %q", fts.Version, got, want)
	}
}

func TestConcurrentUseOfAnAnalyzerIsSafe(t *testing.T) {
	shared, want := analyzerFor(t, ""), analyzerFor(t, "").Document(englishPost)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			if got := shared.Document(englishPost); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
	testwait.Call(t, "the searches", wg.Wait)
}
