// Typed work outlasts an ended sign-in, a lost connection and a closed tab, as a draft in the browser's storage.
// A draft has the token of its form, so one that was sent after all cannot act a second time.

// The server keeps a form's receipt for as long.
const draftLifetime = 7 * 24 * 60 * 60 * 1000;
const draftPrefix = "satchel-draft:";
const markPattern = /[?&]_once=(\w+)[^#]*/;

// A browser may refuse to store anything, or have no room. The form then works without a draft.
function tryStorage(use) {
  try {
    return use();
  } catch {
    return undefined;
  }
}

function allDrafts() {
  const keys = tryStorage(() => Object.keys(localStorage).filter((key) => key.startsWith(draftPrefix))) ?? [];
  return keys.flatMap((key) => tryStorage(() => JSON.parse(localStorage.getItem(key))) ?? []);
}

const forgetDraft = (token) => tryStorage(() => localStorage.removeItem(draftPrefix + token));
const tokenOf = (form) => form.getAttribute("action").match(markPattern)?.[1];

// idOf tells a control from the others of its form, on another day's page too.
function idOf(control) {
  const isBox = ["checkbox", "radio"].includes(control.type);
  return JSON.stringify([control.name, control.type === "hidden", isBox ? control.value : null]);
}

function stateOf(control) {
  if (["checkbox", "radio"].includes(control.type)) return control.checked;
  if (control.options) return [...control.selectedOptions].map(({ value, text }) => ({ value, text }));
  return control.value;
}

function setState(control, state) {
  if (typeof state === "boolean") {
    control.checked = state;
  } else if (!control.options) {
    control.value = state;
  } else if (Array.isArray(state)) {
    // A picker has only the options that are chosen.
    for (const { value, text } of state) {
      if (![...control.options].some((option) => option.value === value)) control.add(new Option(text, value));
    }
    for (const option of control.options) option.selected = state.some(({ value }) => value === option.value);
    control.dispatchEvent(new Event("restored"));
  }
}

const isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b);

// A DraftKeeper keeps the controls of one form that have been changed, and brings them back.
class DraftKeeper {
  #note;
  #timer;
  #cancelled = false;

