// The server writes times and divides them into days, so it must know the viewer's zone.

// tellZone reports whether the browser has kept the cookie.
function tellZone(name) {
  document.cookie = `satchel_zone=${name}; path=/admin; max-age=31536000; samesite=lax`;
  return document.cookie.split("; ").includes(`satchel_zone=${name}`);
}

const browserZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

// A page that was asked for without the zone, or before a journey, is loaded again, once.
// The server names its zone only on a page that loses nothing by that.
const pageZone = document.querySelector("meta[name=zone]")?.content;
const wasReloaded = performance.getEntriesByType("navigation")[0]?.type === "reload";
if (tellZone(browserZone()) && pageZone && pageZone !== browserZone() && !wasReloaded) location.reload();

// So the answer to a form, which may be shown only once, is never in another zone.
document.addEventListener("submit", () => tellZone(browserZone()), true);
