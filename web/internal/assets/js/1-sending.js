// Sending a form, and coming back to its page.

// The form that is on its way. The server would carry a second press out once all the same, but it would start an upload anew.
let sending;

// The window hears of it last, when any script that sends the form itself has said so.
addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.getAttribute("method") !== "post") return;
  if (sending === form) return event.preventDefault();
  sending = form;
  // The browser does not tell when someone stops it from sending.
  setTimeout(() => (sending = null), 5000);
});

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
