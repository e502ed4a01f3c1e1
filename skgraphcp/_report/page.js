"use strict";
// Draws the report's charts with Plotly. Names reach the page as textContent, or through plain().
const data = JSON.parse(document.getElementById("data").textContent);
const $ = (selector) => document.querySelector(selector);
const [BLUE, RED, AMBER, GREY] = ["#1f5f9e", "#d1451b", "#b8860b", "#66707a"];
const PALETTE = [RED, "#0072b2", "#009e73", "#e69f00", "#a348b5", "#56b4e9", "#8c564b", "#e377c2"];
const CONFIG = {responsive: true, displayModeBar: false, showTips: false};
const STYLE = {font: {family: "system-ui, sans-serif", color: "#1d2329"}, showlegend: false,
               hoverlabel: {bgcolor: "white", align: "left"}};
const at = (position) => data.x[Math.min(position, data.x.length - 1)];

// Plotly reads tags, entities and $mathematics$ in its labels.
const plain = (text) => text.replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const wrapped = (text) => text.match(/\S.{0,38}(?=\s|$)|\S{1,39}/g).map(plain).join("<br>");
const short = (text) => plain([...text].length > 18 ? [...text].slice(0, 17).join("") + "…" : text);

function spans() {
  const band = (start, stop, fillcolor, opacity) => ({
    type: "rect", yref: "paper", y0: 0, y1: 1, x0: at(start), x1: at(stop), fillcolor, opacity,
    layer: "below", line: {width: 0},
  });
  return [
    ...data.regimes.map(([start, stop]) => band(start, stop, GREY, 0.1)),
    ...data.detections.filter((d) => d.stop).map((d) => band(d.at, d.stop, AMBER, 0.28)),
    ...data.detections.slice(0, 60).map((d) => (
      {...band(d.at, d.at), type: "line", opacity: 0.35, line: {color: RED, width: 1}})),
  ];
}

function line(y, name, more = {}) {
  return {
    x: data.x, y, mode: "lines", line: {color: BLUE, width: 1.5}, hoverinfo: "text",
    hovertext: y.map((value, i) => `${plain(data.labels[i])}<br>${name}: ${value}`), ...more,
  };
}

// No line passes through a value between two gaps.
function dots(y) {
  const size = y.map((v, i) => v !== null && (y[i - 1] ?? y[i + 1] ?? null) === null ? 5 : 0);
  return size.some(Boolean) ? {mode: "lines+markers", marker: {size, opacity: 1, color: BLUE, line: {width: 0}}} : {};
}

function timeAxis() {
  const title = data.axis === "date" ? "" : data.axis;
  return {type: data.axis === "date" ? "date" : "linear", title: {text: title}, showgrid: false,
          range: [at(0), at(data.x.length)], zeroline: false, automargin: true};
}

const valueAxis = (text, more) => (
  {title: {text}, fixedrange: true, automargin: true, gridcolor: "#eceff2", zeroline: false, ...more});

function drawTimeline() {
  // A monitor's first alarm after a constant history is astronomically high.
  const limits = data.threshold.filter((v) => v !== null).map(Math.abs).sort((a, b) => a - b);
  const top = 30 * (limits[limits.length >> 1] || Infinity);
  const capped = (values) => values.map((v) => v === null ? v : Math.max(Math.min(v, top), -top));
  const heights = capped(data.statistic);
  const found = data.detections;
  const evidence = line(data.statistic, "evidence", {y: heights, connectgaps: !data.volume, customdata: []});
  // The line passes under each dot, and may take the pointer from it.
  for (const d of found) [evidence.hovertext[d.at], evidence.customdata[d.at]] = [wrapped(d.summary), d.card];
  const traces = [
    evidence,
    line(capped(data.threshold), "threshold", {line: {color: RED, width: 1, dash: "dash"}, hoverinfo: "skip"}),
    {x: found.flatMap((d) => [...d.interval.map(at), null]), mode: "lines", hoverinfo: "skip",
     y: found.flatMap((d) => [heights[d.at], heights[d.at], null]), line: {color: RED, width: 2}},
    {x: found.map((d) => at(d.at)), y: found.map((d) => heights[d.at]), mode: "markers+text",
     text: found.map((d) => String(d.card ?? "")), textposition: "top right", cliponaxis: false,
     hovertext: found.map((d) => wrapped(d.summary)), hoverinfo: "text",
     customdata: found.map((d) => d.card), marker: {color: RED, size: 10}},
  ];
  const layout = {...STYLE, height: data.volume ? 400 : 280, margin: {t: 20, r: 10, b: 30, l: 10},
                  shapes: spans(), hovermode: "closest", xaxis: timeAxis(),
                  yaxis: valueAxis("evidence", {domain: [0, data.volume ? 0.5 : 1]})};
  if (data.volume) {
    traces.push(line(data.volume, data.unit, {yaxis: "y2", line: {color: "#46505a", width: 1.2}}));
    layout.yaxis2 = valueAxis(data.unit, {domain: [0.58, 1], rangemode: "tozero"});
  }
  Plotly.newPlot("timeline-chart", traces, layout, CONFIG).then((chart) => chart.on(
    "plotly_click", ({points}) => points[0].customdata && choose(points[0].customdata, true)));
}

