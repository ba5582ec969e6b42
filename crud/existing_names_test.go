package crud_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/satchel/satchel/crud"
)

func TestAColumnNamedLikeTheRowIDKeepsItsName(t *testing.T) {
	db := openAt(t, sqliteFile(t, "CREATE TABLE copies (_rowid TEXT); INSERT INTO copies VALUES ('theirs')"))
	call(t, existing(t, db)["copies"], "PATCH /1", `{"_rowid": "changed"}`).is(200).has(`{"_rowid": "changed", "_rowid_": 1}`)
	mentions(t, limitationsOf(t, db, "copies"), `its rowid is served as "_rowid_"`)
}

func TestNamesThatDifferOnlyInCaseAreToldApart(t *testing.T) {
	db := openAt(t, madeBy(t, `CREATE TABLE "Öl" (id INTEGER PRIMARY KEY, "Ä" TEXT, "ä" TEXT);
		CREATE TABLE "öl" (id INTEGER PRIMARY KEY);
		INSERT INTO "Öl" VALUES (1, 'upper', 'lower')`))
	served, err := db.Existing(t.Context(), crud.ExistingOptions{Tables: []string{"Öl"}, Hide: []string{"Öl.ä"}})
	check(t, err)
	equal(t, "served", len(served), 1)
	omits(t, call(t, served[0], "GET /1", "").is(200).has(`{"Ä": "upper"}`).body, "lower")
}

func TestARelationIsNotHiddenByOneWhoseNameBeginsIts(t *testing.T) {
	served := existing(t, openAt(t, madeBy(t, `CREATE TABLE shops (id INTEGER PRIMARY KEY);
		CREATE TABLE sales (id INTEGER PRIMARY KEY, shop_id INTEGER REFERENCES shops);
		CREATE TABLE "sales.old" (id INTEGER PRIMARY KEY, shop_id INTEGER REFERENCES shops);
		INSERT INTO shops VALUES (1); INSERT INTO "sales.old" VALUES (7, 1)`)))
	call(t, served["shops"], "GET /1?include=sales,sales_old_by_shop_id", "").is(200).
		has(`{"sales": [], "sales_old_by_shop_id": [{"id": 7, "shop_id": 1}]}`)
}

func TestATableWithTheNameOfADeclaredResourceGetsAnother(t *testing.T) {
	db := openAt(t, madeBy(t, "CREATE TABLE memos (id INTEGER PRIMARY KEY)"))
	declare[Note](t, db, crud.Named("memos"))
	sameList(t, "served", slices.Sorted(maps.Keys(existing(t, db))), "memos_")
	mentions(t, limitationsOf(t, db, "memos"), "the app has a resource of that name")
}

func TestPostgresNamesWhatItsSchemaCannotDo(t *testing.T) {
	db := openAt(t, postgres(t, `CREATE TABLE pages (id serial PRIMARY KEY, title text); INSERT INTO pages VALUES (1, 'a'), (2, 'b');
		CREATE FUNCTION log_it() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN DELETE FROM gone; RETURN new; END';
		CREATE TRIGGER log_it BEFORE UPDATE ON pages FOR EACH ROW EXECUTE FUNCTION log_it();
		CREATE VIEW only_one AS SELECT (SELECT title FROM pages);
		CREATE TABLE bare (); CREATE TABLE loose (title text); CREATE TABLE satchel_mine (id int)`))
	served := existing(t, db)
	mentions(t, call(t, served["pages"], "PATCH /1", `{"title": "c"}`).fails(409, "conflict").body, "gone")
	mentions(t, call(t, served["only_one"], "GET /", "").fails(409, "conflict").body, "more than one row")
	mentions(t, call(t, served["loose"], "POST /", "{}").fails(405, "method_not_allowed").body, "no primary key")
	mentions(t, limitationsOf(t, db, "bare"), "no columns")
	mentions(t, limitationsOf(t, db, "satchel_mine"), "rename it")
}

func TestPostgresOffersOnlyWhatItsRoleIsGranted(t *testing.T) {
	db := openAt(t, postgres(t, "CREATE TABLE ledger (id serial PRIMARY KEY); REVOKE DELETE ON ledger FROM current_user"))
	if selectTexts(t, db, "SELECT current_setting('is_superuser')")[0] == "on" {
		t.Skip("nothing can be revoked from a superuser")
	}
	ledger := existing(t, db)["ledger"]
	create(t, ledger, "{}")
	mentions(t, call(t, ledger, "DELETE /1", "").fails(405, "method_not_allowed").body, "not granted DELETE")
}

func TestColumnsNamedLikeSatchelsOwnKeysAreDescribedAsTheyAre(t *testing.T) {
	db := openAt(t, madeBy(t, `CREATE TABLE synced (id INTEGER PRIMARY KEY, name TEXT, _etag INTEGER, _match INTEGER);
		INSERT INTO synced VALUES (1, 'a', 5, 6)`))
	call(t, existing(t, db)["synced"], "GET /1?select=_etag,_match", "").is(200).has(`{"_etag": 5, "_match": 6}`)
	mentions(t, limitationsOf(t, db, "synced"), "never have Satchel's own _etag")
}
