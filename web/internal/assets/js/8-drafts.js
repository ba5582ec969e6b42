// Typed work outlasts an ended sign-in, a lost connection and a closed tab, as a draft in the browser's storage.
// A draft has the token of its form, so one that was sent after all cannot act a second time.

// The server keeps a form's receipt for as long.
const draftLifetime = 7 * 24 * 60 * 60 * 1000;
const draftPrefix = "satchel-draft:";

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
const tokenOf = (form) => tokenIn(form.getAttribute("action"));
const setToken = (form, token) => form.setAttribute("action", form.getAttribute("action").replace(tokenOf(form), token));

// addressOf is the same for a form on another day's page, when its user may have joined a second organisation.
const addressOf = (form) => form.getAttribute("action").replace(markPattern, "").replace(/^\/admin\/_org\/default\//, "/admin/");

// isLeftOut reports whether a control is for a secret or a file. The mark still names a password that a button has made plain text.
const isLeftOut = (control, secrets) => control.matches("[type=file], [data-upload]") || secrets.includes(control.name);

// controlsOf returns those that a draft may have, by IDs that hold on another day's page too.
function controlsOf(form) {
  markSecrets(form);
  const secrets = secretsOf(form);
  const controls = new Map();
  const counts = new Map();
  for (const control of form.elements) {
    if (!control.name || !control.matches("input, select, textarea") || isLeftOut(control, secrets)) continue;
    const isBox = ["checkbox", "radio"].includes(control.type);
    const kind = JSON.stringify([control.name, control.type === "hidden", isBox ? control.value : null]);
    // The lines of a form may all have the same names.
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    controls.set(kind + counts.get(kind), control);
  }
  return controls;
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
const fieldsOf = (controls) => new Set(controls.map(([, control]) => control.closest(".field")).filter(Boolean));
const statesOf = (controls) => Object.fromEntries([...controls].map(([id, control]) => [id, stateOf(control)]));

// A DraftKeeper keeps the controls of one form that have been changed, and brings them back.
class DraftKeeper {
  #form;
  #ownToken;
  #initial;
  #note;
  #timer;
  #cancelled = false;
  // #sent has the token and the states with which the form was last sent, and whether someone has typed since.
  #sent;

  // accepted is the draft of the form that has led to this page, if it had one.
  constructor(form, accepted) {
    this.#form = form;
    this.#ownToken = tokenOf(form);
    this.#initial = statesOf(controlsOf(form));

    form.addEventListener("input", (event) => {
      this.#cancelled = false;
      if (this.#sent && event.isTrusted) this.#sent.typedSince = true;
      this.#timer ??= setTimeout(() => this.#keep(), 300);
    });
    form.addEventListener("submit", ({ submitter }) => {
      this.#cancelled = false;
      this.#sent = { token: tokenIn(submitter?.getAttribute("formaction")), states: statesOf(controlsOf(form)) };
      this.#keep();
    });
    // An app's script sends the form, and does not say what comes of that.
    form.addEventListener("intercepted", () => this.forget());
    form.querySelector("[data-cancel]")?.addEventListener("click", () => (this.#cancelled = true));
    document.addEventListener("visibilitychange", () => this.#timer && this.#keep());
    addEventListener("pagehide", () => (this.#timer || this.#cancelled) && this.#keep());

    if (form.hasAttribute("data-refused")) this.#takeOverRefused();
    else if (!this.#offerLateChanges(accepted)) this.#lookForDraft();
  }

  forget() {
    clearTimeout(this.#timer);
    this.#timer = null;
    forgetDraft(tokenOf(this.#form));
  }

  // What a refused form shows is not what is stored, so its draft says what has been changed. Without one, anything may have been.
  #takeOverRefused() {
    const draft = allDrafts().find((draft) => draft.token === tokenOf(this.#form));
    if (!draft) {
      this.#initial = {};
      return;
    }
    const controls = [...controlsOf(this.#form)];
    // The server may have turned a picker's words into a choice, which is another control of the same field.
    const fields = fieldsOf(controls.filter(([id]) => id in draft.changes));
    for (const [id, control] of controls) {
      if (id in draft.changes || fields.has(control.closest(".field"))) delete this.#initial[id];
    }
    this.#keep();
  }

  // The server reads a form's times and numbers in this.
  get #locale() {
    return [...this.#form.querySelectorAll("[type=hidden]:is([name=zone], [name=locale])")].map((input) => input.value).join();
  }

  // #changedFrom returns the controls that a user can change, if some states have another for them.
  #changedFrom(states) {
    return [...controlsOf(this.#form)].filter(([id, control]) => control.type !== "hidden" && !isSame(stateOf(control), states[id]));
  }

  #keep() {
    // If the browser has no room for the new draft, an older one must not pass for it.
    this.forget();
    const form = this.#form;
    const changed = this.#changedFrom(this.#initial);
    if (changed.length === 0 || this.#cancelled) return;
    // A field's hidden inputs say what it showed at first, by which the server finds other people's changes.
    const fields = fieldsOf(changed);
    const baselines = [...controlsOf(form)].filter(([, control]) => control.type === "hidden" && fields.has(control.closest(".field")));
    const token = tokenOf(form);
    const secrets = secretsOf(form);
    const draft = {
      token, user: pageData.user, address: addressOf(form), time: Date.now(), locale: this.#locale,
      changes: statesOf([...changed, ...baselines]),
      partial: [...form.elements].some((control) => control.name && control.value && isLeftOut(control, secrets)),
      buttonToken: this.#sent?.token,
      lateChanges: this.#sent?.typedSince && statesOf(this.#changedFrom(this.#sent.states)),
    };
    tryStorage(() => localStorage.setItem(draftPrefix + token, JSON.stringify(draft)));
    // Changing the state of a page that answers a form would make a reload ask for its address, where there may be no page.
    if (history.state?.draft === token || markPattern.test(location.search) || form.closest("dialog")) return;
    history.replaceState({ ...history.state, draft: token }, "");
  }

  // What was typed while a record was on its way has not been saved with it, and is offered on that record's page.
  #offerLateChanges(accepted) {
    if (!accepted?.lateChanges) return false;
    const address = addressOf(this.#form);
    const list = accepted.address.match(/^(.*\/)_new$/)?.[1];
    if (address !== accepted.address && !(list && address.startsWith(list))) return false;
    const draft = { ...accepted, token: tokenOf(this.#form), changes: accepted.lateChanges, partial: false };
    if (!this.#wouldChange(draft)) return false;
    this.#offer(draft);
    return true;
  }

  // A draft comes back by itself to the page that it was typed on. Anywhere else it may be another tab's, and is only offered.
  #lookForDraft() {
    const drafts = allDrafts().filter((draft) => draft.user === pageData.user && draft.address === addressOf(this.#form));
    const awaited = [history.state?.draft, tryStorage(() => sessionStorage.getItem(draftPrefix))];
    const unsaved = drafts.filter((draft) => this.#wouldChange(draft)).sort((a, b) => b.time - a.time);
    const own = unsaved.find((draft) => awaited.includes(draft.token));
    if (own) this.#restore(own);
    else if (unsaved.length > 0) this.#offer(unsaved[0]);
  }

  #wouldChange({ changes }) {
    return this.#changedFrom(changes).some(([id]) => id in changes);
  }

  // #fill gives the form another token, and its controls some states.
  #fill(token, states) {
    this.forget();
    setToken(this.#form, token);
    for (const [id, control] of controlsOf(this.#form)) {
      if (id in states) setState(control, states[id]);
    }
    this.#form.dispatchEvent(new Event("input", { bubbles: true }));
  }

  #restore(draft) {
    tryStorage(() => sessionStorage.removeItem(draftPrefix));
    this.#fill(draft.token, draft.changes);
    const controls = controlsOf(this.#form);
    const lines = [pageData.draftRestored];
    if (draft.partial) lines.push(pageData.draftPartial);
    if (Object.keys(draft.changes).some((id) => !controls.has(id))) lines.push(pageData.draftMisfit);
    if (draft.locale !== this.#locale) lines.push(pageData.draftElsewhere);
    this.#say(draft, lines, makeButton(pageData.draftDiscard, () => this.#takeBack()));
  }

  #takeBack() {
    this.#note.remove();
    this.#fill(this.#ownToken, this.#initial);
    [...this.#form.elements].find((control) => control.checkVisibility())?.focus();
  }

  #offer(draft) {
    const restore = makeButton(pageData.draftRestore, () => {
      this.#restore(draft);
      this.#note.focus();
    });
    const discard = makeButton(pageData.draftDiscard, () => {
      forgetDraft(draft.token);
      this.#note.remove();
      this.#lookForDraft();
    });
    this.#say(draft, [pageData.draftOffer], restore, discard);
  }

  #say(draft, lines, ...buttons) {
    const time = new Date(draft.time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
    this.#note?.remove();
    this.#note = make(
      "div",
      { class: "alert warning draft", role: "status", tabindex: "-1" },
      ...lines.map((line) => make("p", {}, line.replace("{time}", time))),
      make("div", { class: "buttons" }, ...buttons),
    );
    (this.#form.querySelector(".fields") ?? this.#form).prepend(this.#note);
  }
}

// Nothing says when htmx has saved a form, whose draft would then pass for unsaved.
const sentByHtmx = ["post", "put", "patch", "method"].map((name) => `[hx-${name}], [data-hx-${name}]`).join();

function startDrafts() {
  const sent = document.cookie.match(/(?:^|; )satchel_sent=(\w+)/)?.[1];
  const accepted = sent && allDrafts().find((draft) => [draft.token, draft.buttonToken].includes(sent));
  for (const { token, time } of allDrafts()) {
    if (token === accepted?.token || !(Date.now() - time < draftLifetime)) forgetDraft(token);
  }

  // If the form that an ended sign-in has stopped can be had again from its page, this page need not hold it.
  const held = document.querySelector(".held[data-signs-in]");
  const token = tokenIn(location.search);
  if (held && (allDrafts().some((draft) => draft.token === token) || !held.querySelector("input[type=hidden]"))) {
    tryStorage(() => sessionStorage.setItem(draftPrefix, token));
    location.replace(held.querySelector("a").href);
  }

  const { user } = pageData;
  if (!user) return;
  for (const form of document.querySelectorAll("main form[method=post][action*=_once]")) {
    if (form.closest("[data-no-draft], [popover], .held") || form.matches(sentByHtmx) || form.querySelector(sentByHtmx)) continue;
    new DraftKeeper(form, accepted);
  }
  // Whoever signs out may be leaving the computer to someone else.
  on("submit", "[data-signs-out]", () => {
    addEventListener("pagehide", () => {
      for (const draft of allDrafts()) if (draft.user === user) forgetDraft(draft.token);
    });
  });
}

startDrafts();
