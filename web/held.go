package web

import (
	"errors"
	"net/http"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/once"
	"github.com/satchel/satchel/web/internal/view"
)

// askToSignIn answers a request that needs a sign-in and has none.
func (a *Admin) askToSignIn(w http.ResponseWriter, r *http.Request) error {
	if visitOf(r).mark.Token == "" {
		return redirect(w, r, signInURL(r))
	}
	receipt, err := a.receipts.Find(r.Context(), receiptKey(r))
	if receipt == nil && err == nil && isHtmx(r) {
		return redirect(w, r, signInURL(r))
	}
	return a.answerWithoutActing(w, r, receipt, err)
}

// answerWithoutActing answers a form that has a receipt, or for which looking for one has failed, or else whose
// sign-in has ended. A mere repeat gets its first answer. Any other gets a page that holds it, to be sent again.
func (a *Admin) answerWithoutActing(w http.ResponseWriter, r *http.Request, receipt *once.Receipt, failure error) error {
	ctx, v := r.Context(), visitOf(r)
	defer budget.Spool(ctx)() // files are passed over, and little else is kept
	limit := a.formBytes()
	if receipt != nil {
		limit += receipt.Content.Size
	}
	body := once.Watch(r)
	typed, lost := body.Typed(limit, v.mark.Secrets)
	if content := body.Content(limit); receipt != nil && content.Digest == receipt.Content.Digest {
		for _, cookie := range receipt.Cookies {
			w.Header().Add("Set-Cookie", cookie)
		}
		sendTo(w, r, receipt.Location)
		return nil
	}

	held := view.Held{Title: v.T("held.not_saved"), Values: typed.Values, Encoding: typed.Encoding, Partial: typed.Partial()}
	again := once.Mark{Token: v.mark.Token, Secrets: v.mark.Secrets, Review: v.mark.Review}
	// A record's form can be shown again with what it holds. Any other would be carried out, so this page asks for what it lacks.
	if form.HasControls(typed.Values) {
		again.Review = again.Review || typed.Partial()
	} else {
		held.Files, held.Secrets = typed.Files, typed.Secrets
	}
	switch {
	case receipt != nil:
		failure = pagekit.Error(ctx, crud.CodeConflict, "held.changed")
		held.Title, again.Token = v.T("held.sent_before"), once.NewToken()
		held.Look = view.Link{Label: v.T("held.see_result"), URL: receipt.Location}
	case errors.Is(failure, once.ErrUnfinished):
		failure = pagekit.Error(ctx, crud.CodeConflict, "held.unfinished")
		held.Title, again.Token = v.T("held.sent_before"), once.NewToken()
		held.Look = view.Link{Label: v.T("held.look"), URL: insideAdmin(r.Referer(), Prefix)}
	case failure == nil:
		failure = pagekit.Error(ctx, crud.CodeUnauthenticated, "held.signed_out")
		held.Look = view.Link{Label: v.T("held.sign_in"), URL: signInURL(r)}
		held.SignsIn = true
	}
	if isHtmx(r) {
		return failure
	}
	if lost == nil {
		held.Action = again.Add(v.url)
	}
	e := a.publicError(w, r, failure)
	held.Why = v.ErrorSentence(e)
	return a.render(w, r, e.Code.Status(), held.Title, view.HeldPage(held))
}
