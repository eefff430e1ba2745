// Live plots. Names stay outside Plotly, which would read them as markup.

import { get } from "./api.js";
import { latestStatus, state } from "./state.js";
import { choice, h, whileShown } from "./ui.js";
import { t, withUnit } from "./words.js";

const COLORS = ["#1f6fb2", "#d9730d", "#1b7a48"];
const DAY_MS = 86_400_000;

/** @type {Promise<unknown> | undefined} */
let plotlyLoaded;

/** Plotly is large, so it is loaded only for the first plot. */
function loadPlotly() {
  plotlyLoaded ??= new Promise((resolve) => {
    document.head.append(h("script", { src: "static/plotly.js", onload: resolve }));
  });
  return plotlyLoaded;
}

/**
 * @param {HTMLElement} element
 * @param {Plot} plot
 */
async function draw(element, { traces, layout }) {
  await loadPlotly();
  const lines = traces.map((trace, at) => ({
    mode: "lines",
    hoverinfo: "x+y",
    line: { width: 1.3, color: COLORS[at % COLORS.length] },
    ...trace,
  }));
  const usualLayout = {
    margin: { l: 58, r: 10, t: 6, b: 28 },
    separators: state.language === "ru" ? ", " : ". ", // The decimal mark, then the thousands' mark.
    yaxis: { exponentformat: "power", zeroline: false },
    showlegend: false,
  };
  const config = { displayModeBar: false, responsive: true };
  window.Plotly?.react(element, lines, { ...usualLayout, ...layout }, config);
}

/**
 * Returns a function that draws plots into `holder`. A plot keeps its element, and so its zoom, between calls.
 * @param {HTMLElement} holder
 * @returns {(plots: Plot[]) => Promise<void>}
 */
function plotter(holder) {
  /** @type {Map<string, HTMLElement>} */
  const elements = new Map();
  return async (plots) => {
    for (const [key, element] of elements) {
      if (plots.some((plot) => plot.key === key)) continue;
      window.Plotly?.purge(element);
      element.parentElement?.remove();
      elements.delete(key);
    }
    const drawings = plots.map((plot) => {
      let element = elements.get(plot.key);
      if (!element) {
        element = h("div.plot");
        elements.set(plot.key, element);
        holder.append(h("div", {}, h("h3", {}, plot.title), element));
      }
      return draw(element, plot);
    });
    await Promise.all(drawings);
  };
}

/**
 * @param {Answers["plots"]} history
 * @param {string} span The chosen span. Plotly keeps the reader's zoom until it changes.
 * @returns {Plot[]}
 */
function historyPlots({ start_ms, end_ms, plots }, span) {
  // Plotly knows no time zones, so it is given local times without one.
  const localStartMs = start_ms - new Date(start_ms).getTimezoneOffset() * 60_000;
  /** @param {number} seconds */
  const localTime = (seconds) => new Date(localStartMs + 1000 * seconds).toISOString().replace("Z", "");
  const tickformat = end_ms - start_ms > DAY_MS ? "%d.%m %H:%M" : "%H:%M:%S";
  return plots.map(({ channel, unit, traces }) => ({
    key: JSON.stringify([channel, unit]),
    title: withUnit(channel, unit),
    traces: traces.map((trace) => ({ x: trace.seconds.map(localTime), y: trace.values })),
    layout: { xaxis: { type: "date", tickformat, nticks: 6 }, uirevision: `span ${span}` },
  }));
}

/**
 * Makes the panel with each channel's readings over time.
 * @param {string} rig
 */
export function historyPanel(rig) {
  const span = choice("span", [
    ["", t("span_test")],
    ["60", t("span_minute")],
    ["3600", t("span_hour")],
    ["86400", t("span_day")],
  ]);
  const holder = h("div");
  const drawPlots = plotter(holder);
  whileShown(holder, 1000, async () => {
    const history = await get("plots", { rig, seconds: span.value });
    await drawPlots(historyPlots(history, span.value));
  });
  return h("section.panel", {}, h("div.row", {}, h("h2.grow", {}, t("readings")), span), holder);
}

/**
 * @param {string} rig
 * @param {NonNullable<Answers["waveform"]>} waveform
 * @returns {Plot[]}
 */
function waveformPlots(rig, { seconds, channels: { load, displacement } }) {
  const { channels } = latestStatus().rigs[rig];
  const loadTitle = withUnit("load", channels.load.unit);
  /** @type {Plot[]} */
  const plots = [
    { key: "time", title: t("against_time", { name: loadTitle }), traces: [{ x: seconds, y: load }] },
  ];
  if (displacement) {
    const title = t("loop", {
      load: loadTitle,
      travel: withUnit("displacement", channels.displacement.unit),
    });
    plots.push({ key: "loop", title, traces: [{ x: displacement, y: load }] });
  }
  return plots;
}

/**
 * Makes the panel with the last few load cycles. It is hidden on a rig that streams no load.
 * @param {string} rig
 */
export function waveformPanel(rig) {
  const holder = h("div");
  const drawPlots = plotter(holder);
  const panel = h("section.panel", { hidden: true }, h("h2", {}, t("waveform")), holder);
  whileShown(panel, 1000, async () => {
    const waveform = await get("waveform", { rig });
    panel.hidden = !waveform;
    if (waveform) await drawPlots(waveformPlots(rig, waveform));
  });
  return panel;
}