function drawNetwork(element, network, side) {
  const {points, names, marked} = network;
  const edges = network.edges[side];
  const segments = (chosen, color, width, opacity) => ({
    x: chosen.flatMap(([i, j]) => [points[i][0], points[j][0], null]),
    y: chosen.flatMap(([i, j]) => [points[i][1], points[j][1], null]),
    mode: "lines", line: {color, width}, opacity, hoverinfo: "skip",
  });
  const traces = [];
  for (let owner = marked; owner >= 0; owner--) {
    for (const heavy of [0, 1]) {
      const own = edges.filter(([i, , h]) => Math.min(i, marked) === owner && h === heavy);
      const special = owner < marked;
      traces.push(segments(own, special ? PALETTE[owner] : GREY, heavy ? 1.1 : 0.7,
                           (heavy ? 0.4 : 0.18) * (special ? 2 : 1)));
    }
  }
  const linked = new Set(edges.flatMap(([i, j]) => [i, j]));
  const order = names.map((_, i) => i).reverse();
  traces.push({
    x: order.map((i) => points[i][0]), y: order.map((i) => points[i][1]), mode: "markers+text",
    text: order.map((i) => i < marked || names.length <= 12 ? short(names[i]) : ""),
    textposition: order.map((i) => points[i][1] < 0 ? "bottom center" : "top center"),
    textfont: {shadow: "0 0 3px white, 0 0 3px white, 0 0 3px white", weight: 600}, cliponaxis: false,
    hovertext: order.map((i) => plain(names[i])), hoverinfo: "text", customdata: order,
    marker: {
      size: order.map((i) => i < marked ? 13 : 7), opacity: 1, line: {color: "white", width: 1},
      symbol: order.map((i) => network.squares.includes(i) ? "square" : "circle"),
      color: order.map((i) => i < marked ? PALETTE[i] : linked.has(i) ? "#46505a" : "#cfd5db"),
    },
  });
  const hidden = {visible: false, range: [-1.2, 1.2], fixedrange: true};
  const layout = {...STYLE, height: Math.min(element.clientWidth, 400), hovermode: "closest",
                  margin: {t: 0, r: 0, b: 0, l: 0}, xaxis: hidden, yaxis: hidden, dragmode: false};
  Plotly.newPlot(element, traces, layout, CONFIG).then((chart) => chart.on(
    "plotly_click", (event) => lookUp(names[event.points[0].customdata], true)));
}

function choose(number, scroll) {
  for (const card of document.querySelectorAll(".card")) {
    card.classList.toggle("chosen", card.id === `finding-${number}`);
  }
  $("#choice").value = number;
  const card = $(`#finding-${number}`);
  const network = data.networks[number - 1];
  card.querySelector(".networks").hidden = !network;
  if (network) {
    card.querySelector(".drawn").textContent = network.note && `Shown: ${network.note}.`;
    card.querySelectorAll(".network").forEach((element, side) => drawNetwork(element, network, side));
  }
  // The leader's own series lets the reader check the words at a glance.
  const leader = card.querySelector("button.name")?.textContent;
  if (data.lookup.names.includes(leader)) {
    $("#vertex").value = leader;
    lookUp(leader, false);
  }
  if (scroll) $("#details").scrollIntoView();
}

function lookUp(name, scroll) {
  const {names, series, roles, total} = data.lookup;
  const exact = names.indexOf(name);
  const which = exact < 0 ? names.findIndex((n) => n.toLowerCase() === name.trim().toLowerCase()) : exact;
  const answer = $("#vertex-answer");
  if (scroll) $("#vertex").value = name;
  $("#vertex-chart").hidden = which < 0;
  if (which < 0) {
    const some = names.length < total ? ` This page holds ${names.length} of the ${total}.` : "";
    answer.textContent = name && `No such name is here.${some}`;
  } else {
    const parts = roles[which].map(([i, role]) => `${data.labels[data.detections[i].at]} (${role})`);
    answer.textContent = `${names[which]} stands out ${parts.length ? "at " + parts.join(", ") : "in no finding"}.`;
    const layout = {...STYLE, height: 240, margin: {t: 10, r: 10, b: 30, l: 10}, shapes: spans(),
                    xaxis: timeAxis(), yaxis: valueAxis(data.unit)};
    const own = series[which];
    Plotly.newPlot("vertex-chart", [line(own, short(names[which]), dots(own))], layout, CONFIG);
  }
  if (scroll) $("#lookup").scrollIntoView();
}

document.documentElement.classList.add("live");
drawTimeline();
for (const name of data.lookup.names) $("#names").append(new Option(name, name));
$("#vertex").addEventListener("input", (event) => lookUp(event.target.value, false));
$("#choice")?.addEventListener("change", (event) => choose(Number(event.target.value), false));
document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-card], button.name");
  if (!link) return;
  event.preventDefault();
  if (link.dataset.card) choose(Number(link.dataset.card), true);
  else lookUp(link.textContent, true);
});
if (data.networks.length) choose(1, false);
