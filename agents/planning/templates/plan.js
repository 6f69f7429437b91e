"use strict";
const products = [...document.querySelectorAll(".product")];
const [controls, search, show, count] = ["controls", "search", "show", "count"].map(
  (id) => document.getElementById(id),
);
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// The sentence of a row is not searched, since its figures would match a site's number.
function searchable(row, product) {
  const note = row.querySelector(".note")?.textContent ?? "";
  return (row.searchable ??= plain(`${product.dataset.name} ${row.cells[0].textContent} ${note}`));
}

function filter() {
  const wanted = plain(search.value).trim().replace(/\s+/g, " ");
  let all = 0, shown = 0;
  for (const product of products) {
    const before = shown;
    for (const row of product.querySelectorAll("tbody tr")) {
      const fits = !show.value || row.classList.contains(show.value);
      row.hidden = !(fits && searchable(row, product).includes(wanted));
      all += 1;
      shown += !row.hidden;
    }
    product.hidden = shown === before;
  }
  // This line is printed too, so that a part of the plan cannot pass for the whole.
  count.textContent = shown === all ? "" : `Showing only ${shown} of the plan's ${all} rows.`;
}

function sort(header) {
  const table = header.closest("table"), isNumber = header.classList.contains("n");
  const state = header.getAttribute("aria-sort");
  const ascending = state ? state === "descending" : !isNumber;
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const text = row.cells[header.cellIndex].textContent;
    return { row, key: isNumber ? parseFloat(text.replace(/[^\d.]/g, "")) : text };
  });
  const sign = ascending ? 1 : -1;
  keyed.sort(({ key: a }, { key: b }) =>
    isNumber ? isNaN(a) - isNaN(b) || sign * (a - b) || 0 : sign * byName(a, b),
  );
  const body = document.createElement("tbody");
  table.tBodies[0].replaceChildren();
  for (const { row } of keyed) body.append(row);
  table.tBodies[0].replaceWith(body);
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", ascending ? "ascending" : "descending");
}

for (const header of document.querySelectorAll(".sites thead th")) {
  const button = document.createElement("button");
  header.dataset.label = header.textContent;
  button.append(...header.childNodes);
  header.append(button);
  header.addEventListener("click", () => sort(header));
}
controls.hidden = false;
controls.addEventListener("submit", (event) => event.preventDefault());
search.addEventListener("input", filter);
show.addEventListener("change", filter);
addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
});
