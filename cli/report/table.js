// The table of jobs. Only one page is ever in the document, and cells are only ever set as text.
"use strict";

const PAGE = 50;
const TEXTS = ["name", "status", "requested_method", "method", "worker", "remark"];
const FORMATS = {
  gap: (share) => (share > 0 && share < 0.001 ? "<0.1%" : `${+(100 * share).toFixed(1)}%`),
  seconds: (seconds) => seconds.toFixed(4),
};

const element = (id) => document.getElementById(id);
const { columns, shown, rows } = JSON.parse(element("data").textContent);
const searched = TEXTS.map((name) => columns.indexOf(name));
const kindOf = (name) => (TEXTS.includes(name) ? "text" : "number");
let matches = rows;
let start = 0;

function addCell(line, row, name) {
  const [cell, value] = [line.insertCell(), row[columns.indexOf(name)]];
  cell.className = `${kindOf(name)} ${name}`;
  cell.textContent = value === null ? "" : (FORMATS[name] ?? String)(value);
  return cell;
}

function draw() {
  const body = element("jobs").tBodies[0];
  body.replaceChildren();
  for (const row of matches.slice(start, start + PAGE)) {
    const line = body.insertRow();
    for (const name of shown) addCell(line, row, name);
    if (row[columns.indexOf("remark")] === null) continue;
    // A remark has a line of its own, so that it can be read in full on any screen.
    line.className = "remarked";
    const below = body.insertRow();
    below.insertCell();
    addCell(below, row, "remark").colSpan = shown.length - 1;
  }
  const end = Math.min(start + PAGE, matches.length);
  const [first, last, all] = [start + 1, end, matches.length].map((n) => n.toLocaleString("en"));
  element("position").textContent = end ? `${first}–${last} of ${all}` : "no job matches";
  element("previous").disabled = start === 0;
  element("next").disabled = end === matches.length;
}

function search() {
  const words = element("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const has = (row, word) => searched.some((at) => row[at]?.toLowerCase().includes(word));
  matches = rows.filter((row) => words.every((word) => has(row, word)));
  start = 0;
  draw();
}

function sortBy(header, at) {
  const sign = header.ariaSort === "ascending" ? -1 : 1;
  for (const other of header.parentNode.children) other.ariaSort = null;
  header.ariaSort = sign > 0 ? "ascending" : "descending";
  const natural = new Intl.Collator("en", { numeric: true }).compare;
  // Numbers too long for a float still differ as text.
  const numeric = (a, b) => a - b || (a === b ? 0 : a < b ? -1 : 1);
  const compare = kindOf(columns[at]) === "text" ? natural : numeric;
  rows.sort(({ [at]: a }, { [at]: b }) =>
    a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b),
  );
  search();
}

shown.forEach((name) => {
  const header = element("jobs").tHead.rows[0].appendChild(document.createElement("th"));
  const button = header.appendChild(document.createElement("button"));
  header.className = `${kindOf(name)} ${name}`;
  button.textContent = name.replace("_", " ");
  button.onclick = () => sortBy(header, columns.indexOf(name));
});
for (const [id, step] of [["previous", -PAGE], ["next", PAGE]]) {
  element(id).onclick = () => {
    start += step;
    draw();
  };
}
element("search").oninput = search;
draw();
