// The script fetches an export itself, as it could not otherwise show what the answer's headers say of the file.

on("click", "#export a", async (link, event) => {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const menu = link.closest("#export");
  const texts = menu.dataset;
  menu.hidePopover();
  document.querySelector(".export-report")?.remove();
  const report = make("div", { class: "export-report", role: "status" });
  document.querySelector(".toolbar").after(report);
  const say = (tone, title, lines = []) => {
    const list = lines.length ? [make("ul", {}, ...lines.map((line) => make("li", {}, line)))] : [];
    report.replaceChildren(make("div", { class: ["alert", tone].join(" ") }, make("strong", {}, title), ...list));
  };

  say("gray", texts.working);
  try {
    const answer = await fetch(link.href, { headers: { "HX-Request": "true" } });
    const elsewhere = answer.headers.get("HX-Redirect");
    if (elsewhere) return location.assign(elsewhere);
    if (!answer.ok) {
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      return say("failure", texts.failed, [...page.querySelectorAll(".empty p")].map((reason) => reason.textContent));
    }
    const file = URL.createObjectURL(await answer.blob());
    const [, escaped, plain] = answer.headers.get("Content-Disposition").match(/filename(?:\*=utf-8''(.*)|="?([^"]*))/);
    make("a", { href: file, download: plain ?? decodeURIComponent(escaped) }).click();
    setTimeout(() => URL.revokeObjectURL(file), 60_000);
    const notes = answer.headers.get("Export-Note");
    if (notes) say("warning", texts.noted, notes.split(/(?<=\.), /).map(decodeURIComponent));
    else report.remove();
  } catch {
    say("failure", texts.failed);
  }
});
