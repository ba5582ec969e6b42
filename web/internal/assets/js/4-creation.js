// A Creation is a picker's dialog, with the form for the record that it lacks. The form is the server's own, and is
// sent to its own address. If that creates the record, it leads on to where the picker can read the new option.
class Creation {
  static #count = 0;
  #picker;
  #url;
  #texts;
  #dialog;
  #drafts;
  // #words is what the dialog was opened with. For the same words it opens again with all that was typed into it.
  #words;
  #busy = false;

  constructor(picker, link) {
    this.#picker = picker;
    this.#url = link.href;
    this.#texts = link.dataset;
  }

  get isOpen() {
    return this.#busy || (this.#dialog?.open ?? false);
  }

  label(words) {
    return words ? this.#texts.withWords.replace("{record}", () => words) : this.#texts.label;
  }

  async open(words) {
    if (this.isOpen) return;
    const params = new URLSearchParams({ _words: words, _next: `${this.#picker.address}&_created=` });
    if (this.#picker.within) params.set(this.#picker.root.dataset.narrowField, this.#picker.within);
    if (this.#words !== `${params}`) {
      const { page, problem } = await this.#fetch(`${this.#url}?${params}`);
      if (!page?.querySelector("form")) return this.#picker.complain(problem ?? this.#texts.failed);
      this.#dialog = this.#makeDialog();
      this.#fill(page);
      this.#words = `${params}`;
    }
    document.body.append(this.#dialog);
    this.#dialog.showModal();
    this.#start();
  }

  #makeDialog() {
    const dialog = make("dialog", { class: "dialog creation" });
    dialog.addEventListener("close", () => {
      dialog.remove();
      this.#picker.input.focus();
    });
    // The outcome of a form that is on its way must have somewhere to show.
    dialog.addEventListener("cancel", (event) => this.#busy && event.target === dialog && event.preventDefault());
    dialog.addEventListener("click", (event) => {
      if (!event.target.closest(".editor > footer a")) return;
      event.preventDefault();
      if (!this.#busy) dialog.close();
    });
    dialog.addEventListener("submit", (event) => {
      event.preventDefault();
      event.stopPropagation();
      this.#send(event.target);
    });
    return dialog;
  }

  // #fill puts a page's form into the dialog. Its ids get a prefix, as the form behind it may have the same.
  #fill(page) {
    const prefix = `dialog${++Creation.#count}-`;
    const title = make("h2", { id: "title" }, page.querySelector("h1").textContent);
    this.#dialog.replaceChildren(title, page.querySelector("form"));
    for (const name of ["id", "for", "aria-describedby"]) {
      for (const element of this.#dialog.querySelectorAll(`[${name}]`)) {
        element.setAttribute(name, element.getAttribute(name).replace(/\S+/g, (id) => prefix + id));
      }
    }
    for (const link of this.#dialog.querySelectorAll(".fields a")) link.target = "_blank";
    this.#dialog.setAttribute("aria-labelledby", title.id);
    const form = this.#dialog.querySelector("form");
    // A caller who has no account has no drafts, and without receipts a form has no token.
    if (pageData.user && tokenOf(form)) this.#drafts = new DraftKeeper(form);
  }

  #start() {
    startPickers();
    const inputs = [...this.#dialog.querySelectorAll(".fields :is(input, select, textarea)")].filter((input) => input.checkVisibility());
    const wanted = inputs.find((input) => input.ariaInvalid === "true") ?? inputs.find((input) => input.ariaRequired === "true");
    (wanted ?? inputs.find((input) => input.type === "text" && input.value) ?? inputs[0])?.focus();
  }

  // #fetch returns the page that the server answers with, or the address that it leads to, or else a problem.
  async #fetch(url, options) {
    this.#busy = true;
    try {
      const response = await fetch(url, { ...options, headers: { "HX-Request": "true" } });
      const next = response.headers.get("HX-Redirect");
      if (next && new URL(next, location).searchParams.get("_created")) return { created: await (await fetch(next)).json() };
      if (next || response.status === 401) return { problem: this.#texts.signedOut };
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      if (page.querySelector("form.editor")) return { page };
      return { problem: page.querySelector(".empty p")?.textContent ?? this.#texts.failed };
    } catch {
      return { problem: this.#texts.failed };
    } finally {
      this.#busy = false;
    }
  }

  async #send(form) {
    if (this.#busy) return;
    const values = new FormData(form);
    const body = form.enctype === "multipart/form-data" ? values : new URLSearchParams(values);
    const { created, page, problem } = await this.#fetch(form.getAttribute("action"), { method: "POST", body });
    if (created) {
      this.#words = undefined;
      this.#drafts?.forget();
      if (created.meant) this.#picker.choose(created.meant);
      else this.#picker.complain(this.#texts.notChosen);
      this.#dialog.close();
    } else if (page) {
      // All tries at a form have one token, and so one draft.
      const refused = page.querySelector("form");
      setToken(refused, tokenOf(form));
      refused.toggleAttribute("data-refused", true);
      this.#fill(page);
      this.#start();
    } else {
      form.querySelector(".alert.unsent")?.remove();
      const alert = make("div", { class: "alert failure unsent", role: "alert" }, problem);
      form.querySelector(".fields").prepend(alert);
      alert.scrollIntoView({ block: "nearest" });
    }
  }
}

// While a dialog is open, Ctrl+S is for its form, and must not reach the one behind it.
function saveDialog(event) {
  const form = [...document.querySelectorAll("dialog.creation[open] form")].at(-1);
  if (!form || !(event.ctrlKey || event.metaKey) || event.altKey || event.key?.toLowerCase() !== "s") return;
  event.preventDefault();
  event.stopImmediatePropagation();
  form.requestSubmit();
}

addEventListener("keydown", saveDialog, { capture: true });
addEventListener("beforeunload", (event) => document.querySelector("dialog.creation[open]") && event.preventDefault());
