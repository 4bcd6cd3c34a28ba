// Keeps the page current: it asks for itself again, and swaps in the parts marked data-live that changed.

const PAUSE_MS = 2000;
const PATIENCE_MS = 30000;
// A page that is slow to make is asked for less often, so that screens never crowd out ingest.
const REST_FACTOR = 4;

const pulse = document.getElementById("pulse");
const lost = document.getElementById("lost");
const clock = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: pulse.dataset.zone });

let edition = null;
let heard = new Date();
let asked = 0;
let shown = 0;
// Swapping a button between press and release would lose the click, or give it to another alert.
let pressed = false;
addEventListener("pointerdown", (event) => (pressed = !!event.target.closest("[data-live]") && event.button === 0));
for (const name of ["pointerup", "pointercancel", "blur"]) addEventListener(name, () => (pressed = false));

function swap(page) {
  for (const part of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (!fresh) return location.reload();
    if (fresh.isEqualNode(part)) continue;
    const focused = part.contains(document.activeElement) && document.activeElement;
    const scrolled = [...part.querySelectorAll(".scroll")].map((each) => each.scrollLeft);
    part.replaceWith(fresh);
    fresh.querySelectorAll(".scroll").forEach((each, index) => (each.scrollLeft = scrolled[index] ?? 0));
    const name = (each) => each.id || each.getAttribute("href");
    const controls = focused ? [fresh, ...fresh.querySelectorAll("a, button")] : [];
    controls.find((each) => name(each) === name(focused))?.focus({ preventScroll: true });
  }
}

function report(trouble) {
  pulse.textContent = trouble ? "Not live" : `Live ${clock.format(heard)}`;
  lost.textContent = trouble ? `${trouble} This page shows how things stood at ${clock.format(heard)}.` : "";
  lost.hidden = !trouble;
}

export async function refresh() {
  const turn = ++asked;
  // An answer to a what-if stays as it was worked out, so only the frame of that page is live.
  const source = document.querySelector("main [data-live]") ? location.href : "/frame";
  try {
    const headers = edition ? { "If-None-Match": edition } : {};
    const response = await fetch(source, { headers, signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.redirected) return report("Your login has ended: reload to log in again.");
    if (response.status >= 500 || response.status === 403) return report(`The service answers ${response.status}.`);
    if (response.status !== 304) {
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      if (pressed || turn < shown) return;
      swap(page);
      [edition, shown] = [response.headers.get("ETag"), turn];
    }
    heard = new Date();
    report();
  } catch {
    report("The service does not answer.");
  }
}

async function follow() {
  const began = performance.now();
  if (!document.hidden) await refresh();
  setTimeout(follow, Math.max(PAUSE_MS, REST_FACTOR * (performance.now() - began)));
}

report();
setTimeout(follow, PAUSE_MS);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
