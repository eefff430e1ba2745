// One rig: its card, what can be done now, its plots and its events.

import { calibrate, tare } from "./calibrate.js";
import { acknowledgement, drawCard, promptOf } from "./lab.js";
import { historyPanel, waveformPanel } from "./plots.js";
import { startTest, stopTest } from "./start.js";
import { ask, button, cells, change, explain, get, h, link, moment, show, state, t, table, toast, whileShown } from "./ui.js";

function procedureButtons(rig, { state: now, step, prompt }) {
  const act = (action) => () => change("procedure", { rig, action, step });
  const confirmed = (action) => () => ask(t(action), [h("p", {}, t(`${action}_meaning`))], t(action), act(action), { kind: "danger" });
  return [
    prompt && button(t("confirm"), act("confirm"), "primary"),
    now === "paused" && button(t("resume"), confirmed("resume"), "primary"),
    now === "running" && [button(t("pause"), act("pause")), button(t("skip"), confirmed("skip"))],
    now !== "aborted" && button(t("abort"), confirmed("abort")),
  ];
}

function actions(name, { test, machine, unacknowledged }) {
  const permit = () => ask(t("permit"), [h("p", {}, t("permit_meaning"))], t("permit"), () => change("permit", { rig: name }));
  return [
    acknowledgement(name, unacknowledged),
    test && promptOf(test) && h("div.notice.prompt", {}, promptOf(test)),
    h("div.row", {},
      test?.procedure && procedureButtons(name, test.procedure),
      test ? button(t("stop"), () => stopTest(name, test), "danger") : [
        button(t("start"), () => startTest(name), "primary"),
        button(t("tare"), () => tare(name)),
        button(t("calibrate"), () => calibrate(name)),
      ],
      machine && (machine.stopped_for ? button(t("permit"), permit) : button(t("halt"), () => change("halt", { rig: name }))),
      test && h("a.button", { href: link("campaign", test.campaign) }, t("campaign")),
    ),
  ];
}

function eventsPanel(rig) {
  const list = h("div"), text = h("input.grow", { name: "note", placeholder: t("note"), ariaLabel: t("note"), required: true });
  const form = h("form.row", {}, text, h("button", {}, t("add_note")));
  form.onsubmit = (event) => {
    event.preventDefault();
    change("note", { rig, text: text.value }).then(() => form.reset(), (error) => toast(explain(error)));
  };
  whileShown(list, 1000, async () => {
    const events = await get("events", { rig });
    show(list, events, () => table([t("time"), t("event")], events.map((event) => cells([h("span.muted", {}, moment(event.time_ns)), event.text]))));
  });
  return h("section.panel", {}, h("h2", {}, t("events")), form, list);
}

export function rigPage(page, name) {
  if (!Object.hasOwn(state.status.rigs, name)) return void (location.hash = "");
  const card = h("div"), doing = h("section.panel");
  page.append(h("div.columns", {},
    h("div.stack", {}, card, doing, waveformPanel(name), eventsPanel(name)),
    historyPanel(name),
  ));
  return () => {
    const rig = state.status.rigs[name], { test } = rig;
    drawCard(card, name, false);
    const step = test?.procedure;
    show(doing, [test?.id, step, rig.machine?.stopped_for, rig.unacknowledged], () => actions(name, rig));
  };
}
