// Sends responses to alerts, and uploads, to the API. What comes back is only ever written as text.

import { refresh } from "./live.js";

const refusal = document.getElementById("refusal");

async function post(address, body, type) {
  try {
    const response = await fetch(address, { method: "POST", body, headers: { "Content-Type": type } });
    return { ok: response.ok, ...(await response.json()) };
  } catch {
    return { ok: false, detail: "the service gave no answer, so this may not have been kept" };
  }
}

function filled(form) {
  return [...(form ? new FormData(form) : [])].filter(([, value]) => value);
}

async function respond(button) {
  const { form, dataset } = button;
  const body = { ...Object.fromEntries(filled(form)), severity: dataset.severity };
  if (dataset.until) {
    const until = document.getElementById(dataset.until);
    until.required = true;
    if (!until.reportValidity()) return;
    body.until = until.value;
  }
  button.disabled = true;
  const answer = await post(dataset.post, JSON.stringify(body), "application/json");
  button.disabled = false;
  refusal.textContent = answer.ok ? "" : `Not done: ${answer.detail}`;
  refusal.hidden = answer.ok;
  if (answer.ok) form?.querySelectorAll("textarea").forEach((each) => (each.value = ""));
  await refresh();
}

function written(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function showReceipt(name, outcome, { warnings = [], rejected = [], refused = 0 } = {}) {
  const receipt = document.getElementById("receipt");
  const rows = rejected.map(({ origin, reason, payload, count }) => {
    const row = document.createElement("tr");
    const why = count > 1 ? `${reason} (${count.toLocaleString("en")} records)` : reason;
    row.append(...[origin, why, payload].map((text) => written("td", text)));
    return row;
  });
  const unlisted = refused - rejected.reduce((sum, each) => sum + each.count, 0);
  const notes = unlisted ? [...warnings, `${unlisted.toLocaleString("en")} more are not listed here.`] : warnings;
  receipt.querySelector("h2").textContent = name;
  receipt.querySelector(".lead").textContent = outcome;
  receipt.querySelector("ul").replaceChildren(...notes.map((note) => written("li", note)));
  receipt.querySelector("tbody").replaceChildren(...rows);
  receipt.querySelector("table").hidden = !rows.length;
  receipt.hidden = false;
}

async function upload(form) {
  const [file] = document.getElementById("file").files;
  const button = form.querySelector("button");
  button.disabled = true;
  showReceipt(file.name, "Sending…");
  const query = new URLSearchParams([["name", file.name], ...filled(form)]);
  const answer = await post(`/api/v1/uploads?${query}`, file, "application/octet-stream");
  button.disabled = false;
  const outcome =
    "taken" in answer
      ? `${answer.taken.toLocaleString("en")} taken, ${answer.refused.toLocaleString("en")} refused`
      : `Not taken: ${answer.detail}`;
  showReceipt(file.name, outcome, answer);
  await refresh();
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button[data-post]");
  // By a double click's second half, another alert may have moved under the pointer.
  if (button && event.detail < 2) respond(button);
});

document.addEventListener("submit", (event) => {
  if (!event.target.matches("#upload, [data-remarks]")) return;
  event.preventDefault();
  if (event.target.matches("#upload")) upload(event.target);
});

document.addEventListener("change", (event) => {
  if (event.target.matches("[data-auto] select")) event.target.form.submit();
});
