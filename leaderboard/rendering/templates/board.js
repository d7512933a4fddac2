"use strict";
// Text from result files only ever enters the page through append(), which never parses it.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const DASHES = ["none", "7 3", "2 3", "8 3 2 3"];
const hidden = new Set();
const sorting = new Map();
let suite;
const view = () => suite.views[Object.keys(suite.filters).map((id) => byId(id).value).join("/")];

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS(byId("chart").namespaceURI, tag), attributes, children);

function sortedRows(table, { column, sign }) {
  const compare = (first, second) => {
    const [a, b] = [table.values[first][column], table.values[second][column]];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "string" ? a.localeCompare(b) : a - b);
  };
  return [...table.texts.keys()].sort(compare).map((row) => table.texts[row]);
}

function tableSection(table) {
  const body = html("tbody", {});
  const headings = table.headings.map((heading, column) => {
    const button = html("button", { type: "button" }, heading);
    button.onclick = () => {
      const before = order();
      sorting.set(table.title, { column, sign: before.column === column ? -before.sign : 1 });
      fill();
    };
    return html("th", { scope: "col" }, button);
  });
  const order = () => sorting.get(table.title) ?? { column: 0, sign: 1 };
  function fill() {
    const { column, sign } = order();
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const cell = (text, at) => html("td", { "data-heading": table.headings[at].replace("\n", " ") }, text);
    const row = (cells) => html("tr", {}, ...cells.map(cell));
    body.replaceChildren(...sortedRows(table, order()).map(row));
  }
  fill();
  const grid = html("table", {}, html("thead", {}, html("tr", {}, ...headings)), body);
  return html("section", {}, html("h2", {}, table.title), html("div", { class: "scroll", tabindex: 0 }, grid));
}

