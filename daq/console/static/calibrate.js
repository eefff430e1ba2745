// Taring a channel, and calibrating it point by point.

import { explain, get } from "./api.js";
import { change } from "./changes.js";
import { latestStatus } from "./state.js";
import { ask, button, choice, field, h, table, tableRow } from "./ui.js";
import { number, t, withUnit } from "./words.js";

/** @param {string} rig */
async function channelChoice(rig) {
  const { signals } = await get("form", { rig });
  const { channels } = latestStatus().rigs[rig];
  const options = signals.map((name) => [name, withUnit(name, channels[name].unit)]);
  return choice("channel", options);
}

/** @param {string} rig */
export async function tare(rig) {
  const channel = await channelChoice(rig);
  const action = choice("action", [
    ["", t("tare_now")],
    ["clear", t("tare_clear")],
  ]);
  const content = [
    h("p", {}, t("tare_meaning")),
    h("div.fields", {}, field(t("channel"), channel), field(t("action"), action)),
  ];
  const submit = () => change("tare", { rig, channel: channel.value, clear: action.value === "clear" });
  await ask(t("tare"), content, t("apply"), submit);
}

/** @param {string} rig */
export async function calibrate(rig) {
  const channel = await channelChoice(rig);
  const trueValue = h("input", { name: "value", inputMode: "decimal" });
  const validUntil = h("input", { type: "date" });
  const note = h("input", { name: "note" });
  const list = h("div");
  const fault = h("div.notice.bad");
  /** @type {{ reading: number, typed: string }[]} */
  let points = [];

  /** @param {typeof points} newPoints */
  function setPoints(newPoints) {
    points = newPoints;
    const rows = points.map((point) => {
      const remove = button(t("remove"), () => setPoints(points.filter((other) => other !== point)));
      return tableRow([point.typed, number(point.reading, 7), remove]);
    });
    list.replaceChildren(table([t("true_value"), t("raw_reading"), ""], rows));
    trueValue.setCustomValidity(points.length < 2 ? t("two_points") : "");
  }

  async function takePoint() {
    if (!trueValue.value.trim()) {
      trueValue.focus();
      return;
    }
    fault.textContent = "";
    try {
      const { reading } = await get("reading", { rig, channel: channel.value });
      setPoints([...points, { reading, typed: trueValue.value }]);
      trueValue.value = "";
    } catch (error) {
      fault.textContent = explain(error);
    }
  }

  function revertToLabFile() {
    const dropPoints = () => change("calibrate", { rig, channel: channel.value, points: [] });
    return ask(t("revert"), h("p", {}, channel.value), t("apply"), dropPoints);
  }

  function submit() {
    return change("calibrate", {
      rig,
      channel: channel.value,
      points: points.map(({ reading, typed }) => [reading, typed]),
      valid_until: validUntil.value || null,
      note: note.value,
    });
  }

  trueValue.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault(); // Enter takes the point, and does not submit the form.
    takePoint();
  };
  channel.onchange = () => setPoints([]);
  setPoints([]);
  const take = h("div.low", {}, button(t("take_point"), takePoint));
  const revert = h("div.low", {}, button(t("revert"), revertToLabFile));
  const content = [
    h("p", {}, t("calibrate_meaning")),
    h("div.fields", {}, field(t("channel"), channel), field(t("true_value"), trueValue), take),
    fault,
    list,
    h("div.fields", {}, field(t("valid_until"), validUntil), field(t("reference"), note), revert),
  ];
  await ask(t("calibrate"), content, t("apply"), submit, { size: "wide" });
}
