// A Picker joins the server's <select> of chosen records and its search input
// into one combobox. The <select> stays in the form, hidden, and holds what is sent.
class Picker {
  #request;
  #timer;
  #active = -1;

  constructor(root) {
    this.root = root;
    this.select = root.querySelector("select");
    this.input = root.querySelector("input");
    this.list = make("div", { id: `${this.select.id}-options`, role: "listbox", "aria-label": root.dataset.matches, hidden: "" });
    this.#takeOver();

    root.addEventListener("click", () => {
      this.input.focus();
      if (this.list.hidden) this.#search("");
    });
    // Pressing on the list must not take the focus from the input.
    this.list.addEventListener("mousedown", (event) => event.preventDefault());
    this.list.addEventListener("click", (event) => {
      event.stopPropagation();
      this.#choose(event.target.closest("[data-value]"));
    });
    this.input.addEventListener("focus", () => this.input.select());
    this.input.addEventListener("input", () => this.#typed());
    this.input.addEventListener("keydown", (event) => this.#pressed(event));
    this.input.addEventListener("blur", () => this.#close());
    this.#show();
  }

  #takeOver() {
    const { select, input } = this;
    for (const name of ["id", "aria-describedby", "aria-invalid", "aria-required"]) {
      if (select.hasAttribute(name)) input.setAttribute(name, select.getAttribute(name));
      select.removeAttribute(name);
    }
    input.role = "combobox";
    input.ariaAutoComplete = "list";
    input.ariaExpanded = "false";
    input.ariaLabel = null;
    input.setAttribute("aria-controls", this.list.id);
    const focused = select.autofocus || document.activeElement === select;
    select.hidden = true;
    this.root.append(this.list);
    this.root.classList.add("ready");
    if (focused) input.focus();
    // Words that were typed and not yet matched go to the server, which matches them.
    this.findName = input.name;
    input.removeAttribute("name");
  }

  #show() {
    const chosen = [...this.select.selectedOptions].filter((option) => option.value !== "");
    this.input.removeAttribute("name");
    if (!this.select.multiple) {
      this.input.value = chosen[0]?.text ?? "";
      return;
    }
    this.input.value = "";
    for (const chip of this.root.querySelectorAll(".chip")) chip.remove();
    this.input.before(...chosen.map((option) => this.#chip(option)));
  }

  #chip(option) {
    // Given a string, replace would take a "$" in the record's label for a pattern.
    const label = this.root.dataset.remove.replace("{record}", () => option.text);
    const remove = make("button", { type: "button", "aria-label": label }, "×");
    remove.addEventListener("click", (event) => {
      event.stopPropagation();
      option.remove();
      this.#changed();
      this.input.focus();
    });
    return make("span", { class: "chip" }, make("span", { class: "clipped" }, option.text), remove);
  }

  #typed() {
    this.input.name = this.findName;
    if (!this.select.multiple && this.input.value === "") this.select.replaceChildren(new Option("", "", true, true));
    this.#cancel();
    this.#activate(-1);
    this.list.ariaBusy = "true";
    this.#timer = setTimeout(() => this.#search(this.input.value), 150);
  }

  async #search(words) {
    this.#cancel();
    const request = (this.#request = new AbortController());
    try {
      const params = new URLSearchParams({ q: words, filter_value: this.#within });
      const answer = await fetch(`${this.root.dataset.options}&${params}`, { signal: request.signal });
      this.#offer(await answer.json(), words);
    } catch {
      if (!request.signal.aborted) this.#open([], this.root.dataset.failed);
    }
  }

  // Of several inputs with one name the last counts, as it does on the server.
  get #within() {
    const { narrowedBy, within } = this.root.dataset;
    return narrowedBy ? (new FormData(this.select.form).getAll(narrowedBy).at(-1) ?? "") : within;
  }

  #cancel() {
    clearTimeout(this.#timer);
    this.#request?.abort();
  }

  #offer({ options, more }, words) {
    const taken = this.select.multiple ? [...this.select.selectedOptions].map((option) => option.value) : [];
    const offered = options.filter(({ value }) => !taken.includes(value));
    this.#open(offered, more ? this.root.dataset.more : offered.length === 0 && this.root.dataset.noMatches);
    this.#activate(words && offered.length > 0 ? 0 : -1);
  }

  #open(options, remark) {
    this.list.replaceChildren(
      ...options.map(({ value, label }, i) => make("div", { id: `${this.list.id}-${i}`, role: "option", class: "clipped", "data-value": value }, label)),
    );
    if (remark) this.list.append(make("div", { role: "option", "aria-disabled": "true" }, remark));
    this.list.hidden = false;
    this.list.ariaBusy = null;
    this.input.ariaExpanded = "true";
    this.list.scrollIntoView({ block: "nearest" });
  }

  #close() {
    this.#cancel();
    this.#activate(-1);
    this.list.hidden = true;
    this.input.ariaExpanded = "false";
    this.input.removeAttribute("name");
    // Making the chips anew would drop the focus that is moving to one of them.
    this.input.value = this.select.multiple || !this.select.value ? "" : this.select.selectedOptions[0].text;
  }

  get #options() {
    return [...this.list.querySelectorAll("[data-value]")];
  }

  #activate(index) {
    this.#active = index;
    this.#options.forEach((option, i) => (option.ariaSelected = i === index));
    if (index < 0) this.input.removeAttribute("aria-activedescendant");
    else this.input.setAttribute("aria-activedescendant", this.#options[index].id);
  }

  #pressed(event) {
    const open = !this.list.hidden;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const count = this.#options.length;
    if (step && !open) {
      this.#search("");
    } else if (step && count > 0) {
      this.#activate((Math.max(this.#active, step < 0 ? 0 : -1) + step + count) % count);
    } else if (event.key === "Enter" && (open || this.input.name)) {
      this.#choose(this.#options[this.#active]);
    } else if (event.key === "Escape" && open) {
      this.#close();
    } else if (event.key === "Backspace" && this.select.multiple && this.input.value === "" && !event.repeat) {
      [...this.select.selectedOptions].at(-1)?.remove();
      this.#changed();
    } else {
      if (event.key === "Tab" && !event.shiftKey) this.#choose(this.#options[this.#active]);
      return;
    }
    event.preventDefault();
  }

  #choose(element) {
    if (!element) return;
    const option = new Option(element.textContent, element.dataset.value, true, true);
    if (this.select.multiple) this.select.append(option);
    else this.select.replaceChildren(option);
    this.#changed();
  }

  #changed() {
    this.#close();
    this.#show();
    this.select.dispatchEvent(new Event("input", { bubbles: true }));
  }
}

function startPickers() {
  for (const root of document.querySelectorAll(".picker:not(.ready)")) new Picker(root);
}

startPickers();
document.addEventListener("htmx:after:settle", startPickers);
