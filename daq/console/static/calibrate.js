// Taring a channel, and calibrating it point by point.

import { ask, button, cells, change, choice, explain, field, get, h, number, state, t, table, unit } from "./ui.js";

async function channelChoice(rig) {
  const { signals } = await get("form", { rig }), { channels } = state.status.rigs[rig];
  return choice("channel", signals.map((name) => [name, [name, unit(channels[name].unit)].filter(Boolean).join(", ")]));
}

export async function tare(rig) {
  const channel = await channelChoice(rig), action = choice("action", [["", t("tare_now")], ["clear", t("tare_clear")]]);
  const content = [h("p", {}, t("tare_meaning")), h("div.fields", {}, field(t("channel"), channel), field(t("action"), action))];
  await ask(t("tare"), content, t("apply"), () => change("tare", { rig, channel: channel.value, clear: Boolean(action.value) }));
}

export async function calibrate(rig) {
  const channel = await channelChoice(rig), value = h("input", { name: "value", inputMode: "decimal" });
  const until = h("input", { type: "date" }), note = h("input", { name: "note" });
  const list = h("div"), fault = h("div.notice.bad");
  let points = [];
  const draw = () => {
    const rows = points.map((point) => cells([point[1], number(point[0], 7), button(t("remove"), () => ((points = points.filter((one) => one !== point)), draw()))]));
    list.replaceChildren(table([t("true_value"), t("raw_reading"), ""], rows));
    value.setCustomValidity(points.length < 2 ? t("two_points") : "");
  };
  const take = async () => {
    if (!value.value.trim()) return value.focus();
    fault.textContent = "";
    try {
      points.push([(await get("reading", { rig, channel: channel.value })).reading, value.value]);
      value.value = "";
    } catch (error) {
      fault.textContent = explain(error);
    }
    draw();
  };
  value.onkeydown = (event) => void (event.key === "Enter" && (event.preventDefault(), take()));
  channel.onchange = () => ((points = []), draw());
  draw();
  const revert = () => ask(t("revert"), [h("p", {}, channel.value)], t("apply"), () => change("calibrate", { rig, channel: channel.value, points: [] }));
  const content = [
    h("p", {}, t("calibrate_meaning")),
    h("div.fields", {}, field(t("channel"), channel), field(t("true_value"), value), h("div.low", {}, button(t("take_point"), take))),
    fault, list,
    h("div.fields", {}, field(t("valid_until"), until), field(t("reference"), note), h("div.low", {}, button(t("revert"), revert))),
  ];
  const submit = () => change("calibrate", { rig, channel: channel.value, points, valid_until: until.value || null, note: note.value });
  await ask(t("calibrate"), content, t("apply"), submit, { size: "wide" });
}
