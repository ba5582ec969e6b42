// Sending a form, and coming back to its page.

// The server ends the address of each form with a mark: its token, and the names of its secrets.
const markPattern = /[?&]_once=(\w+)[^#]*/;
const tokenIn = (address) => address?.match(markPattern)?.[1];
const secretsOf = (form) => new URL(form.getAttribute("action"), location).searchParams.getAll("_secret");

// markSecrets adds those that have come into a form since the server marked it.
function markSecrets(form) {
  const action = form?.getAttribute("action");
  if (!tokenIn(action)) return;
  const known = secretsOf(form);
  const isNew = (control) => control.name && control.matches("[type=password], [data-secret]") && !known.includes(control.name);
  const params = [...form.elements].filter(isNew).map((control) => `&_secret=${encodeURIComponent(control.name)}`);
  if (params.length > 0) form.setAttribute("action", action.replace(markPattern, (mark) => mark + params.join("")));
}

addEventListener("input", (event) => markSecrets(event.target.form), { capture: true });
addEventListener("submit", (event) => markSecrets(event.target), { capture: true });

const contentOf = (form, button) => JSON.stringify([...new FormData(form, button)].map(([name, value]) => [name, value.name ?? value]));

// The form that is on its way. The server would carry a second press out once all the same, but it would start an upload anew.
let sending;

// The window hears of it last, when any script that sends the form itself has said so.
addEventListener("submit", (event) => {
  const { target: form, submitter: button } = event;
  if (form.getAttribute("method")?.toLowerCase() !== "post") return;
  if (event.defaultPrevented) return form.dispatchEvent(new Event("intercepted"));
  const content = (button?.getAttribute("formaction") ?? "") + contentOf(form, button);
  if (sending?.form === form && sending.content === content) return event.preventDefault();
  clearTimeout(sending?.timer);
  // The browser does not tell when someone stops it from sending.
  sending = { form, content, timer: setTimeout(() => (sending = null), 5000) };
});

// The next page may come between the clicks of a double click, and have another row's button under the pointer.
let firstClicked;
addEventListener("click", (event) => {
  const button = event.target.closest?.("button, input[type=submit]");
  if (event.detail <= 1) firstClicked = button;
  else if (button !== firstClicked && button?.type === "submit" && button.form) event.preventDefault();
}, { capture: true });

// A page that a browser brings back as it was left would show what is no longer so, and have forms that have been used.
let returning = false;
addEventListener("pageshow", (event) => {
  returning = event.persisted;
  if (returning) location.reload();
});

// A page that refuses a form takes the place of the form's own, so that a reload or Back sends nothing.
if (document.querySelector("form[data-refused]") && document.referrer.startsWith(`${location.origin}/`)) {
  history.replaceState(history.state, "", document.referrer);
}

// A secret's ticket has been used up.
if (location.search.includes("_ticket=")) history.replaceState(history.state, "", location.href.replace(/[?&]_ticket=\w+/, ""));
