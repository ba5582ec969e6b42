// An import sends its file with each step, so the page stays and only the step is replaced.

// Otherwise a file that has been corrected, and has the same name, would be no change.
on("click", ".import input[type=file]", (input) => (input.value = ""));

on("change", ".import input[type=file]", (input) => {
  if (input.files.length) sendImport(input.form, [...new FormData(input.form), ["step", "read"]]);
});

on("submit", ".import", (form, event) => {
  event.preventDefault();
  sendImport(form, new FormData(form, event.submitter));
});

// It is XMLHttpRequest, since fetch does not tell how far an upload is.
function sendImport(form, entries) {
  const step = form.querySelector("#import-step");
  const file = form.elements.file;
  const body = new FormData();
  for (const [name, value] of entries) body.append(name, value);

  const showWork = (report) => {
    step.querySelector(".working")?.remove();
    step.append(report);
  };
  const work = (text, attributes) => showWork(make("label", { class: "card card-body stack working" }, text, make("progress", attributes)));
  const received = () => {
    const template = make("template", {});
    template.innerHTML = request.responseText;
    return template.content;
  };
  const finish = (...content) => {
    step.removeAttribute("aria-busy");
    step.replaceChildren(...content);
    file.disabled = false;
    step.focus({ preventScroll: true });
    form.scrollIntoView({ block: "nearest" });
  };
  const fail = () => {
    file.value = "";
    finish(make("p", { class: "alert failure", role: "alert" }, step.dataset.interrupted));
  };

  const request = new XMLHttpRequest();
  request.upload.onprogress = ({ loaded, total }) =>
    loaded < total ? work(step.dataset.sending, { value: loaded, max: total }) : work(step.dataset.reading, {});
  request.onprogress = () => {
    const report = [...received().querySelectorAll(".working:has(progress)")].at(-1);
    if (report) showWork(report);
  };
  request.onerror = fail;
  request.onload = () => {
    const elsewhere = request.getResponseHeader("HX-Redirect");
    if (elsewhere) return location.assign(elsewhere);
    const content = received();
    for (const report of content.querySelectorAll(".working")) report.remove();
    if (content.firstElementChild) finish(content);
    else fail();
  };
  request.open("POST", form.action);
  request.setRequestHeader("HX-Request", "true");
  request.send(body);
  step.setAttribute("aria-busy", "true");
  file.disabled = true;
  work(step.dataset.sending, {});
}
