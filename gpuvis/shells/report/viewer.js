// The report's viewer. All that it shows comes from #content, and is only ever set as text.
"use strict";
const report = JSON.parse(document.getElementById("content").textContent);
const DEGREES_PER_PIXEL = 0.4;
const ROWS_AT_ONCE = 200;
const natural = new Intl.Collator("en", { numeric: true });

function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== null) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

// Tables

function comparing(table, { column, descending }) {
  const keys = table.keys[column];
  const sign = descending ? -1 : 1;
  if (!keys) return (a, b) => sign * natural.compare(table.rows[a].cells[column], table.rows[b].cells[column]);
  return (a, b) => (keys[a] === null) - (keys[b] === null) || sign * (keys[a] - keys[b]);
}

function tableRow(table, row) {
  const cells = row.cells.map((text, column) => make("td", { class: table.headings[column].align }, text));
  if (row.colour) cells[0].prepend(make("i", { style: `background: ${row.colour}` }));
  return make("tr", {}, cells);
}

/** `view` holds the sorting and the filter, which outlast a change of time. */
function tableView(table, view = {}) {
  const body = make("tbody");
  const count = make("small", { role: "status" });
  let order = [];

  function more() {
    const next = order.slice(body.rows.length, body.rows.length + ROWS_AT_ONCE);
    body.append(...next.map((index) => tableRow(table, table.rows[index])));
  }

  function arrange() {
    const words = (view.filter ?? "").toLowerCase().split(/\s+/);
    const fits = (row) => words.every((word) => row.cells.some((cell) => cell.toLowerCase().includes(word)));
    order = [...table.rows.keys()].filter((index) => fits(table.rows[index]));
    if (view.column < heads.length) order.sort(comparing(table, view));
    heads.forEach((head, column) => {
      head.setAttribute("aria-sort", column !== view.column ? "none" : view.descending ? "descending" : "ascending");
    });

    const cut = table.rows.length < table.total ? `Only the first ${table.rows.length.toLocaleString("en")} of ${table.total.toLocaleString("en")} rows are in this report. ` : "";
    count.textContent = cut + (table.footnote ?? "");
    body.replaceChildren();
    more();
  }

  function sort(column) {
    Object.assign(view, { descending: view.column === column && !view.descending, column });
    arrange();
  }

  const heads = table.headings.map(({ label, align }, column) =>
    make("th", { scope: "col", class: align }, make("button", { onclick: () => sort(column) }, label.replace(/^[▴▾]/, "") || "–")),
  );
  const filter = make("input", {
    type: "search", placeholder: "Filter", "aria-label": `Filter ${table.title}`, value: view.filter ?? "",
    oninput: (event) => ((view.filter = event.target.value), arrange()),
  });
  const onscroll = ({ target }) => target.scrollTop + 2 * target.clientHeight > target.scrollHeight && more();
  arrange();
  return make("div", { class: "list" },
    make("header", {}, make("h2", {}, table.title), make("small", {}, table.remark), heads.length && filter),
    heads.length && make("div", { class: "rows", onscroll }, make("table", { "aria-label": table.title }, make("thead", {}, make("tr", {}, heads)), body)),
    count,
  );
}

// Pages of panels

let step = report.time?.now ?? null;
let goToStep = () => {};

function panelView(panel) {
  const [left, top, width, height] = panel.box;
  const element = make("div", { class: "panel", "data-panel": panel.name, style: `left: ${left}%; top: ${top}%; width: ${width}%; height: ${height}%` });
  const image = make("img", { alt: panel.title, draggable: "false" });
  const tableState = {};
  let [, azimuth, elevation] = panel.frames[0];
  let shown = null;

  function show() {
    const away = ([, around, above]) => Math.hypot(((((around - azimuth) % 360) + 540) % 360) - 180, above - elevation);
    const frames = panel.frames.filter(([when]) => !panel.timed || when === step);
    const item = report.items[frames.reduce((best, frame) => (away(frame) < away(best) ? frame : best))[3]];
    if (item === shown) return;
    shown = item;
    if (typeof item !== "string") return element.replaceChildren(tableView(item, tableState));
    image.src = item;
    if (!image.parentNode) element.prepend(image);
  }

  function turn(across, down) {
    const heights = panel.frames.map((frame) => frame[2]);
    if (panel.timed && panel.frames.filter(([when]) => when === step).length === 1) goToStep(report.time.now);
    azimuth -= across;
    elevation = Math.max(Math.min(...heights), Math.min(Math.max(...heights), elevation + down));
    show();
  }

  if (panel.turns) {
    let last = null;
    element.classList.add("turns");
    element.append(make("small", { class: "how" }, "Drag to turn"));
    image.tabIndex = 0;
    image.onpointerdown = (event) => (image.setPointerCapture(event.pointerId), (last = event));
    image.onpointerup = image.onpointercancel = () => (last = null);
    image.onpointermove = (event) => {
      if (!last) return;
      turn(DEGREES_PER_PIXEL * (event.clientX - last.clientX), DEGREES_PER_PIXEL * (event.clientY - last.clientY));
      last = event;
    };
    image.onkeydown = (event) => {
      const by = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -30], ArrowDown: [0, 30] }[event.key];
      if (by) event.preventDefault(), turn(...by);
    };
    image.ondblclick = () => (([, azimuth, elevation] = panel.frames[0]), show());
  }
  show();
  return { element, show };
}

