// The lab page, and the card that stands for a rig.

import { button, change, duration, h, link, moment, number, state, t, unit } from "./ui.js";

const SHOWN_ALARMS = 5, BEHIND_BLOCKS = 100;

function stateOf(rig) {
  const { test } = rig;
  if (rig.alarms.length || rig.unacknowledged.length) return "alarm";
  if (!test) return "idle";
  if (rig.machine?.stopped_for) return "stopped";
  if (test.procedure?.prompt) return "waiting";
  return test.procedure && test.procedure.state !== "running" ? "paused" : "running";
}

function headline(test) {
  if (test.procedure) return t("step", test.procedure);
  if ("cycles" in test) return number(test.cycles, 1);
  if ("points" in test) return t("points", test);
  return "hours" in test ? `${number(test.hours, 3)} ${unit("h")}` : "";
}

export function promptOf({ procedure }) {
  return (state.language === "ru" && procedure?.prompt_ru) || procedure?.prompt;
}

function reading([name, { value, quality, stale, unit: own }]) {
  const shown = value === null ? t(`quality.${quality}`) : `${number(value)} ${unit(own)}`;
  return h(`div.${stale ? "stale" : value === null ? "bad" : ""}`, {}, h("span.muted", {}, name, stale && ` · ${t("stale")}`), h("b", {}, shown));
}

function copyNote({ influxdb }) {
  if (!influxdb) return "";
  const isBehind = influxdb.fault || influxdb.blocks_behind > BEHIND_BLOCKS;
  return h(isBehind ? "div.notice" : "p.muted", {}, t(isBehind ? "influx_behind" : "influx_current"));
}

export function drawCard(card, name, isBrief) {
  const rig = state.status.rigs[name], { test } = rig, now = stateOf(rig);
  const isStale = Object.values(rig.channels).some((entry) => entry.stale) || rig.channels.cycles?.value === null;
  const latest = isBrief ? rig.unacknowledged.slice(-1).map((alarm) => alarm.text) : [];
  card.className = `card ${now}`;
  card.replaceChildren(h("div", {},
    h("div.row", {}, h("h1.grow", {}, name), h("span.state", {}, t(`state_${now}`))),
    h("p.muted", {}, t(`rig_kind.${rig.kind}`)),
    test && [
      h("p", {}, h("b", {}, test.specimen), ` · ${test.campaign}`),
      h(`div.figure.${isStale ? "stale" : ""}`, {}, h("b", {}, headline(test))),
      "share" in test && h("progress", { value: test.share }),
      test.progress !== headline(test) && h("p", {}, test.progress),
      test.seconds_left && h("p.muted", {}, t(test.procedure || !("cycles" in test) ? "left" : "left_to_base", { time: duration(test.seconds_left) })),
      isBrief && promptOf(test) && h("div.notice", {}, promptOf(test)),
    ],
    rig.machine?.stopped_for && h(test ? "div.notice.bad" : "p.muted", {}, t("machine_stopped", { reason: rig.machine.stopped_for })),
    rig.making_safe && h("div.notice", {}, t("making_safe")),
    [...rig.alarms, ...latest].map((text) => h("div.notice.bad", {}, text)),
    h("div.readings", {}, Object.entries(rig.channels).map(reading)),
    copyNote(state.status),
  ));
}

export function acknowledgement(rig, alarms) {
  if (!alarms.length) return null;
  const lines = alarms.slice(-SHOWN_ALARMS).map((alarm) => `${moment(alarm.time_ns)}  ${alarm.text}`);
  const more = alarms.length > SHOWN_ALARMS ? [t("earlier_alarms", { count: alarms.length - SHOWN_ALARMS })] : [];
  return h("div.notice.bad.row", {}, h("span.grow", {}, [...more, ...lines].join("\n")),
    button(t("acknowledge"), () => change("acknowledge", { rig, time_ns: alarms.at(-1).time_ns })));
}

export function labPage(page) {
  // The link lies over the card and is never redrawn, so a click cannot fall between two drawings.
  const cards = Object.keys(state.status.rigs).map((name) => [name, h("div")]);
  page.append(h("div.cards", {}, cards.map(([name, card]) => h("div.linked", {}, card, h("a", { href: link("rig", name), ariaLabel: name })))));
  return () => cards.forEach(([name, card]) => drawCard(card, name, true));
}
