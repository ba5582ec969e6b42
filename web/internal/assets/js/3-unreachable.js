// A search that gets no answer must not leave the rows of an earlier one standing for it.

function sayUnanswered(search, { detail }) {
  // A newer search aborts the one before.
  if (detail.error?.name === "AbortError") return;
  const input = search.querySelector("input") ?? search;
  const again = makeButton(pageData.tryAgain, () => {
    input.focus();
    input.dispatchEvent(new Event("input", { bubbles: true }));
  });
  const text = make("p", {}, pageData.unanswered);
  const note = make("div", { class: "alert failure unanswered", role: "alert" }, text, make("div", { class: "buttons" }, again));
  document.querySelector(search.getAttribute("hx-target")).replaceChildren(note);
}

on("htmx:error", ".toolbar .search, #palette [hx-get]", sayUnanswered);
on("htmx:response:error", "#palette [hx-get]", sayUnanswered);
