// A Picker joins the server's <select> of chosen records and its input for words into one combobox. Both stay in the
// form, hidden, and hold what is sent: words that have not yet become a choice go to the server, which matches them.
class Picker {
  #request;
  #timer;
  #active = -1;
  // #moved is set once the arrow keys have gone to an option, which Tab then takes.
  #moved = false;
  // #next has the parameters of the list's next page, and #listed the words that the list is for.
  #next = "";
  #listed = "";
  // #retyped is set while the list is for what was typed, even if that is the label of the record that is chosen.
  #retyped = false;
  #creation;

  constructor(root) {
    this.root = root;
    this.select = root.querySelector("select");
    this.words = root.querySelector("input");
    this.input = make("input", { type: "text", role: "combobox", placeholder: this.words.placeholder, autocomplete: "off", dir: "auto" });
    this.list = make("div", { id: `${this.select.id}-options`, role: "listbox", tabindex: "-1", hidden: "" });
    this.list.setAttribute("aria-label", root.dataset.matches);
    const link = root.querySelector("a.new");
    if (link) this.#creation = new Creation(this, link);
    this.#takeOver();

    root.addEventListener("click", () => {
      this.input.focus();
      if (this.list.hidden) this.#search();
    });
    // Pressing on the list must not take the focus from the input.
    this.list.addEventListener("mousedown", (event) => event.preventDefault());
    this.list.addEventListener("click", (event) => {
      event.stopPropagation();
      this.#use(event.target.closest("[role=option]"));
    });
    this.list.addEventListener("scroll", () => this.#loadMore());
    this.input.addEventListener("focus", () => this.input.select());
    this.input.addEventListener("input", () => this.#typed());
    this.input.addEventListener("keydown", (event) => this.#pressed(event));
    this.input.addEventListener("blur", () => this.#left());
    this.select.addEventListener("restored", () => this.#show());
    // A draft that has brought back only words tells the form, and not the menu.
    this.select.form.addEventListener("input", (event) => event.target === this.select.form && this.#show());
    this.#show();
  }

  #takeOver() {
    const { select, input } = this;
    const focused = select.autofocus || [select, this.words].includes(document.activeElement);
    for (const name of ["id", "aria-describedby", "aria-invalid", "aria-required"]) {
      if (select.hasAttribute(name)) input.setAttribute(name, select.getAttribute(name));
      select.removeAttribute(name);
    }
    input.ariaAutoComplete = "list";
    input.ariaExpanded = "false";
    input.setAttribute("aria-controls", this.list.id);
    select.hidden = this.words.hidden = true;
    for (const unneeded of this.root.querySelectorAll(".candidates, a.new")) unneeded.remove();
    this.root.append(input, this.list);
    this.root.classList.add("ready");
    if (focused) input.focus();
  }

  // #pending is what has been typed and is not yet a choice.
  get #pending() {
    return this.words.value.trim();
  }

  get #sought() {
    return this.#retyped ? this.input.value.trim() : this.#pending;
  }

  get #chosen() {
    return [...this.select.selectedOptions].filter((option) => option.value !== "");
  }

  #show() {
    if (!this.select.multiple) {
      this.input.value = this.words.value || (this.#chosen[0]?.text ?? "");
      return;
    }
    this.input.value = this.words.value;
    // A chip that stays is not made anew, as it may have the focus.
    const chips = new Map([...this.root.querySelectorAll(".chip")].map((chip) => [chip.dataset.key, chip]));
    for (const option of this.#chosen) {
      if (!chips.delete(option.value)) this.input.before(this.#chip(option));
    }
    for (const chip of chips.values()) chip.remove();
  }

  #chip({ value, text }) {
    // Given a string, replace would take a "$" in the record's label for a pattern.
    const remove = make("button", { type: "button", "aria-label": this.root.dataset.remove.replace("{record}", () => text) }, "×");
    remove.addEventListener("click", (event) => {
      event.stopPropagation();
      this.#chosen.find((option) => option.value === value)?.remove();
      this.#changed();
      this.input.focus();
    });
    return make("span", { class: "chip", "data-key": value }, make("span", { class: "clipped", title: text }, text), remove);
  }

  #typed() {
    const { select, input } = this;
    this.words.value = !select.multiple && input.value === this.#chosen[0]?.text ? "" : input.value;
    if (!select.multiple && input.value.trim() === "") select.replaceChildren(new Option("", "", true, true));
    this.#retyped = true;
    this.complain("");
    this.#cancel();
    this.#activate(-1);
    this.list.ariaBusy = "true";
    this.#timer = setTimeout(() => this.#search(), 150);
  }

  // Of several inputs with one name the last counts, as it does on the server.
  get within() {
    const { narrowedBy, within } = this.root.dataset;
    return narrowedBy ? (new FormData(this.select.form).getAll(narrowedBy).at(-1) ?? "") : within;
  }

  get address() {
    return `${this.root.dataset.options}&${new URLSearchParams({ filter_value: this.within })}`;
  }

  // #ask returns the server's answer. That is {failed: true} if there is none, and null if the question has been withdrawn.
  async #ask(words, page = "") {
    this.#cancel();
    const request = (this.#request = new AbortController());
    try {
      const response = await fetch(`${this.address}&${new URLSearchParams({ q: words })}&${page}`, { signal: request.signal });
      const answer = await response.json();
      return request.signal.aborted ? null : answer;
    } catch {
      return request.signal.aborted ? null : { failed: true, options: [] };
    }
  }

  #cancel() {
    clearTimeout(this.#timer);
    this.#request?.abort();
    this.#next = "";
    this.#moved = false;
  }

  async #search() {
    const words = this.#sought;
    const answer = await this.#ask(words);
    if (!answer) return null;
    this.#listed = words;
    this.list.replaceChildren();
    this.list.hidden = false;
    this.list.ariaBusy = null;
    this.input.ariaExpanded = "true";
    this.#offer(answer);
    this.list.scrollTop = 0;
    this.list.scrollIntoView({ block: "nearest" });
    // Enter is not to create a record whose match is only hidden, being chosen already, or was not looked for.
    const offersNothing = this.#records.length === 0 && (answer.failed || answer.options.length > 0);
    this.#activate(words && !offersNothing && this.#options.length > 0 ? 0 : -1);
    return answer;
  }

