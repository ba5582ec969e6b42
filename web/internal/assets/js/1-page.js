// What every page needs. The files of this folder make one module, so they share its names.
// What a script shows to people comes from data attributes, which the server writes in the page's language.

document.documentElement.classList.add("scripted");

// on listens to the whole document, and so also to what htmx adds later.
function on(type, selector, listener) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) listener(element, event);
  });
}

// onShortcut listens for a key with Ctrl, or with Command.
function onShortcut(key, listener) {
  document.addEventListener("keydown", (event) => {
    if ((event.ctrlKey || event.metaKey) && !event.altKey && event.key?.toLowerCase() === key) {
      event.preventDefault();
      listener();
    }
  });
}

function make(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// pageData has the user's ID, and the texts that any page of theirs may need.
const pageData = document.querySelector("main").dataset;

function makeButton(text, listener) {
  const button = make("button", { type: "button", class: "button small" }, text);
  button.addEventListener("click", listener);
  return button;
}

if (/Mac|iPhone|iPad/.test(navigator.platform)) {
  for (const key of document.querySelectorAll("kbd[data-mac]")) key.textContent = key.dataset.mac;
}

document.querySelector(".tabs [aria-current=true]")?.scrollIntoView({ block: "nearest", inline: "nearest" });

on("click", "[data-dismiss]", (button) => button.parentElement.remove());

on("click", "[data-copy]", async (button) => {
  const input = document.getElementById(button.dataset.copy);
  input.select();
  // Only secure pages have a clipboard. Elsewhere the text is left selected.
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(input.value);
    button.querySelector("span").textContent = button.dataset.copied;
  }
});

on("change", ".role-form", (form) => form.toggleAttribute("data-changed", true));