function clock(redraw) {
  const { steps, labels, all } = report.time;
  const label = make("output");
  const slider = make("input", { type: "range", "aria-label": "Time", min: 0, max: steps.length - 1, oninput: () => go(Number(slider.value)) });
  const play = make("button", { class: "button", onclick: toggle }, "Play");
  let timer = null;

  function go(index) {
    step = steps[index];
    slider.value = index;
    label.textContent = labels[index];
    slider.setAttribute("aria-valuetext", labels[index]);
    redraw();
  }

  function toggle() {
    const advance = () => (slider.isConnected ? go((Number(slider.value) + 1) % steps.length) : toggle());
    timer = timer ? clearInterval(timer) : setInterval(advance, Math.min(600, 8000 / steps.length));
    play.textContent = timer ? "Pause" : "Play";
  }

  goToStep = (wanted) => go(steps.indexOf(wanted));
  goToStep(step);
  return make("div", { class: "clock" }, play, slider, label, steps.length < all && make("small", {}, `${steps.length} of ${all.toLocaleString("en")} steps`));
}

function pageView(page) {
  const panels = page.panels.map(panelView);
  const [width, height] = report.size;
  const board = make("div", { class: "board", style: `--aspect: ${width / height}` }, panels.map(({ element }) => element));
  return [board, page.panels.some(({ timed }) => timed) && clock(() => panels.forEach(({ show }) => show()))];
}

// The rest

function tablesView() {
  const others = report.more_tables.length && make("p", {}, `Not in this report: ${report.more_tables.join(", ")}.`);
  return [...report.tables.map((table) => make("section", { class: "card tall" }, tableView(table))), others];
}

function sourcesView() {
  const card = (title, ...children) => make("section", { class: "card" }, make("h2", {}, title), ...children);
  const inputs = report.inputs.map(({ name, bytes, sha256 }) =>
    make("tr", {}, make("td", {}, name), make("td", { class: "right" }, bytes.toLocaleString("en")), make("td", {}, make("code", {}, sha256))),
  );
  const heads = make("tr", {}, make("th", {}, "File"), make("th", { class: "right" }, "Bytes"), make("th", {}, "SHA-256"));
  return [
    card("What was assumed, dropped or repaired", report.notes.length ? make("ul", {}, report.notes.map((text) => make("li", {}, text))) : "Nothing."),
    card("Inputs", inputs.length ? make("table", { class: "inputs" }, heads, inputs) : "No files: a sample, or data from Python."),
    card(`To make this report again, with gpuvis ${report.version}`, report.command && make("pre", {}, report.command), make("pre", {}, report.python)),
  ];
}

const views = [
  ...report.pages.map((page) => [page.title, () => pageView(page)]),
  ...(report.tables.length ? [["Result tables", tablesView]] : []),
  ["Notes and sources", sourcesView],
];
const main = make("main");
const buttons = views.map(([title], index) => make("button", { onclick: () => open(index) }, title));

function open(index) {
  buttons.forEach((button, other) => button.setAttribute("aria-current", other === index));
  main.replaceChildren(...views[index][1]().filter(Boolean));
}

document.body.append(
  make("header", { class: "top" }, make("div", {}, make("h1", {}, report.title), make("small", {}, report.summary)), make("nav", { "aria-label": "Pages" }, buttons)),
  main,
);
open(report.pages.findIndex(({ title }) => title === report.opening));
