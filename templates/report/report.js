// Filters the cases, and keeps the filter in the address. Without it the page shows them all.
const form = /** @type {HTMLFormElement} */ (document.querySelector(".filters"));
const search = /** @type {HTMLInputElement} */ (form.querySelector("[type=search]"));
const boxes = [.../** @type {NodeListOf<HTMLInputElement>} */ (form.querySelectorAll("[type=checkbox]"))];
const cases = [.../** @type {NodeListOf<HTMLDetailsElement>} */ (document.querySelectorAll(".case"))];
/** @type {string[]} */
let texts = [];

/**
 * All of a case but its exchanges, whose messages have the same words in every case.
 * @param {HTMLDetailsElement} entry
 * @returns {string}
 */
function textOf(entry) {
  const parts = [...entry.children].filter((part) => !part.matches(".sequence, h3"));
  return [entry.dataset.words, ...parts.map((part) => part.textContent)].join(" ").toLowerCase();
}

/** @returns {string} The address of this view. */
function filter() {
  const outcomes = boxes.filter((box) => box.checked).map((box) => box.value);
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  if (words.length && !texts.length) texts = cases.map(textOf);
  cases.forEach((entry, at) => {
    entry.hidden = !outcomes.includes(entry.dataset.outcome ?? "") || !words.every((word) => texts[at]?.includes(word));
  });
  form.querySelector("output")?.replaceChildren(`${cases.filter((entry) => !entry.hidden).length} of ${cases.length}`);
  const view = new URLSearchParams();
  if (words.length) view.set("find", search.value.trim());
  if (outcomes.length < boxes.length) view.set("show", outcomes.join(" "));
  form.querySelector(".permalink")?.setAttribute("href", `#cases?${view}`);
  return `#cases?${view}`;
}

/** @returns {void} */
function follow() {
  const [place, query] = location.hash.slice(1).split("?");
  if (query !== undefined) {
    const view = new URLSearchParams(query);
    search.value = view.get("find") ?? "";
    for (const box of boxes) box.checked = view.get("show")?.split(" ").includes(box.value) ?? true;
  }
  filter();
  const target = document.getElementById(decodeURIComponent(place ?? ""));
  if (target instanceof HTMLDetailsElement) {
    target.hidden = false;
    target.open = true;
  }
  target?.scrollIntoView();
}

form.addEventListener("input", () => history.replaceState(null, "", filter()));
form.addEventListener("submit", (event) => event.preventDefault());
addEventListener("hashchange", follow);
follow();
