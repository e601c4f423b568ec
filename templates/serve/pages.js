// Sends the managing pages' forms to the control API, narrows the list of defects, and keeps the log up to date.

const base = document.body.dataset.base ?? "/";

/**
 * @param {string} text lines of NAME=VALUE
 * @returns {Record<string, string[]>}
 */
function pairs(text) {
  /** @type {Record<string, string[]>} */
  const attributes = Object.create(null);
  for (const line of text.split("\n").filter((line) => line.trim())) {
    const [name, ...value] = line.split("=");
    if (!value.length) throw new Error(`"${line}" is not NAME=VALUE`);
    (attributes[name.trim()] ??= []).push(value.join("=").trim());
  }
  return attributes;
}

/**
 * @param {File} file
 * @returns {Promise<string>} its text, which Windows tools may have saved as UTF-16
 */
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const declared = /^[^>]*encoding=["']([\w-]+)/.exec(new TextDecoder().decode(bytes.subarray(0, 100)))?.[1];
  const marked = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : undefined;
  return new TextDecoder(marked ?? (declared && !/utf/i.test(declared) ? declared : "utf-8")).decode(bytes);
}

/**
 * @param {HTMLInputElement | HTMLSelectElement} field
 * @returns {boolean}
 */
function isUnchanged(field) {
  if (field instanceof HTMLSelectElement) return field.selectedOptions[0].defaultSelected;
  return field.type !== "hidden" && field.value === field.defaultValue;
}

/**
 * @param {HTMLFormElement} form
 * @param {boolean} onlyChanges whether to leave out each field that is as it was, and to send an emptied one as null
 * @returns {Promise<Record<string, any>>}
 */
async function bodyOf(form, onlyChanges) {
  /** @type {Record<string, any>} */
  const body = {};
  for (const [name, value] of new FormData(form)) {
    const field = /** @type {HTMLInputElement} */ (form.querySelector(`[name="${name}"]`));
    const isExact = field.type === "password" || field.type === "hidden";
    const text = value instanceof File ? await textOf(value) : isExact ? value : value.trim();
    if (onlyChanges ? isUnchanged(field) : !text) continue;
    if (!text) body[name] = null;
    else body[name] = field.hasAttribute("data-pairs") ? pairs(text) : field.hasAttribute("data-json") ? JSON.parse(text) : text;
  }
  return body;
}

/**
 * @param {HTMLFormElement} form
 * @param {string} refusal the API's, which has its keys in backticks
 * @returns {string} the refusal with the label of each key's field
 */
function inWordsOf(form, refusal) {
  const labelled = refusal.replace(/`(\w+)`/g, (key, name) => {
    const label = form.querySelector(`[name="${name}"]`)?.closest("label")?.firstChild?.textContent?.trim();
    return label ? `“${label}”` : key;
  });
  return /^[a-z]+ /.test(labelled) ? labelled[0].toUpperCase() + labelled.slice(1) : labelled;
}

/**
 * @param {string} kind "user" or "partner"
 * @param {string} name
 * @returns {void}
 */
function offerEdit(kind, name) {
  const edit = [...document.querySelectorAll("details")].find((details) => details.dataset.name === name);
  if (!edit) return;
  edit.open = true;
  edit.querySelector(".error")?.replaceChildren(`This ${kind} exists, and was not changed. You can make your changes here.`);
  edit.querySelector("input")?.focus();
}

/**
 * @param {HTMLFormElement} form
 * @returns {Promise<void>}
 */
async function call(form) {
  const [method, route] = (form.dataset.call ?? "").split(" ");
  const body = await bodyOf(form, method === "PATCH");
  const kind = form.dataset.adds;
  const sent =
    method === "DELETE"
      ? fetch(`${base}${route}?${new URLSearchParams(body)}`, { method })
      : fetch(base + route, { method, headers: kind ? { "If-None-Match": "*" } : {}, body: JSON.stringify(body) });
  const response = await sent.catch(() => Promise.reject(new Error("The server does not answer.")));
  if (!response.ok) {
    const { error, existing } = await response.json().catch(() => ({ error: `the server answers ${response.status}` }));
    if (kind && existing) offerEdit(kind, existing);
    throw new Error(inWordsOf(form, error));
  }
  location.assign(location.pathname);
}

for (const form of [...document.forms].filter((form) => form.dataset.call)) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
    form.ariaBusy = "true";
    await call(form).catch((error) => {
      form.ariaBusy = null;
      form.querySelector("[role=alert]")?.replaceChildren(error.message);
    });
  });
}

// A second click would cut off what the first began, such as a sign-out that has not reached each SP yet.
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target instanceof HTMLButtonElement) event.preventDefault();
});

// A list that the server has narrowed lacks the other choices, so only the server can search it anew.
const search = /** @type {HTMLInputElement | null} */ (document.querySelector("[name=q][value='']"));
search?.form?.addEventListener("submit", (event) => event.preventDefault());
search?.addEventListener("input", () => {
  const words = search.value.toLowerCase().split(" ").filter(Boolean);
  for (const choice of document.querySelectorAll("#choices li")) {
    const text = choice.firstChild?.textContent?.toLowerCase() ?? "";
    choice.toggleAttribute("hidden", !words.every((word) => text.includes(word)));
  }
  for (const group of document.querySelectorAll("#choices .group")) {
    const count = group.querySelectorAll("li:not([hidden])").length;
    group.toggleAttribute("hidden", !count);
    group.toggleAttribute("open", words.length > 0);
    group.querySelector(".badge")?.replaceChildren(String(count));
  }
  document.getElementById("no-choice")?.toggleAttribute("hidden", !!document.querySelector("#choices li:not([hidden])"));
});

for (const button of document.querySelectorAll("[data-copy]")) {
  button.addEventListener("click", async () => {
    const source = button.previousElementSibling ?? button;
    // There is no clipboard on a page that is neither HTTPS nor loopback.
    getSelection()?.selectAllChildren(source);
    await navigator.clipboard?.writeText(source.textContent ?? "");
    button.textContent = navigator.clipboard ? "Copied" : "Selected";
  });
}

/**
 * @param {HTMLElement} entries
 * @returns {Promise<string>} why the page is out of date, if it is
 */
async function update(entries) {
  const after = entries.querySelector("[data-number]")?.getAttribute("data-number") ?? "0";
  const query = new URLSearchParams({ after, edition: entries.dataset.edition ?? "" });
  const response = await fetch(`${base}log/entries?${query}`, { signal: AbortSignal.timeout(30_000) });
  if (response.status === 401) return "The server has another token now. Reload the page to give it.";
  if (!response.ok) return `The server answers ${response.status}. This page goes on when that is over.`;
  const [html, edition] = [await response.text(), response.headers.get("samlspec-edition") ?? ""];
  if (edition !== entries.dataset.edition) entries.querySelectorAll(".entry").forEach((entry) => entry.remove());
  entries.dataset.edition = edition;
  entries.insertAdjacentHTML("afterbegin", html);
  return "";
}

/**
 * @param {HTMLElement} entries
 * @returns {Promise<void>}
 */
async function poll(entries) {
  const problem = await update(entries).catch(() => "The server does not answer. This page goes on when it is back.");
  const shown = document.getElementById("connection");
  if (shown && shown.textContent !== problem) shown.textContent = problem;
  setTimeout(poll, 1000, entries);
}

const entries = document.getElementById("entries");
if (entries) poll(entries);