  async #loadMore() {
    const { list } = this;
    if (!this.#next || list.scrollHeight - list.scrollTop > 2 * list.clientHeight) return;
    const moved = this.#moved;
    const asked = this.#ask(this.#listed, this.#next);
    this.#moved = moved;
    const answer = await asked;
    if (answer) this.#offer(answer);
  }

  // #offer adds a page to the list.
  #offer({ options, next, failed }) {
    const onCreate = this.#active >= 0 && this.#options[this.#active]?.matches(".create");
    for (const end of this.list.querySelectorAll("[aria-disabled], .create")) end.remove();
    const taken = this.select.multiple ? this.#chosen.map((option) => option.value) : [];
    const known = new Set([...taken, ...this.#records.map((option) => option.dataset.value)]);
    for (const { value, label } of options.filter(({ value }) => !known.has(value))) {
      this.list.append(make("div", { id: `${this.list.id}-${this.list.children.length}`, role: "option", "data-value": value }, label));
    }
    const texts = this.root.dataset;
    const remark = failed ? texts.failed : next ? texts.more : this.#records.length === 0 && texts.noMatches;
    if (remark) this.list.append(make("div", { role: "option", "aria-disabled": "true" }, remark));
    if (this.#creation) {
      this.list.append(make("div", { id: `${this.list.id}-create`, role: "option", class: "create" }, this.#creation.label(this.#listed)));
    }
    if (onCreate) this.#activate(this.#options.length - 1);
    this.#next = next ?? "";
    // The list may be too short to scroll.
    requestAnimationFrame(() => this.#loadMore());
  }

  #close() {
    this.#cancel();
    this.#activate(-1);
    this.#retyped = false;
    this.list.hidden = true;
    this.list.ariaBusy = null;
    this.input.ariaExpanded = "false";
  }

  // #left takes the one record that the words name, or else says why it cannot. Either way the words are not lost.
  async #left() {
    // The input keeps the focus when it is the window that loses it.
    if (document.activeElement === this.input) return;
    this.#close();
    const words = this.#pending;
    if (!words || this.#creation?.isOpen) return;
    const answer = await this.#ask(words);
    await pointerIsUp();
    if (!answer || words !== this.#pending) return;
    if (answer.meant) this.choose(answer.meant);
    else this.complain(answer.problem ?? this.root.dataset.failed);
  }

  // complain shows a fault at the field, or with "" takes it away.
  complain(text) {
    const { input } = this;
    let notes = document.getElementById(input.getAttribute("aria-describedby"));
    if (!notes && !text) return;
    if (!notes) {
      notes = make("div", { id: `${input.id}-notes`, class: "notes" });
      this.root.after(notes);
      input.setAttribute("aria-describedby", notes.id);
    }
    for (const fault of notes.querySelectorAll(".fault")) fault.remove();
    if (text) notes.prepend(make("p", { class: "fault", role: "alert" }, text));
    input.ariaInvalid = text ? "true" : null;
  }

  get #records() {
    return [...this.list.querySelectorAll("[data-value]")];
  }

  get #options() {
    return [...this.list.querySelectorAll("[data-value], .create")];
  }

  #activate(index) {
    this.#active = index;
    this.list.querySelector("[aria-selected=true]")?.setAttribute("aria-selected", "false");
    const option = this.#options[index];
    if (!option) return this.input.removeAttribute("aria-activedescendant");
    option.setAttribute("aria-selected", "true");
    this.input.setAttribute("aria-activedescendant", option.id);
    if (!option.matches(".create")) option.scrollIntoView({ block: "nearest" });
  }

  // #move goes up or down the list. A step leads round from either end to the other, but not past records that are still to come.
  #move(steps) {
    const count = this.#options.length;
    const last = this.#records.length - 1;
    const unfinished = this.list.querySelector("[aria-disabled]") && last >= 0 && this.#active <= last;
    let index = Math.max(this.#active, steps < 0 ? 0 : -1) + steps;
    if (Math.abs(steps) > 1) index = Math.max(Math.min(index, last), 0);
    else if (unfinished && index > last) index = last;
    this.#activate((index + count) % count);
    this.#moved = true;
    this.#loadMore();
  }

  #pressed(event) {
    if (event.isComposing) return;
    const open = !this.list.hidden;
    const busy = this.list.ariaBusy === "true";
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: open && 8, PageUp: open && -8 }[event.key];
    const active = this.#options[this.#active];
    if (steps && (!open || busy)) {
      this.#search();
    } else if (steps && this.#options.length > 0) {
      this.#move(steps);
    } else if (event.key === "Enter" && active) {
      this.#use(active);
    } else if (event.key === "Enter" && this.#pending) {
      this.#search().then((answer) => answer?.meant && this.choose(answer.meant));
    } else if (event.key === "Enter" && open) {
      this.#close();
    } else if (event.key === "Escape" && (open || this.#pending)) {
      this.#forgetWords();
    } else if (event.key === "Backspace" && this.select.multiple && this.input.value === "" && !event.repeat) {
      this.#chosen.at(-1)?.remove();
      this.#changed();
    } else {
      if (event.key === "Tab" && !event.shiftKey && this.#moved && !active?.matches(".create")) this.#use(active);
      return;
    }
    event.preventDefault();
  }

  #use(option) {
    if (option?.matches(".create")) {
      this.#close();
      this.#creation.open(this.#listed);
    } else if (option?.matches("[data-value]")) {
      this.choose({ value: option.dataset.value, label: option.textContent });
    }
  }

  choose({ value, label }) {
    const option = new Option(label, value, true, true);
    if (!this.select.multiple) this.select.replaceChildren(option);
    else if (!this.#chosen.some((other) => other.value === value)) this.select.append(option);
    this.#forgetWords();
  }

  #forgetWords() {
    this.words.value = "";
    this.complain("");
    this.#changed();
  }

  #changed() {
    this.#close();
    this.#show();
    this.select.dispatchEvent(new Event("input", { bubbles: true }));
  }
}

// A page that changed between the press and the release of a click would move the button from under it.
let pointerPress = Promise.resolve();
const pointerIsUp = () => pointerPress;

function notePointerPress() {
  pointerPress = new Promise((resolve) => {
    const pressed = new AbortController();
    const released = () => {
      pressed.abort();
      setTimeout(resolve);
    };
    for (const type of ["pointerup", "pointercancel", "keydown"]) {
      addEventListener(type, released, { capture: true, signal: pressed.signal });
    }
  });
}

addEventListener("pointerdown", notePointerPress, { capture: true });

function startPickers() {
  for (const root of document.querySelectorAll(".picker:not(.ready)")) new Picker(root);
}

startPickers();
document.addEventListener("htmx:after:settle", startPickers);
