package web_test

import (
	"bytes"
	"io"
	"mime/multipart"
	"net/http"
	"testing"

	"github.com/google/uuid"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
)

type Buyer struct {
	crud.Base
	Name string `json:"name" crud:"label"`
}

type Purchase struct {
	crud.Base
	Day     *crud.Date `json:"day"`
	Voucher *uuid.UUID `json:"voucher"`
	BuyerID *uuid.UUID `json:"buyer_id"`
	Buyer   *Buyer     `json:"buyer,omitempty" bun:"rel:belongs-to,join:buyer_id=id"`
}

func TestAnImportsFaultsAreInStaffsWords(t *testing.T) {
	t.Parallel()
	s := serve(t, app.Settings{DB: dbtest.New(t)}, func(a *app.App) error {
		a.Mount("/buyers", crud.NewResource[Buyer](a.DB))
		a.Mount("/purchases", crud.NewResource[Purchase](a.DB))
		return nil
	})
	buyer := s.owner.Post("/api/buyers", `{"name": "Ann"}`).Want(201).Text("id")
	s.Grant("clerk", "purchases.*")
	clerk := s.signIn(s.As("clerk"))
	for file, fault := range map[string]string{
		"buyer_id\nAnn\n":   "you cannot look up records of buyers by name",
		"voucher\nspring\n": `"spring" is not an ID`,
		"day\n04/03/2025\n": "say whether the day or the month comes first",
	} {
		p := clerk.importing("purchases", file, "step=preview").want(400).says(fault)
		wantStaffsWords(t, p)
	}
	clerk.importing("purchases", "buyer_id\n"+buyer+"\n", "step=import").want(200).says("1 purchase created")
}

func TestAFilesNameKeepsItsQuotes(t *testing.T) {
	t.Parallel()
	s := serveResource[Claim](t, "claims")
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	v := s.admin()
	blank := v.open("/admin/claims/_new").fill("Title", "Taxi")
	for _, input := range elements(blank.byID("editor"), "input") {
		for _, value := range sentBy(input) {
			must(t, form.WriteField(attr(input, "name"), value))
		}
	}
	file, err := form.CreateFormFile(attr(blank.input("Receipt"), "name"), `the %22real%22 fare, 100%.txt`) // as browsers write it
	must(t, err)
	_, err = io.WriteString(file, "12.50")
	must(t, err)
	must(t, form.Close())
	v.send(http.MethodPost, "/admin/claims/_new", form.FormDataContentType(), &body).want(200)
	s.owner.Get("/api/claims/1").WantText("receipt.name", `the "real" fare, 100%.txt`)
}
