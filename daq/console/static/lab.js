// The lab page, and the card that stands for a rig.

import { change } from "./changes.js";
import { doubtNotices } from "./doubts.js";
import { latestStatus, state } from "./state.js";
import { button, h, link } from "./ui.js";
import { dateTime, duration, number, quantity, t, withLocalTimes, word } from "./words.js";

const SHOWN_ALARMS = 5;
// InfluxDB counts as behind with more unsent blocks than this.
const BEHIND_BLOCKS = 100;

/**
 * Returns the class of the rig's card. The catalogue has a word for each, as `state_idle`.
 * @param {RigStatus} rig
 */
function stateOf(rig) {
  if (rig.alarms.length > 0 || rig.unacknowledged.length > 0) return "alarm";
  if (!rig.test) return rig.motion?.state === "running_without_test" ? "without_test" : "idle";
  if (rig.machine?.stopped_for) return "stopped";
  const { procedure } = rig.test;
  if (procedure?.prompt) return "waiting";
  if (procedure && procedure.state !== "running") return "paused";
  if (rig.motion?.state === "standing") return "standing";
  if (rig.motion?.state === "unknown") return "unread";
  return "running";
}

/** @param {Motion} motion */
function motionLine({ state, since_ns, text }) {
  const shown = state === "standing" ? t("standing_since", { time: dateTime(since_ns) }) : text;
  return h("p.motion", {}, t("motion", { text: shown }));
}

/**
 * Returns the test's main figure.
 * @param {RunningTest} test
 */
function headline({ procedure, cycles, points, hours }) {
  if (procedure) return t("step", { step: procedure.step, steps: procedure.steps });
  if (cycles !== undefined) return number(cycles, 1);
  if (typeof points === "number") return t("points", { points });
  if (typeof hours === "number") return quantity(hours, "h", 3);
  return "";
}

/**
 * Returns what the test's procedure asks the technician to do now, if anything.
 * @param {RunningTest} test
 */
export function promptOf({ procedure }) {
  if (state.language === "ru" && procedure?.prompt_ru) return procedure.prompt_ru;
  return procedure?.prompt;
}

/** @param {RunningTest} test */
function timeLeft(test) {
  if (!test.seconds_left) return null;
  const time = duration(test.seconds_left);
  const runsToBase = test.cycles !== undefined && !test.procedure;
  return h("p.muted", {}, runsToBase ? t("left_to_base", { time }) : t("left", { time }));
}

/**
 * @param {RunningTest} test
 * @param {RigStatus["channels"]} channels
 */
function testLines(test, channels) {
  const isStale = Object.values(channels).some((entry) => entry.stale) || channels.cycles?.value === null;
  // Of a test without a set duration, the line of progress would only repeat the hours.
  const hasOnlyHours = typeof test.hours === "number" && typeof test.share !== "number" && !test.procedure;
  return [
    h("p", {}, h("b", {}, test.specimen), ` · ${test.campaign}`),
    h(`div.figure.${isStale ? "stale" : ""}`, {}, h("b", {}, headline(test))),
    typeof test.share === "number" && h("progress", { value: test.share }),
    !hasOnlyHours && h("p", {}, test.progress),
    timeLeft(test),
  ];
}

/** @param {[string, Reading]} channel Its name and its latest reading. */
function channelBox([name, { value, quality, stale, unit }]) {
  const label = h("span.muted", {}, name, stale && ` · ${t("stale")}`);
  const text = value === null ? word("quality", quality) : quantity(value, unit);
  const box = h("div", {}, label, h("b", {}, text));
  if (stale) box.className = "stale";
  else if (value === null) box.className = "bad";
  return box;
}

function influxNote() {
  const { influxdb } = latestStatus();
  if (!influxdb) return null;
  if (influxdb.fault || influxdb.blocks_behind > BEHIND_BLOCKS)
    return h("div.notice", {}, t("influx_behind"));
  return h("p.muted", {}, t("influx_current"));
}

/**
 * @param {HTMLElement} card
 * @param {string} name The rig's.
 * @param {{ standsAlone: boolean }} place Without the rig's buttons below it, the card also shows the
 *   procedure's prompt and the latest unacknowledged alarm.
 */
export function drawCard(card, name, { standsAlone }) {
  const rig = latestStatus().rigs[name];
  const rigState = stateOf(rig);
  const prompt = standsAlone && rig.test && promptOf(rig.test);
  const reason = rig.machine?.stopped_for;
  const alarms = [...rig.alarms];
  const latestAlarm = rig.unacknowledged.at(-1);
  // A doubt raises an alarm too, which need not stand on the card a second time.
  const isShown = rig.test?.doubts.some(({ text }) => latestAlarm?.text.includes(text));
  if (standsAlone && latestAlarm && !isShown) alarms.push(withLocalTimes(latestAlarm.text));
  const content = [
    h("div.row", {}, h("h1.grow", {}, name), h("span.state", {}, t(`state_${rigState}`))),
    h("p.muted", {}, word("rig_kind", rig.kind)),
    rig.test && testLines(rig.test, rig.channels),
    rig.motion && motionLine(rig.motion),
    rig.test && doubtNotices(rig.test),
    prompt && h("div.notice", {}, prompt),
    reason && h(rig.test ? "div.notice.bad" : "p.muted", {}, t("machine_stopped", { reason })),
    rig.making_safe && h("div.notice", {}, t("making_safe")),
    alarms.map((text) => h("div.notice.bad", {}, text)),
    h("div.readings", {}, Object.entries(rig.channels).map(channelBox)),
    influxNote(),
  ];
  card.className = `card ${rigState}`;
  card.replaceChildren(h("div", {}, content));
}

/**
 * Lists unacknowledged alarms, with the button that acknowledges them.
 * @param {string} rig Empty for the lab's own alarms.
 * @param {Alarm[]} alarms Oldest first.
 */
export function acknowledgement(rig, alarms) {
  const latest = alarms.at(-1);
  if (!latest) return null;
  const lines = alarms
    .slice(-SHOWN_ALARMS)
    .map((alarm) => `${dateTime(alarm.time_ns)}  ${withLocalTimes(alarm.text)}`);
  if (alarms.length > SHOWN_ALARMS)
    lines.unshift(t("earlier_alarms", { count: alarms.length - SHOWN_ALARMS }));
  const acknowledge = button(t("acknowledge"), () => change("acknowledge", { rig, time_ns: latest.time_ns }));
  return h("div.notice.bad.row", {}, h("span.grow", {}, lines.join("\n")), acknowledge);
}

/** @type {Page} */
export function labPage(page) {
  const cards = Object.keys(latestStatus().rigs).map((name) => ({ name, card: h("div") }));
  // The link lies over the card and is never redrawn, so a click cannot fall between two drawings.
  const linked = cards.map(({ name, card }) =>
    h("div.linked", {}, card, h("a", { href: link("rig", name), ariaLabel: name })),
  );
  page.append(h("div.cards", {}, linked));
  return () => {
    for (const { name, card } of cards) drawCard(card, name, { standsAlone: true });
  };
}
