// Deleting returns to the list as it last was. The server knows that list only on the first page after it.
for (const link of document.querySelectorAll("a[data-returns-to-list]:not([href*='?'])")) {
  const list = document.querySelector(".trail a");
  const view = sessionStorage.getItem(`view ${list.pathname}`)?.slice(1);
  if (view) link.search = new URLSearchParams({ view });
}
