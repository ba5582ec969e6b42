// Selecting the rows of a list.

const rowBoxes = (form) => [...form.querySelectorAll("tbody [name=id]")];

function showSelection(form) {
  const boxes = rowBoxes(form);
  const count = boxes.filter((box) => box.checked).length;
  const page = form.querySelector("[data-select-page]");
  page.checked = count === boxes.length;
  page.indeterminate = count > 0 && !page.checked;
  const all = form.elements.all;
  if (all && !page.checked) all.checked = false;
  const status = form.querySelector("[data-selected]");
  status.textContent = all?.checked ? status.dataset.all : status.dataset.selected.split("\n")[count];
}

let lastTicked;

on("click", "#rows [type=checkbox]", (box, event) => {
  const boxes = rowBoxes(box.form);
  let affected = [];
  if (box.name !== "id") {
    affected = boxes;
  } else if (event.shiftKey && boxes.includes(lastTicked)) {
    const ends = [boxes.indexOf(lastTicked), boxes.indexOf(box)];
    affected = boxes.slice(Math.min(...ends), Math.max(...ends) + 1);
  }
  for (const other of affected) other.checked = box.checked || box.name === "all";
  lastTicked = box;
  showSelection(box.form);
  const ticked = boxes.filter((other) => other.checked).map((other) => other.value);
  history.replaceState({ ...history.state, ticked }, "");
});

// After Back or a reload the rows may have moved, so the ticks are brought back by key.
addEventListener("pageshow", () => {
  const form = document.querySelector("#rows:has([data-select-page])");
  if (!form) return;
  for (const box of rowBoxes(form)) box.checked = history.state?.ticked?.includes(box.value) ?? false;
  showSelection(form);
});

// A search that is refused gets a whole page, which says why.
on("htmx:response:error", ".toolbar .search", (form) => form.submit());

on("keydown", "body", (_, event) => {
  const search = document.querySelector(".toolbar [type=search]");
  if (search && event.key === "/" && !event.target.matches("input:not([type=checkbox]), textarea, select")) {
    event.preventDefault();
    search.select();
  }
});

// The links from a record back to its list keep the search, filters and page that the list had.
addEventListener("pagehide", () => {
  if (document.querySelector(".toolbar")) sessionStorage.setItem(`view ${location.pathname}`, location.search);
});
for (const link of document.querySelectorAll(".trail a, .editor footer a")) {
  link.search ||= sessionStorage.getItem(`view ${link.pathname}`) ?? "";
}
