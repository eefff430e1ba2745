// One rig: its card, what can be done now, its plots and its events.

import { explain, get } from "./api.js";
import { calibrate, tare } from "./calibrate.js";
import { change } from "./changes.js";
import { lastTestPanel } from "./doubts.js";
import { acknowledgement, drawCard, promptOf } from "./lab.js";
import { historyPanel, waveformPanel } from "./plots.js";
import { startTest, stopTest } from "./start.js";
import { latestStatus } from "./state.js";
import { ask, button, h, link, show, table, tableRow, toast, whileShown } from "./ui.js";
import { dateTime, t, withLocalTimes } from "./words.js";

/**
 * @param {string} rig
 * @param {ProcedureStatus} procedure
 */
function procedureButtons(rig, { state, step, prompt }) {
  /** @param {string} action */
  const send = (action) => change("procedure", { rig, action, step });
  /** @param {string} action */
  const askFirst = (action) => {
    const meaning = h("p", {}, t(`${action}_meaning`));
    return ask(t(action), meaning, t(action), () => send(action), { style: "danger" });
  };
  return [
    prompt && button(t("confirm"), () => send("confirm"), "primary"),
    state === "paused" && button(t("resume"), () => askFirst("resume"), "primary"),
    state === "running" && button(t("pause"), () => send("pause")),
    state === "running" && button(t("skip"), () => askFirst("skip")),
    state !== "aborted" && button(t("abort"), () => askFirst("abort")),
  ];
}

/**
 * @param {string} rig
 * @param {RunningTest | null} test
 */
function testButtons(rig, test) {
  if (test) {
    return [
      test.procedure && procedureButtons(rig, test.procedure),
      button(t("stop"), () => stopTest(rig, test), "danger"),
    ];
  }
  return [
    button(t("start"), () => startTest(rig), "primary"),
    button(t("tare"), () => tare(rig)),
    button(t("calibrate"), () => calibrate(rig)),
  ];
}

/**
 * @param {string} rig
 * @param {RigStatus["machine"]} machine
 */
function relayButton(rig, machine) {
  if (!machine) return null;
  if (!machine.stopped_for) return button(t("halt"), () => change("halt", { rig }));
  const permit = () => change("permit", { rig });
  return button(t("permit"), () => ask(t("permit"), h("p", {}, t("permit_meaning")), t("permit"), permit));
}

/**
 * @param {string} rig
 * @param {RigStatus} status
 */
function actions(rig, { test, machine, unacknowledged }) {
  const prompt = test && promptOf(test);
  const toCampaign = test && h("a.button", { href: link("campaign", test.campaign) }, t("campaign"));
  return [
    acknowledgement(rig, unacknowledged),
    prompt && h("div.notice.prompt", {}, prompt),
    h("div.row", {}, testButtons(rig, test), relayButton(rig, machine), toCampaign),
  ];
}

/** @param {string} rig */
function noteForm(rig) {
  const text = h("input.grow", {
    name: "note",
    placeholder: t("note"),
    ariaLabel: t("note"),
    required: true,
  });
  const form = h("form.row", {}, text, h("button", {}, t("add_note")));
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await change("note", { rig, text: text.value });
      form.reset();
    } catch (error) {
      toast(explain(error));
    }
  };
  return form;
}

/** @param {Answers["events"]} events */
function eventsTable(events) {
  const rows = events.map(({ time_ns, kind, text }) =>
    tableRow([
      h("span.muted.unbroken", {}, dateTime(time_ns)),
      kind === "alarm" ? withLocalTimes(text) : text,
    ]),
  );
  return table([t("time"), t("event")], rows);
}

/** @param {string} rig */
function eventsPanel(rig) {
  const list = h("div");
  whileShown(list, 1000, async () => {
    const events = await get("events", { rig });
    show(list, events, () => eventsTable(events));
  });
  return h("section.panel", {}, h("h2", {}, t("events")), noteForm(rig), list);
}

/** @type {Page} */
export function rigPage(page, name) {
  if (!Object.hasOwn(latestStatus().rigs, name)) {
    location.hash = "";
    return undefined;
  }
  const card = h("div");
  const actionsPanel = h("section.panel");
  const left = h(
    "div.stack",
    {},
    card,
    actionsPanel,
    lastTestPanel(name),
    waveformPanel(name),
    eventsPanel(name),
  );
  page.append(h("div.columns", {}, left, historyPanel(name)));
  return () => {
    const rig = latestStatus().rigs[name];
    drawCard(card, name, { standsAlone: false });
    const key = [rig.test?.id, rig.test?.procedure, rig.machine?.stopped_for, rig.unacknowledged];
    show(actionsPanel, key, () => actions(name, rig));
  };
}
