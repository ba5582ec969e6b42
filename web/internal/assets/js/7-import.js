// An import sends its file with each step, so the page stays and only the step is replaced.

// Otherwise a file that has been corrected, and has the same name, would be no change.
on("click", ".import input[type=file]", (input) => (input.value = ""));

on("change", ".import input[type=file]", (input) => {
  if (!input.files.length) return;
  const entries = [...new FormData(input.form)];
  const earlier = entries.length === 1 ? recallChoices(input.form) : [];
  sendImport(input.form, [...entries, ...earlier, ["step", "read"]]);
});

on("submit", ".import", (form, event) => {
  event.preventDefault();
  sendImport(form, [...new FormData(form, event.submitter)]);
});

// The second click of a double one might hit a button of the next step.
on("click", ".import button", (_, event) => event.detail > 1 && event.preventDefault());

// Following the link would add a step to the browser's history, and leave the options closed.
on("click", ".import [data-remedy]", (link, event) => {
  event.preventDefault();
  const control = document.getElementById(link.hash.slice(1));
  control?.closest("details")?.setAttribute("open", "");
  control?.focus();
});

// The choices for a file outlast a reload, and a visit to another page, until it has been imported.
const choicesKey = `choices ${location.pathname}`;
on("change", "#import-step", (step) => rememberChoices(step.closest("form")));
for (const form of document.querySelectorAll(".import:has([data-imported])")) rememberChoices(form);

function rememberChoices(form) {
  const choices = [...new FormData(form)].filter(([name]) => !["file", "restart"].includes(name));
  const name = form.elements.file.files[0]?.name;
  try {
    if (form.querySelector("[data-imported]")) sessionStorage.removeItem(choicesKey);
    else if (name && choices.length) sessionStorage.setItem(choicesKey, JSON.stringify({ name, choices }));
  } catch {
    // A browser may refuse to store anything. The choices then last as long as the page.
  }
}

function recallChoices(form) {
  try {
    const { name, choices } = JSON.parse(sessionStorage.getItem(choicesKey));
    return name === form.elements.file.files[0].name ? choices : [];
  } catch {
    return [];
  }
}

const askBeforeLeaving = (event) => event.preventDefault();

async function sendImport(form, entries) {
  const step = form.querySelector("#import-step");
  // A second press would import the file twice.
  if (step.hasAttribute("aria-busy")) return;
  const file = form.elements.file;
  const body = new FormData();
  for (const [name, value] of entries) body.append(name, value);
  const writes = body.get("step") === "import";

  const showWork = (report) => {
    step.querySelector(".working")?.remove();
    step.append(report);
  };
  const work = (text, attributes) => showWork(make("label", { class: "card card-body stack working" }, text, make("progress", attributes)));
  const finish = () => {
    removeEventListener("beforeunload", askBeforeLeaving);
    step.removeAttribute("aria-busy");
    file.disabled = false;
    rememberChoices(form);
    step.focus({ preventScroll: true });
    scrollTo({ top: 0 });
  };
  // The step stays, as it holds the choices.
  const fail = (text) => {
    for (const old of step.querySelectorAll(".working, .interruption")) old.remove();
    step.prepend(make("p", { class: "alert failure interruption", role: "alert" }, text));
    finish();
  };
  const interrupt = () => {
    const { interrupted, interruptedImport, interruptedInParts } = step.dataset;
    if (!writes) return fail(interrupted);
    // The next try must go on, and not start again.
    form.elements.restart?.remove();
    fail(body.has("parts") ? interruptedInParts : interruptedImport);
  };

  step.setAttribute("aria-busy", "true");
  file.disabled = true;
  work(step.dataset.sending, {});
  if (!(await isReadable(body.get("file")))) {
    file.value = "";
    return fail(step.dataset.changed);
  }
  if (writes) addEventListener("beforeunload", askBeforeLeaving);

  // It is XMLHttpRequest, since fetch does not tell how far an upload is.
  const request = new XMLHttpRequest();
  const received = () => {
    const template = make("template", {});
    template.innerHTML = request.responseText;
    return template.content;
  };
  request.upload.onprogress = ({ loaded, total }) =>
    loaded < total ? work(step.dataset.sending, { value: loaded, max: total }) : work(step.dataset.reading, {});
  request.onprogress = () => {
    const report = [...received().querySelectorAll(".working:has(progress)")].at(-1);
    if (report) showWork(report);
  };
  request.onerror = request.onabort = interrupt;
  request.onload = () => {
    const content = received();
    const elsewhere = request.getResponseHeader("HX-Redirect") ?? content.querySelector("[data-redirect]")?.getAttribute("href");
    if (elsewhere) {
      removeEventListener("beforeunload", askBeforeLeaving);
      return location.assign(elsewhere);
    }
    for (const report of content.querySelectorAll(".working")) report.remove();
    // A proxy's page of errors has none of these.
    if (!content.querySelector(".button, .empty")) return interrupt();
    step.replaceChildren(content);
    finish();
  };
  request.open("POST", form.action);
  request.setRequestHeader("HX-Request", "true");
  request.send(body);
}

// A browser refuses to read a file that has been saved since it was chosen.
async function isReadable(file) {
  try {
    await file.slice(0, 1).arrayBuffer();
    return true;
  } catch {
    return false;
  }
}