  constructor(form, user) {
    this.form = form;
    this.user = user;
    this.address = form.getAttribute("action").replace(markPattern, "");
    this.initial = new Map(this.#controls.map((control) => [idOf(control), stateOf(control)]));
    // What a refused form shows is not what is stored, so its draft says what has been changed.
    const refused = form.hasAttribute("data-refused") && allDrafts().find((draft) => draft.token === tokenOf(form));
    for (const id of Object.keys(refused?.changes ?? {})) this.initial.delete(id);

    form.addEventListener("input", () => {
      this.#cancelled = false;
      this.#timer ??= setTimeout(() => this.#keep(), 300);
    });
    form.addEventListener("submit", () => {
      this.#cancelled = false;
      this.#keep();
    });
    form.querySelector("[data-cancel]")?.addEventListener("click", () => (this.#cancelled = true));
    document.addEventListener("visibilitychange", () => this.#timer && this.#keep());
    addEventListener("pagehide", () => (this.#timer || this.#cancelled) && this.#keep());

    if (refused) this.#keep();
    else if (!form.hasAttribute("data-refused")) this.#lookForDraft();
  }

  get #controls() {
    const isKept = (control) => control.name && control.matches("input, select, textarea") && !this.#isSecret(control);
    return [...this.form.elements].filter(isKept);
  }

  // The server reads a form's times and numbers in this.
  get #locale() {
    return [...this.form.querySelectorAll("[type=hidden]:is([name=zone], [name=locale])")].map((input) => input.value).join();
  }

  // The mark names the passwords too, which a button may have turned into plain text.
  #isSecret(control) {
    const secrets = new URL(this.form.getAttribute("action"), location).searchParams.getAll("_secret");
    return control.type === "file" || secrets.includes(control.name);
  }

  #keep() {
    clearTimeout(this.#timer);
    this.#timer = null;
    const token = tokenOf(this.form);
    const controls = this.#controls;
    const changed = controls.filter((control) => control.type !== "hidden" && !isSame(stateOf(control), this.initial.get(idOf(control))));
    if (changed.length === 0 || this.#cancelled) return forgetDraft(token);
    // A field's hidden inputs say what it showed at first, by which the server finds other people's changes.
    const fields = new Set(changed.map((control) => control.closest(".field")).filter(Boolean));
    const baselines = controls.filter((control) => control.type === "hidden" && fields.has(control.closest(".field")));
    const draft = {
      token, user: this.user, address: this.address, time: Date.now(), locale: this.#locale,
      changes: Object.fromEntries([...changed, ...baselines].map((control) => [idOf(control), stateOf(control)])),
      partial: [...this.form.elements].some((control) => control.name && control.value && this.#isSecret(control)),
    };
    tryStorage(() => localStorage.setItem(draftPrefix + token, JSON.stringify(draft)));
    // Changing the state of a page that answers a form would make a reload ask for its address, where there may be no page.
    if (history.state?.draft !== token && !markPattern.test(location.search)) history.replaceState({ ...history.state, draft: token }, "");
  }

  // A draft comes back by itself to the page that it was typed on. Anywhere else it may be another tab's, and is only offered.
  #lookForDraft() {
    const drafts = allDrafts().filter((draft) => draft.user === this.user && draft.address === this.address);
    const awaited = [history.state?.draft, tryStorage(() => sessionStorage.getItem(draftPrefix))];
    const unsaved = drafts.filter((draft) => this.#differences(draft).length > 0).sort((a, b) => b.time - a.time);
    const own = unsaved.find((draft) => awaited.includes(draft.token));
    if (own) this.#restore(own);
    else if (unsaved.length > 0) this.#offer(unsaved[0]);
  }

  #differences({ changes }) {
    const differs = (control) => idOf(control) in changes && !isSame(changes[idOf(control)], stateOf(control));
    return this.#controls.filter((control) => control.type !== "hidden" && differs(control));
  }

  #restore(draft) {
    forgetDraft(tokenOf(this.form));
    tryStorage(() => sessionStorage.removeItem(draftPrefix));
    this.form.setAttribute("action", this.form.getAttribute("action").replace(tokenOf(this.form), draft.token));
    for (const control of this.#controls) {
      if (idOf(control) in draft.changes) setState(control, draft.changes[idOf(control)]);
    }
    const lines = [pageData.draftRestored];
    if (draft.partial) lines.push(pageData.draftPartial);
    if (draft.locale !== this.#locale) lines.push(pageData.draftElsewhere);
    this.#say(draft, lines);
    this.form.dispatchEvent(new Event("input", { bubbles: true }));
  }

  #offer(draft) {
    const restore = makeButton(pageData.draftRestore, () => {
      this.#restore(draft);
      this.#note.focus();
    });
    this.#say(draft, [pageData.draftOffer], restore);
  }

  #say(draft, lines, ...buttons) {
    const time = new Date(draft.time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
    this.#note?.remove();
    this.#note = make(
      "div",
      { class: "alert warning draft", role: "status", tabindex: "-1" },
      ...lines.map((line) => make("p", {}, line.replace("{time}", time))),
      make("div", { class: "buttons" }, ...buttons, makeButton(pageData.draftDiscard, () => this.#discard(draft))),
    );
    (this.form.querySelector(".fields") ?? this.form).prepend(this.#note);
  }

  #discard(draft) {
    forgetDraft(draft.token);
    this.#note.remove();
    if (draft.token !== tokenOf(this.form)) return this.#lookForDraft();
    this.#cancelled = returning = true;
    location.reload();
  }
}

function startDrafts() {
  const sent = document.cookie.match(/(?:^|; )satchel_sent=(\w+)/)?.[1];
  for (const { token, time } of allDrafts()) {
    if (token === sent || !(Date.now() - time < draftLifetime)) forgetDraft(token);
  }

  // If the form that an ended sign-in has stopped can be had again from its page, this page need not hold it.
  const held = document.querySelector(".held[data-signs-in]");
  const token = location.search.match(markPattern)?.[1];
  if (held && (allDrafts().some((draft) => draft.token === token) || !held.querySelector("input"))) {
    tryStorage(() => sessionStorage.setItem(draftPrefix, token));
    location.replace(held.querySelector("a").href);
  }

  const { user } = pageData;
  if (!user) return;
  for (const form of document.querySelectorAll("main form[method=post][action*=_once]")) {
    if (!form.closest("[data-no-draft], [popover], .held")) new DraftKeeper(form, user);
  }
  // Whoever signs out may be leaving the computer to someone else.
  on("submit", "[data-signs-out]", () => {
    addEventListener("pagehide", () => {
      for (const draft of allDrafts()) if (draft.user === user) forgetDraft(draft.token);
    });
  });
}

startDrafts();
