// Saving with Ctrl+S, and a warning before unsaved work is left.

const editor = document.querySelector("form.editor");

if (editor) {
  const state = () => contentOf(editor);
  // A form that was refused comes back unsaved.
  const saved = editor.hasAttribute("data-unsaved") ? null : state();

  for (const type of ["input", "focusout"]) {
    editor.addEventListener(type, () => editor.toggleAttribute("data-unsaved", state() !== saved));
  }
  addEventListener("beforeunload", (event) => {
    if (sending?.form !== editor && !returning && state() !== saved) event.preventDefault();
  });
  onShortcut("s", () => editor.requestSubmit());
}
