// Previews of chosen files. They are sent with the form, as they are without a script.

for (const type of ["dragenter", "dragleave", "drop"]) {
  on(type, ".drop", (drop) => drop.classList.toggle("over", type === "dragenter"));
}

// A file that misses its zone would take the place of the page, and of what was typed.
for (const type of ["dragover", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!document.querySelector(".drop") || !event.dataTransfer.types.includes("Files") || event.target.matches?.("input[type=file]")) return;
    event.preventDefault();
    event.dataTransfer.dropEffect = "none";
  });
}

on("change", ".drop", (drop) => {
  const input = drop.querySelector("input");
  const [file] = input.files;
  drop.parentElement.querySelector(".dropped, .too-large")?.remove();
  if (file?.size > Number(drop.dataset.maxBytes)) {
    input.value = "";
    input.dispatchEvent(new Event("input", { bubbles: true }));
    drop.after(make("p", { class: "notes fault too-large", role: "alert" }, drop.dataset.tooLarge));
  } else if (file) {
    drop.before(chosenFile(file, input, drop.dataset));
  }
});

function chosenFile(file, input, texts) {
  const placeholder = make("span", { class: "preview" }, input.parentElement.querySelector(".icon").cloneNode(true));
  const name = make("span", {}, make("span", { dir: "auto" }, file.name), make("small", {}, texts.chosen));
  const undo = make("button", { type: "button", class: "button small quiet" }, texts.undo);
  undo.addEventListener("click", () => {
    input.value = "";
    for (const type of ["input", "change"]) input.dispatchEvent(new Event(type, { bubbles: true }));
    input.focus();
  });
  // A file that is not an image keeps its icon.
  previewOf(file).then((canvas) => placeholder.replaceWith(canvas), () => {});
  return make("div", { class: "upload-file dropped", role: "status" }, make("span", { class: "file-card" }, placeholder, name), undo);
}

// The page's policy allows no blob: address for an image, and a canvas needs none.
async function previewOf(file) {
  const bitmap = await createImageBitmap(file, { resizeWidth: 160, resizeQuality: "medium" });
  const canvas = make("canvas", { class: "preview", width: bitmap.width, height: bitmap.height, "aria-hidden": "true" });
  canvas.getContext("bitmaprenderer").transferFromImageBitmap(bitmap);
  return canvas;
}
