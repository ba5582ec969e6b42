package crud_test

import (
	"context"
	"encoding/json"
	"errors"
	"testing"

	"github.com/satchel/satchel/crud"
)

type (
	Purchase struct {
		ID      int64          `json:"id" bun:",pk"`
		Name    string         `json:"name"`
		BuyerID *int64         `json:"buyer_id"`
		Buyer   Buyer          `json:"buyer" bun:"rel:belongs-to,join:buyer_id=id"`
		Items   []PurchaseItem `json:"items" bun:"rel:has-many,join:id=purchase_id"`
		Receipt *Receipt       `json:"receipt" bun:"rel:has-one,join:id=purchase_id"`
	}
	Buyer struct {
		ID   int64  `json:"id" bun:",pk"`
		Name string `json:"name"`
	}
	PurchaseItem struct {
		ID         int64 `json:"id" bun:",pk"`
		PurchaseID int64 `json:"purchase_id"`
		Price      int64 `json:"price"`
	}
	Receipt struct {
		crud.Base
		PurchaseID int64 `json:"purchase_id"`
	}
)

type purchasing struct {
	db        *crud.DB
	purchases *crud.Resource[Purchase]
	receipts  *crud.Resource[Receipt]
}

const wholePurchase = "GET /1?include=buyer,items,receipt"

// onePurchase declares the resources, and stores the purchase 1 with a buyer, two items and a receipt.
func onePurchase(t *testing.T, ofPurchases, ofItems []crud.Option) purchasing {
	db := open(t)
	buyers, items, receipts := crud.NewResource[Buyer](db), crud.NewResource[PurchaseItem](db, ofItems...), crud.NewResource[Receipt](db)
	purchases := declare[Purchase](t, db, append(ofPurchases, crud.WithExpandable[Purchase]("buyer", "items", "receipt"))...)
	seed(t, purchases, Purchase{BuyerID: &seed(t, buyers, Buyer{Name: "Ann"})[0].ID})
	seed(t, items, PurchaseItem{PurchaseID: 1, Price: 5}, PurchaseItem{PurchaseID: 1, Price: 6})
	seed(t, receipts, Receipt{PurchaseID: 1})
	return purchasing{db: db, purchases: purchases, receipts: receipts}
}

func TestNewRelatedRecordsInABodyAreRefused(t *testing.T) {
	type named struct {
		Name string `json:"name"`
	}
	writeModel := crud.WithCreate(func(_ context.Context, in named) (*Purchase, error) { return &Purchase{Name: in.Name}, nil })
	for name, options := range map[string][]crud.Option{"plain": nil, "through a write model": {writeModel}} {
		t.Run(name, func(t *testing.T) {
			p := onePurchase(t, options, nil)
			for body, field := range map[string]string{
				`{"items":[{"price":7}]}`:          "items",
				`{"items":[{"id":0,"price":7}]}`:   "items",
				`{"items":[{"id":9,"price":7}]}`:   "items",
				`{"items":[{"id":1},{"price":7}]}`: "items",
				`{"items":[{"id":1},2]}`:           "items",
				`{"items":{"price":7}}`:            "items",
				`{"buyer":{"name":"Bob"}}`:         "buyer",
				`{"receipt":{"id":"0198c0de-0000-7000-8000-000000000000","created_at":"0001-01-01T00:00:00Z"}}`: "receipt",
			} {
				for _, request := range []string{"POST /", "PUT /1", "PATCH /1", "PATCH /?filter=id:eq:1"} {
					call(t, p.purchases, request, body).fails(400, "validation_failed", field)
				}
			}
			sameList(t, "purchases", selectTexts(t, p.db, "SELECT id FROM purchases"), "1")
		})
	}
}

func TestNewRelatedRecordsInAStructAreRefused(t *testing.T) {
	addItem := func(_ context.Context, p *Purchase) error {
		p.Items = append(p.Items, PurchaseItem{Price: 7})
		return nil
	}
	hooks := crud.Hooks[Purchase]{BeforeUpdate: func(ctx context.Context, _, p *Purchase) error {
		if p.Name == "hooked" {
			return addItem(ctx, p)
		}
		return nil
	}}
	p := onePurchase(t, []crud.Option{crud.WithAction("add", addItem), crud.WithHooks(hooks)}, nil)
	refused := func(field string) func(*Purchase, error) {
		return func(_ *Purchase, err error) {
			t.Helper()
			if e, ok := errors.AsType[*crud.Error](err); !ok || len(e.Fields) != 1 || len(e.Fields[field]) == 0 {
				t.Errorf("got %v, want an error for %s", err, field)
			}
		}
	}
	refused("items")(p.purchases.Create(t.Context(), &Purchase{Items: []PurchaseItem{{Price: 7}}}))
	refused("items")(p.purchases.Create(t.Context(), &Purchase{Items: []PurchaseItem{{ID: 9}}}))
	refused("buyer")(p.purchases.Create(t.Context(), &Purchase{Buyer: Buyer{Name: "Bob"}}))
	refused("receipt")(p.purchases.Create(t.Context(), &Purchase{Receipt: &Receipt{}}))
	refused("items")(p.purchases.Update(t.Context(), "1", addItem))
	call(t, p.purchases, "POST /1/add", "").fails(400, "validation_failed", "items")
	call(t, p.purchases, "PATCH /1", `{"name":"hooked"}`).fails(400, "validation_failed", "items")
}

func TestARecordWithItsIncludesCanBeSentBack(t *testing.T) {
	p := onePurchase(t, nil, nil)
	read := call(t, p.purchases, wholePurchase, "").is(200).body
	typed, err := p.purchases.Get(t.Context(), "1", "buyer", "items", "receipt")
	check(t, err)
	check(t, p.receipts.Delete(t.Context(), typed.Receipt.ID))

	call(t, p.purchases, "PUT /1", read).is(200)
	call(t, p.purchases, "PATCH /1", read).is(200)
	_, err = p.purchases.Update(t.Context(), "1", func(_ context.Context, stored *Purchase) error { *stored = *typed; return nil })
	check(t, err)
	typed.ID = 0
	_, err = p.purchases.Create(t.Context(), typed)
	check(t, err)

	empty, err := json.Marshal(Purchase{ID: 5, Items: []PurchaseItem{}})
	check(t, err)
	create(t, p.purchases, string(empty))
	sameList(t, "items", selectTexts(t, p.db, "SELECT price FROM purchase_items ORDER BY id"), "5", "6")
}

func TestPresentedIncludesCanBeSentBack(t *testing.T) {
	p := onePurchase(t, nil, []crud.Option{crud.WithPresenter(func(_ context.Context, item *PurchaseItem) map[string]int64 {
		return map[string]int64{"cents": item.Price * 100, "count": 1}
	})})
	call(t, p.purchases, "PUT /1", call(t, p.purchases, wholePurchase, "").body).is(200)
	call(t, p.purchases, "PATCH /1", `{"items":[{"count": 1, "cents": 600}]}`).is(200)
	call(t, p.purchases, "PATCH /1", `{"items":[{"cents":700,"count":1}]}`).fails(400, "validation_failed", "items")
}

func TestANestedRecordDoesNotTellWhichRecordsExist(t *testing.T) {
	p := onePurchase(t, nil, nil)
	p.db.SetAuthorizer(func(_ context.Context, _ crud.Caller, c crud.Capability) (bool, error) {
		return c.Resource == "purchases", nil
	})
	for _, body := range []string{`{"items":[{"id":1}]}`, `{"items":[{"id":9}]}`} {
		call(t, as(historian, p.purchases), "POST /", body).fails(400, "validation_failed", "items")
	}
}
