"use strict";
// Text from result files only ever enters the page through append(), which never parses it.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const colours = new Map(data.colours);
const hidden = new Set();
const sorting = new Map();
const view = () => data.views[`${byId("contract").value}/${byId("month").value}`];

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
    const row = (cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
    body.replaceChildren(...sortedRows(table, order()).map(row));
  }
  fill();
  const grid = html("table", {}, html("thead", {}, html("tr", {}, ...headings)), body);
  return html("section", {}, html("h2", {}, table.title), html("div", { class: "scroll", tabindex: 0 }, grid));
}

function drawChart() {
  const chart = byId("chart");
  const all = view().curves;
  byId("convergence").hidden = !all.length;
  if (!all.length) return;
  const { width, height } = chart.getBoundingClientRect();
  const [left, right, top, bottom] = [46, width - 12, 10, height - 40];
  const budget = all[0][1][0].length;
  const scaled = (percent) => (percent <= 1 ? percent : 1 + Math.log10(percent));
  const values = all.flatMap(([, bands]) => bands.flat());
  const [least, most] = [Math.min(0, ...values), Math.max(1, ...values)];
  const x = (evaluation) => left + ((right - left) * (evaluation - 1)) / Math.max(budget - 1, 1);
  const y = (percent) => bottom - ((bottom - top) * (scaled(percent) - least)) / (scaled(most) - least);
  const points = (series) => series.map((value, at) => `${x(at + 1).toFixed(1)},${y(value).toFixed(1)}`);

  const parts = [svg("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, "Evaluations")];
  for (const tick of [0, 0.5, 1, 2, 5, 10, 20, 50, 100].filter((tick) => tick <= most)) {
    parts.push(svg("line", { x1: left, x2: right, y1: y(tick), y2: y(tick) }));
    parts.push(svg("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, `${tick} %`));
  }
  for (let tick = 0; tick <= budget; tick += 10) {
    parts.push(svg("text", { x: x(tick || 1), y: bottom + 17, "text-anchor": "middle" }, `${tick || 1}`));
  }
  for (const [name, [low, middle, high]] of all.filter(([name]) => !hidden.has(name))) {
    const colour = colours.get(name);
    const band = [...points(low), ...points(high).reverse()].join(" ");
    const line = { points: points(middle).join(" "), fill: "none", stroke: colour, "stroke-width": 2 };
    parts.push(svg("polygon", { points: band, fill: colour, opacity: 0.13 }));
    parts.push(svg("polyline", line, svg("title", {}, name)));
  }
  chart.replaceChildren(...parts);
}

function legendItem([name, colour]) {
  const box = html("input", { type: "checkbox", checked: "" });
  box.onchange = () => {
    hidden[box.checked ? "delete" : "add"](name);
    drawChart();
  };
  return html("label", {}, box, html("span", { class: "swatch", style: `background: ${colour}` }), name);
}

function show() {
  byId("findings").replaceChildren(...view().findings.map((line) => html("li", {}, line)));
  for (const kind of ["tuners", "controllers"]) byId(kind).replaceChildren(...view()[kind].map(tableSection));
  drawChart();
}

byId("legend").append(...data.colours.map(legendItem));
byId("contract").onchange = byId("month").onchange = show;
window.onresize = drawChart;
show();
