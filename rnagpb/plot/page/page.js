// The list of records, and the one that is shown. Only that one is parsed and drawn.

import { AngleView, ConformerView } from "./backbone.js";
import { ArcView, DotView } from "./pairs.js";
import { connectPanel } from "./panel.js";
import { describeBase, describeRecord, litBy, readRecord } from "./rna.js";
import { StructureView } from "./structure.js";
import { download } from "./svg.js";
import { SequenceWindow } from "./window.js";

const byId = (id) => document.getElementById(id);
const records = [...document.querySelectorAll('script[type="application/json"]')];
const entries = records.map(addEntry);

const page = {
  rna: null,
  views: {},
  chosen: null,

  choose(at) {
    if (at === this.chosen) return;
    this.chosen = at;
    this.light();
  },

  light() {
    for (const view of Object.values(this.views)) view.light(this.chosen);
    const hint = "Point at a base, or step through a picture with the arrow keys.";
    byId("pointed").textContent = this.chosen === null ? hint : describeBase(this.rna, this.chosen);
    for (const letter of byId("letters").querySelectorAll(".chosen, .partner")) letter.className = "";
    for (const [at, kind] of litBy(this.rna, this.chosen)) {
      for (const line of ["sequence", "brackets"]) byId(line).children[at].className = kind;
    }
  },

  /** After a view has zoomed or moved: draw again all that share its window. */
  moved(view) {
    const { shown } = view;
    this.draw(Object.values(this.views).filter((other) => shown && other.shown === shown));
  },

  draw(views = Object.values(this.views)) {
    for (const view of views) view.draw();
    this.light();
  },
};

function addEntry({ dataset }, index) {
  const button = document.createElement("button");
  const length = document.createElement("small");
  length.textContent = `${dataset.sequence.replaceAll("&", "").length} nt`;
  button.append(dataset.id, length);
  button.addEventListener("click", () => {
    history.replaceState(null, "", `#${index + 1}`);
    showRecord(index);
  });
  byId("records").appendChild(document.createElement("li")).append(button);
  return button;
}

function showRecord(index) {
  const rna = readRecord(records[index]);
  for (const [at, entry] of entries.entries()) {
    entry.setAttribute("aria-current", at === index);
    entry.tabIndex = at === index ? 0 : -1; // one stop for the Tab key, however long the list
  }
  byId("name").textContent = rna.id;
  byId("summary").textContent = describeRecord(rna);
  writeLetters(byId("sequence"), rna.sequence);
  writeLetters(byId("brackets"), rna.structure);
  const colour = byId("colour");
  colour.replaceChildren(...Object.keys(rna.colourings).map((name) => new Option(name)));
  if (colour.dataset.wanted in rna.colourings) colour.value = colour.dataset.wanted;

  const holder = (id) => byId(id).querySelector(".view");
  const shown = new SequenceWindow(rna.length);
  const kinds = { dots: DotView, arcs: ArcView, conformers: ConformerView, angles: AngleView };
  const views = { structure: new StructureView(holder("structure"), rna, colour) };
  for (const [id, View] of Object.entries(kinds)) {
    byId(id).hidden = rna[id] === null;
    if (rna[id] !== null) views[id] = new View(holder(id), rna, shown);
  }
  Object.assign(page, { rna, views, chosen: null }).draw();
}

/** An element for each position. The & between strands is plain text. */
function writeLetters(line, text) {
  line.replaceChildren();
  let position = 0;
  for (const letter of text) {
    const span = document.createElement("span");
    span.textContent = letter;
    if (letter !== "&") span.dataset.position = position++;
    line.append(letter === "&" ? letter : span);
  }
}

function search() {
  const words = byId("search").value.trim().toLowerCase();
  const motif = /^[acgtun&]{4,}$/.test(words) ? words.toUpperCase().replaceAll("T", "U") : null;
  for (const [at, { dataset }] of records.entries()) {
    const named = `${dataset.id} ${dataset.description}`.toLowerCase().includes(words);
    entries[at].parentElement.hidden = !named && !(motif && dataset.sequence.includes(motif));
  }
  const all = `${records.length} ${records.length === 1 ? "record" : "records"}`;
  byId("found").textContent = words ? `${listed().length} of ${all}` : all;
  if (listed().length && listed().every((entry) => entry.tabIndex < 0)) listed()[0].tabIndex = 0;
}

function listed() {
  return entries.filter((entry) => !entry.parentElement.hidden);
}

/** Up and down go through the list, and Enter in the search box opens the first record found. */
function stepThroughList(event) {
  const fromSearch = event.target === byId("search");
  const step = { ArrowDown: 1, ArrowUp: -1, Enter: fromSearch ? 1 : 0 }[event.key];
  const next = step && listed()[listed().indexOf(event.target) + step];
  if (next) {
    event.preventDefault();
    next.focus();
    next.click();
  }
}

async function copyBrackets() {
  const button = byId("copy");
  try {
    await navigator.clipboard.writeText(page.rna.structure);
    button.textContent = "Copied";
  } catch {
    // Browsers keep the clipboard from a page that is served without https.
    getSelection().selectAllChildren(byId("brackets"));
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected: press Ctrl+C";
  }
  setTimeout(() => {
    button.textContent = "Copy dot-bracket";
  }, 2000);
}

for (const section of document.querySelectorAll(".panel")) connectPanel(section, page);
document.querySelector("nav").addEventListener("keydown", stepThroughList);
byId("search").addEventListener("input", search);
byId("copy").addEventListener("click", copyBrackets);
byId("table").addEventListener("click", () => {
  download(`${page.rna.id}_table.tsv`, page.rna.table, "text/tab-separated-values");
});
byId("colour").addEventListener("change", ({ target }) => {
  target.dataset.wanted = target.value;
  page.draw([page.views.structure]);
});
byId("letters").addEventListener("pointerover", ({ target }) => {
  page.choose("position" in target.dataset ? Number(target.dataset.position) : null);
});
search();
const linked = Number(location.hash.slice(1)) - 1;
showRecord(linked in records ? linked : 0);
new ResizeObserver(() => {
  if (page.views.structure.width !== page.views.structure.holder.clientWidth) page.draw();
}).observe(document.querySelector("main"));
