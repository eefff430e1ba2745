// Live plots. Names stay outside Plotly, which would read them as markup.

import { choice, get, h, state, t, unit, whileShown } from "./ui.js";

const COLORS = ["#1f6fb2", "#d9730d", "#1b7a48"];
let loading;

async function draw(element, traces, layout) {
  await (loading ??= new Promise((onload) => document.head.append(h("script", { src: "static/plotly.js", onload }))));
  const lines = traces.map((trace, at) => ({ mode: "lines", hoverinfo: "x+y", line: { width: 1.3, color: COLORS[at % 3] }, ...trace }));
  const margin = { l: 58, r: 10, t: 6, b: 28 }, separators = state.language === "ru" ? ", " : ". ";
  const yaxis = { exponentformat: "power", zeroline: false };
  Plotly.react(element, lines, { margin, separators, yaxis, showlegend: false, ...layout }, { displayModeBar: false, responsive: true });
}

// One titled plot for each key, kept from one drawing to the next.
function plotsIn(holder) {
  const plots = new Map();
  return (entries) => {
    for (const [title, plot] of plots) {
      if (entries.some(([own]) => own === title)) continue;
      window.Plotly?.purge(plot);
      plot.parentElement.remove();
      plots.delete(title);
    }
    return Promise.all(entries.map(([title, traces, layout]) => {
      if (!plots.has(title)) holder.append(h("div", {}, h("h3", {}, title), plots.set(title, h("div.plot")).get(title)));
      return draw(plots.get(title), traces, layout);
    }));
  };
}

export function historyPanel(rig) {
  const spans = [["", t("span_test")], ["60", t("span_minute")], ["3600", t("span_hour")], ["86400", t("span_day")]];
  const span = choice("span", spans), holder = h("div"), update = plotsIn(holder);
  whileShown(holder, 1000, async () => {
    const found = await get("plots", { rig, seconds: span.value });
    const local = found.start_ms - new Date(found.start_ms).getTimezoneOffset() * 60_000;
    const at = (seconds) => new Date(local + 1000 * seconds).toISOString().slice(0, -1);
    const tickformat = found.end_ms - found.start_ms > 864e5 ? "%d.%m %H:%M" : "%H:%M:%S";
    await update(found.plots.map((plot) => [
      [plot.channel, unit(plot.unit)].filter(Boolean).join(", "),
      plot.traces.map((trace) => ({ x: trace.seconds.map(at), y: trace.values })),
      { xaxis: { type: "date", tickformat, nticks: 6 }, uirevision: `span ${span.value}` },
    ]));
  });
  return h("section.panel", {}, h("div.row", {}, h("h2.grow", {}, t("readings")), span), holder);
}

export function waveformPanel(rig) {
  const holder = h("div"), update = plotsIn(holder);
  const panel = h("section.panel", { hidden: true }, h("h2", {}, t("waveform")), holder);
  whileShown(panel, 1000, async () => {
    const found = await get("waveform", { rig }), { channels } = state.status.rigs[rig];
    panel.hidden = !found;
    if (!found) return;
    const { load, displacement } = found.channels, named = (name) => `${name}, ${unit(channels[name].unit)}`;
    await update([
      [t("against_time", { name: named("load") }), [{ x: found.seconds, y: load }], {}],
      ...(displacement ? [[t("loop", { load: named("load"), travel: named("displacement") }), [{ x: displacement, y: load }], {}]] : []),
    ]);
  });
  return panel;
}
