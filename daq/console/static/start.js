// The forms that start and stop a test.

import { get } from "./api.js";
import { change, requireOperator } from "./changes.js";
import { latestStatus, state } from "./state.js";
import { ask, button, choice, field, h, whileShown } from "./ui.js";
import { conditionTitle, number, quantity, t, word } from "./words.js";

// These conditions are optional, but are not put away under "More settings".
const USUAL_CONDITIONS = ["material", "diameter", "area", "duration"];

/**
 * Returns a value as a person would type it, without grouping.
 * @param {string | number | undefined} value
 */
function asTyped(value) {
  if (typeof value !== "number") return value ?? "";
  const text = String(Number(value.toPrecision(10)));
  if (state.language !== "ru") return text;
  // Three digits after a comma could be read as thousands, so 1.234 becomes 1,2340.
  const padding = /\.\d{3}$/.test(text) ? "0" : "";
  return text.replace(".", ",") + padding;
}

/** @param {FormField} condition */
function conditionInput({ name, choices }) {
  if (!choices) return h("input", { name, inputMode: "decimal" });
  if (choices.length === 0) return h("input", { name, inputMode: "text" });
  return choice(name, [["", "—"], ...choices.map((value) => [value, word("choice", value)])]);
}

/**
 * Makes the fields of the rig's conditions: those shown at once, and the rest, folded away.
 * @param {StartForm} form
 */
function conditionFields(form) {
  const usual = h("div.fields");
  const rare = h("div.fields");
  for (const condition of form.fields) {
    const { name, required } = condition;
    const input = conditionInput(condition);
    input.value = asTyped(form.values[name]);
    const isUsual = required || name in form.values || USUAL_CONDITIONS.includes(name);
    const group = isUsual ? usual : rare;
    group.append(field(conditionTitle(condition) + (required ? " *" : ""), input));
  }
  return { usual, folded: rare.hasChildNodes() && h("details", {}, h("summary", {}, t("more")), rare) };
}

/**
 * Makes the choice of a procedure, and below it the fields of the chosen one's own values.
 * @param {StartForm} form
 */
function procedureFields(form) {
  if (form.procedures.length === 0) return null;
  const options = form.procedures.map(({ name, description }) => [name, description]);
  const select = choice("procedure", [["", t("no_procedure")], ...options]);
  const fields = h("div.fields");
  const drawFields = () => {
    const defaults = form.procedures.find(({ name }) => name === select.value)?.values ?? {};
    const lastUsed = select.value === form.values.procedure ? form.values : {};
    fields.replaceChildren();
    for (const [name, value] of Object.entries(defaults)) {
      if (form.fields.some((condition) => condition.name === name)) continue;
      const input = h("input", { name, value: String(lastUsed[name] ?? value), placeholder: String(value) });
      fields.append(field(word("field", name), input));
    }
  };
  select.value = String(form.values.procedure ?? "");
  select.onchange = drawFields;
  drawFields();
  return [field(t("procedure"), select), fields];
}

/**
 * Returns what is typed into the fields. An empty `procedure` is kept, since it means "none".
 * @param {HTMLElement} fields
 */
function typedConditions(fields) {
  /** @type {Record<string, string>} */
  const conditions = {};
  for (const input of [...fields.querySelectorAll("input"), ...fields.querySelectorAll("select")]) {
    const text = input.value.trim();
    if (text || input.name === "procedure") conditions[input.name] = text;
  }
  return conditions;
}

/**
 * Makes the box that says which load to set, and keeps it in step with what is typed into `fields`.
 * @param {string} rig
 * @param {HTMLElement} fields
 */
function loadBox(rig, fields) {
  const box = h("div.notice.prompt");
  let latestRequest = 0;
  const refresh = async () => {
    latestRequest += 1;
    const thisRequest = latestRequest;
    box.replaceChildren();
    const loads = await get("load", { ...typedConditions(fields), rig }).catch(() => null);
    if (!loads || thisRequest !== latestRequest) return;
    const lines = Object.entries(loads).map(([name, [value, unit]]) => {
      const label = state.words[`console.set_${name}`] ?? word("field", name);
      return `${label}: ${quantity(value, unit)}`;
    });
    box.textContent = lines.join("\n");
  };
  fields.oninput = refresh;
  refresh();
  return box;
}

