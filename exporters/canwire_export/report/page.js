"use strict";
// Sorts and filters the tables. It only moves and hides rows, and never makes markup.
const collator = new Intl.Collator("en", { numeric: true });

function compare(a, b) {
  if (a.dataset.order !== undefined && b.dataset.order !== undefined) {
    return a.dataset.order - b.dataset.order;
  }
  return collator.compare(a.textContent, b.textContent);
}

function sortBy(head, body, rows) {
  const rising = head.getAttribute("aria-sort") !== "ascending";
  for (const other of head.parentNode.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const cell = (row) => row.cells[head.cellIndex];
  const isEmpty = (row) => cell(row).textContent === "";
  const sorted = [...rows].sort(
    (a, b) => isEmpty(a) - isEmpty(b) || (rising ? 1 : -1) * compare(cell(a), cell(b)),
  );
  for (const row of sorted) body.append(row);
}

function filter(controls, rows) {
  const words = controls.querySelector("input").value.toLowerCase().split(/\s+/);
  const chosen = [...controls.querySelectorAll("select")].filter((select) => select.value);
  const squeezed = (text) => text.trim().replace(/\s+/g, " ");
  let shown = 0;
  for (const row of rows) {
    const texts = [...row.cells].map((cell) => squeezed(cell.textContent));
    const whole = texts.join(" ").toLowerCase();
    row.hidden =
      !words.every((word) => whole.includes(word)) ||
      !chosen.every((select) => texts[select.dataset.column] === select.value);
    shown += !row.hidden;
  }
  controls.querySelector("output").value = `${shown} of ${rows.length}`;
}

for (const table of document.querySelectorAll(".table")) {
  const body = table.querySelector("tbody");
  const rows = [...body.rows];
  for (const head of table.querySelectorAll("th")) {
    head.addEventListener("click", () => sortBy(head, body, rows));
  }
  const controls = table.querySelector(".filters");
  if (controls) {
    controls.addEventListener("input", () => filter(controls, rows));
    filter(controls, rows);
  }
}
