// Draws the charts, and keeps a served page up to date without losing scroll position, focus, typing or zoom.
"use strict";

const REFRESH_MS = 5000;
const PATIENCE_MS = 30000;
const TYPING_MS = 200;
const PRINT_WIDTH_PX = 660; // fits a card on A4 and on Letter

// Figures name their colours as CSS variables, so that they follow the light or dark scheme.
function withColours(json) {
  const style = getComputedStyle(document.documentElement);
  return JSON.parse(json.replace(/var\((--[\w-]+)\)/g, (_, name) => style.getPropertyValue(name).trim()));
}

// Plotly is large, so a served page fetches it only once it has a chart to draw. After a failure it tries again.
let plotlyLoading;
function plotlyLoaded() {
  if (window.Plotly) return Promise.resolve(true);
  plotlyLoading ??= new Promise((done) => {
    const script = Object.assign(document.createElement("script"), { src: "static/plotly.js" });
    script.onload = script.onerror = () => {
      script.remove();
      document.documentElement.classList.toggle("no-charts", !window.Plotly);
      if (!window.Plotly) setTimeout(() => ((plotlyLoading = undefined), drawAll()), REFRESH_MS);
      done(Boolean(window.Plotly));
    };
    document.head.append(script);
  });
  return plotlyLoading;
}

// A zoom is kept here, in `chart.zoom`: plotly's own reset would go back to the figure that it drew first.
let printing = false;
async function draw(chart) {
  if (!window.Plotly && !(await plotlyLoaded())) return;
  const { data, layout } = withColours(chart.dataset.figure);
  // On a touch screen a drag must scroll the page.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  if (chart.zoom) layout.xaxis = { ...layout.xaxis, range: [...chart.zoom] };
  if (printing && !document.body.matches(".report")) layout.width = PRINT_WIDTH_PX;
  document.documentElement.classList.add("has-charts");
  const isFirst = !chart.data;
  Plotly.react(chart, data, layout, { displayModeBar: false, responsive: true, doubleClick: false, showTips: false });
  if (!chart.zoom) chart.whole = [...chart.layout.xaxis.range];
  if (!isFirst) return;
  chart.on("plotly_doubleclick", () => zoom(chart, "reset"));
  chart.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) chart.zoom = [...chart.layout.xaxis.range];
  });
}

// Each button moves the two ends of the axis by these shares of its width. The newest data stays in view.
const ZOOMS = { in: [0.5, 0], out: [-1, 0], left: [-0.5, -0.5], right: [0.5, 0.5] };
function zoom(chart, action) {
  if (!chart.data) return;
  const { type, range } = chart.layout.xaxis;
  const asNumber = (end) => (type === "date" ? Date.parse(`${end.replace(" ", "T")}${end.length > 10 ? "Z" : ""}`) : end);
  const asEnd = (number) => (type === "date" ? new Date(number).toISOString().replace("T", " ").slice(0, -1) : number);
  const shown = range.map(asNumber);
  chart.zoom = null;
  if (action in ZOOMS) {
    const [first, last] = chart.whole.map(asNumber);
    const [from, to] = shown.map((end, place) => end + ZOOMS[action][place] * (shown[1] - shown[0]));
    const start = Math.max(Math.min(from, last - (to - from)), first);
    if (to - from < last - first) chart.zoom = [start, start + to - from].map(asEnd);
  }
  draw(chart);
}

function charts() {
  return document.querySelectorAll("[data-figure]");
}

// Makes `shown` like `fresh`, touching only what differs.
function patch(shown, fresh) {
  if (shown.nodeName !== fresh.nodeName || shown.id !== fresh.id) {
    shown.replaceWith(fresh);
  } else if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
  } else if (fresh.dataset.figure) {
    if (shown.dataset.figure !== fresh.dataset.figure) {
      shown.dataset.figure = fresh.dataset.figure;
      draw(shown);
    }
  } else if (!shown.isEqualNode(fresh) && !("keep" in shown.dataset)) {
    if (shown.nodeName === "DETAILS") fresh.open = shown.open;
    for (const name of new Set([...shown.getAttributeNames(), ...fresh.getAttributeNames()])) {
      if (fresh.hasAttribute(name)) shown.setAttribute(name, fresh.getAttribute(name));
      else shown.removeAttribute(name);
    }
    const [before, after] = [[...shown.childNodes], [...fresh.childNodes]];
    after.forEach((node, index) => (before[index] ? patch(before[index], node) : shown.append(node)));
    before.slice(after.length).forEach((node) => node.remove());
  }
}

let newestRequest = 0;
async function refresh() {
  const request = ++newestRequest;
  const response = await fetch(location.origin + location.pathname + location.search, {
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (response.status === 401) return location.reload(); // the session has ended, and this leads to the sign-in
  if (!response.ok && response.status !== 404) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (request !== newestRequest) return; // the reader has chosen something else meanwhile
  document.title = fresh.title;
  patch(document.getElementById("page"), fresh.getElementById("page"));
  charts().forEach((chart) => chart.data || draw(chart));
}

async function update() {
  document.getElementById("stale").hidden = await refresh().then(() => true, () => false);
}

async function keepFresh() {
  for (;;) {
    await new Promise((resume) => setTimeout(resume, REFRESH_MS));
    if (!document.hidden) await update();
  }
}

// Choices are plain links and a plain form, which work without this script. With it the page stays where it is.
function followChoices() {
  let typing;
  function choose(query, delay_ms = 0) {
    history.replaceState(null, "", location.pathname + (query && `?${query}`));
    clearTimeout(typing);
    typing = setTimeout(update, delay_ms);
  }
  function filter(form, delay_ms) {
    const query = new URLSearchParams(location.search);
    query.delete("page");
    for (const field of form.querySelectorAll("input, select")) {
      if (field.value) query.set(field.name, field.value);
      else query.delete(field.name);
    }
    choose(query.toString(), delay_ms);
  }
  document.addEventListener("click", (event) => {
    if (event.target.closest("a[href='#downloads']")) document.getElementById("downloads").open = true;
    const link = event.target.closest("a[data-choice]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    charts().forEach((chart) => chart.zoom && zoom(chart, "reset"));
    choose(link.search.slice(1));
    const order = document.querySelector("select[name=sort]");
    if (order) order.value = new URLSearchParams(link.search).get("sort");
  });
  document.addEventListener("input", ({ target }) => target.form?.matches(".filter") && filter(target.form, TYPING_MS));
  document.addEventListener("submit", (event) => {
    if (!event.target.matches(".filter")) return;
    event.preventDefault();
    filter(event.target);
  });
}

function drawAll() {
  charts().forEach(draw);
}

drawAll();
document.addEventListener("click", ({ target }) => {
  if (target.dataset.zoom) zoom(target.closest(".zoomable").querySelector(".chart"), target.dataset.zoom);
});
for (const moment of ["beforeprint", "afterprint"]) {
  addEventListener(moment, () => ((printing = moment === "beforeprint"), drawAll()));
}
matchMedia("screen and (prefers-color-scheme: dark)").addEventListener("change", drawAll);
if (document.getElementById("stale")) {
  followChoices();
  keepFresh();
}