/**
 * Makes the box with the campaign's advice on the next specimen, which also fills in `advised`.
 * That field stays empty until the advice is in, so that a number once shown never changes by itself.
 * @param {HTMLInputElement} campaign
 * @param {HTMLInputElement} advised
 */
function adviceBox(campaign, advised) {
  const box = h("div.notice.info");
  const lastUsed = advised.value;
  /** @param {string} text */
  const fillIn = (text) => {
    advised.value = text;
    advised.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const refresh = async () => {
    const name = campaign.value;
    box.replaceChildren(t("advice_coming"));
    const result = await get("campaign/result", { name }).catch(() => null);
    if (name !== campaign.value) return;
    const advice = result?.advice;
    const value = advice ? asTyped(advice[advised.name]) : lastUsed;
    box.replaceChildren();
    if (advice) {
      const use = button(t("use_advice"), () => fillIn(value));
      box.append(h("p", {}, advice.text), use);
    }
    if (!advised.value && document.activeElement !== advised) fillIn(value);
  };
  campaign.addEventListener("change", refresh);
  fillIn("");
  refresh();
  return box;
}

/**
 * Makes the question whose the cycles are that the machine has run with no test. It shows, and must be
 * answered, only while there are any: the machine may be started while the form is open.
 * @param {string} rig
 */
function countFromBox(rig) {
  const select = choice("count_from", [
    ["", "—"],
    ["machine", t("count_from_machine")],
    ["now", t("count_from_now")],
  ]);
  select.required = true;
  const question = h("p");
  const box = h("div.notice.offer", {}, question, field(`${t("count_from")} *`, select));
  whileShown(box, 200, async () => {
    const cycles = latestStatus().rigs[rig].motion?.cycles_without_test ?? 0;
    question.textContent = t("ran_without_test", { cycles: number(cycles, 1) });
    box.hidden = cycles === 0;
    select.disabled = cycles === 0;
  });
  return { box, answer: () => (select.disabled ? null : select.value) };
}

/** @param {string} rig */
export async function startTest(rig) {
  await requireOperator();
  const form = await get("form", { rig });
  const campaign = h("input", { name: "campaign", required: true, value: form.campaign });
  campaign.setAttribute("list", "campaigns");
  const knownCampaigns = form.campaigns.map((value) => h("option", { value }));
  const specimen = h("input", { name: "specimen", required: true, value: form.specimen });
  const { usual, folded } = conditionFields(form);
  const fields = h("div", {}, usual, procedureFields(form), folded);
  const advised = [...fields.querySelectorAll("input")].find((input) => input.name === form.advised);
  const countFrom = countFromBox(rig);
  const content = [
    countFrom.box,
    h("div.fields", {}, field(`${t("campaign")} *`, campaign), field(`${t("specimen")} *`, specimen)),
    h("datalist", { id: "campaigns" }, knownCampaigns),
    fields,
    loadBox(rig, fields),
    advised && adviceBox(campaign, advised),
    h("p.muted", {}, t("start_first")),
  ];
  const submit = () => {
    const conditions = typedConditions(fields);
    const names = { rig, campaign: campaign.value, specimen: specimen.value };
    return change("start", { ...names, conditions, count_from: countFrom.answer() });
  };
  await ask(t("start"), content, t("start_now"), submit, { size: "wide" });
}

/**
 * @param {string} rig
 * @param {RunningTest} test
 */
export async function stopTest(rig, test) {
  const { outcomes } = await get("form", { rig });
  const outcome = choice("outcome", [["", "—"], ...outcomes.map((name) => [name, word("outcome", name)])]);
  const reason = h("input", { name: "reason" });
  outcome.required = true;
  outcome.onchange = () => {
    reason.required = outcome.value === "invalid";
  };
  const content = [
    h("p", {}, t("stop_meaning", { specimen: test.specimen })),
    field(t("outcome"), outcome),
    field(t("reason"), reason),
  ];
  const submit = () => change("stop", { rig, test: test.id, outcome: outcome.value, reason: reason.value });
  await ask(t("stop"), content, t("stop_now"), submit, { style: "danger" });
}