function stroke(name) {
  const [, colour, dash] = suite.styles.find(([own]) => own === name) ?? [name, "currentColor", 0];
  return { fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": DASHES[dash] };
}

// A curve lists each evaluation at which it changes, followed by its new value.
function corners(curve) {
  const found = [];
  for (let at = 0; at < curve.length; at += 2) {
    found.push([curve[at], curve[at + 1]], [curve[at + 2] ?? suite.budget, curve[at + 1]]);
  }
  return found;
}

// Each tuner has one line of points, or three if it has a band.
function drawChart(chart, all, ticks, unit, scaled = (value) => value) {
  if (!all.length) return;
  const { width, height } = chart.getBoundingClientRect();
  const [left, right, top, bottom] = [unit === "%" ? 46 : 58, width - 12, 10, height - 40];
  const values = all.flatMap(([, curves]) => curves.flat().map(([, value]) => value));
  const least = Math.min(0, ...values);
  const most = ticks.find((tick) => tick >= Math.max(1, ...values)) ?? Math.max(...values);
  const first = all[0][1][0][0][0];
  const x = (evaluation) => left + ((right - left) * (evaluation - first)) / Math.max(suite.budget - first, 1);
  const y = (value) => bottom - ((bottom - top) * (scaled(value) - least)) / (scaled(most) - least);
  const points = (curve) => curve.map(([at, value]) => `${x(at).toFixed(1)},${y(value).toFixed(1)}`);

  chart.setAttribute("viewBox", `0 0 ${width} ${height}`); // so that it shrinks to fit a printed page
  const parts = [svg("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, "Evaluations")];
  for (const tick of ticks.filter((tick) => least <= tick && tick <= most)) {
    parts.push(svg("line", { x1: left, x2: right, y1: y(tick), y2: y(tick) }));
    parts.push(svg("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, `${tick} ${unit}`));
  }
  for (let tick = 0; tick <= suite.budget; tick += suite.budget > 50 ? 20 : 10) {
    parts.push(svg("text", { x: x(tick || first), y: bottom + 17, "text-anchor": "middle" }, `${tick || first}`));
  }
  const shown = all.filter(([name]) => !hidden.has(name));
  for (const [name, [low, middle = low, high]] of shown) {
    if (high && shown.length <= data.mostBands) {
      const band = [...points(low), ...points(high).reverse()].join(" ");
      parts.push(svg("polygon", { points: band, fill: stroke(name).stroke, opacity: 0.13 }));
    }
    parts.push(svg("polyline", { points: points(middle).join(" "), ...stroke(name) }, svg("title", {}, name)));
    const dot = ([at, value]) => svg("circle", { cx: x(at), cy: y(value), r: 3, fill: stroke(name).stroke });
    if (unit === "EUR") parts.push(...middle.map(dot)); // only these were measured
  }
  chart.replaceChildren(...parts);
}

function roundTicks(values) {
  const span = Math.max(1, ...values) - Math.min(0, ...values);
  const step = [0.5, 1, 2, 5, 10, 20, 50, 100].find((one) => 8 * one >= span) ?? Math.ceil(span / 8);
  return Array.from({ length: 17 }, (_, at) => (at - 8) * step);
}

function drawCharts() {
  const { targets, regret, savings } = view();
  byId("convergence").hidden = !(regret.length || savings.length);
  for (const [id, all] of [["targets", targets], ["chart", regret], ["savings", savings]]) {
    byId(id).parentElement.hidden = !all.length;
  }
  const stepped = (all) => all.map(([name, curves]) => [name, curves.map(corners)]);
  const logarithmicAboveOne = (percent) => (percent <= 1 ? percent : 1 + Math.log10(percent));
  drawChart(byId("targets"), stepped(targets), [0, 20, 40, 60, 80, 100], "%");
  drawChart(byId("chart"), stepped(regret), [0, 0.5, 1, 2, 5, 10, 20, 50, 100], "%", logarithmicAboveOne);
  drawChart(byId("savings"), savings, roundTicks(savings.flatMap(([, [line]]) => line.map(([, eur]) => eur))), "EUR");
}

function legendItem([name]) {
  const box = html("input", { type: "checkbox" });
  box.checked = !hidden.has(name);
  box.onchange = () => {
    hidden[box.checked ? "delete" : "add"](name);
    drawCharts();
  };
  const swatch = svg("svg", { class: "swatch" }, svg("path", { d: "M0 4H26", ...stroke(name), "stroke-width": 3 }));
  return html("label", {}, box, swatch, name);
}

function filter([id, [label, choices]]) {
  const options = [["", "All"], ...choices].map(([value, text]) => html("option", { value }, text));
  const select = html("select", { id }, ...options);
  select.onchange = showView;
  return html("label", {}, `${label} `, select);
}

function glossary([heading, terms]) {
  const parts = terms.flatMap(([term, meaning]) => [html("dt", {}, term), html("dd", {}, meaning)]);
  return terms.length ? html("details", {}, html("summary", {}, heading), html("dl", {}, ...parts)) : "";
}

function showView() {
  byId("home").replaceChildren(...view().home.map((line) => html("p", {}, `${line}.`)));
  for (const id of ["findings", "tuner-notes", "controller-notes"]) {
    byId(id).replaceChildren(...view()[id].map((line) => html("li", {}, line.replaceAll(" %", "\u00a0%"))));
  }
  for (const kind of ["tuners", "controllers"]) byId(kind).replaceChildren(...view()[kind].map(tableSection));
  if (suite.rule) byId("controllers").querySelector("h2")?.after(html("p", { class: "muted" }, suite.rule));
  byId("legend").replaceChildren(...[...view().regret, ...view().savings].map(legendItem));
  drawCharts();
}

function showSuite() {
  suite = data.suites.find(({ name }) => `#${name}` === location.hash) ?? data.suites[0];
  const tab = ({ name }) => html("a", { href: `#${name}`, ...(name === suite.name && { "aria-current": "page" }) }, name);
  sorting.clear();
  byId("suites").replaceChildren(...data.suites.map(tab));
  byId("introduction").replaceChildren(suite.introduction);
  byId("filters").replaceChildren(...Object.entries(suite.filters).map(filter));
  byId("glossaries").replaceChildren(...Object.entries(suite.glossaries).map(glossary));
  showView();
}

window.onhashchange = showSuite;
window.onbeforeprint = () => document.querySelectorAll("details").forEach((one) => (one.open = true));
window.onresize = drawCharts;
showSuite();
