// On a phone, a table with buttons is a list of cards. There each value shows the heading of its column.

for (const table of document.querySelectorAll("table:has(.row-buttons, summary):not(.records)")) {
  const headings = table.tHead?.rows[0]?.cells ?? [];
  for (const cell of table.querySelectorAll("tbody td:not(:first-child, .row-buttons)")) {
    cell.dataset.label = headings[cell.cellIndex]?.textContent.trim() ?? "";
  }
}
