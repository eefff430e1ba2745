// The forms that start and stop a test.

import { ask, button, change, choice, field, get, h, knowOperator, number, show, state, t, titled, unit } from "./ui.js";

// Asked for at once although they are optional.
const USUAL = ["material", "diameter", "area", "duration"];

// No grouping, and never three digits after a comma, which could be read as thousands.
function typed(value) {
  if (typeof value !== "number") return value ?? "";
  const text = String(Number(value.toPrecision(10)));
  return state.language === "ru" ? text.replace(/\.(\d{3})$/, ".$10").replace(".", ",") : text;
}

function input({ name, choices, required, unit: own }, value, kind) {
  const element = choices?.length
    ? choice(name, [["", "—"], ...choices.map((word) => [word, t(`choice.${word}`)])])
    : h("input", { name, inputMode: choices ? "text" : "decimal" });
  element.value = typed(value);
  return field(titled(name, own, kind) + (required ? " *" : ""), element);
}

function procedureFields(form) {
  const select = choice("procedure", [["", t("no_procedure")], ...form.procedures.map((one) => [one.name, one.description])]);
  const values = h("div.fields"), known = form.fields.map((entry) => entry.name);
  select.value = form.values.procedure ?? "";
  select.onchange = () => {
    const own = Object.entries(form.procedures.find((one) => one.name === select.value)?.values ?? {});
    const earlier = select.value === form.values.procedure ? form.values : {};
    values.replaceChildren(...own.filter(([name]) => !known.includes(name))
      .map(([name, usual]) => field(t(`field.${name}`), h("input", { name, value: earlier[name] ?? usual, placeholder: usual }))));
  };
  select.onchange();
  return form.procedures.length ? [field(t("procedure"), select), values] : [];
}

// The stress stays empty until the advice is in, so that a number once shown never changes by itself.
function adviceBox(campaign, stress, refresh) {
  const box = h("div.notice.info"), last = stress.value;
  const use = (value) => ((stress.value = value), refresh());
  const load = async () => {
    const name = campaign.value;
    box.replaceChildren(t("advice_coming"));
    const advice = (await get("campaign/result", { name }).catch(() => null))?.advice;
    if (name !== campaign.value) return;
    box.replaceChildren(...(advice ? [h("p", {}, advice.text), button(t("use_advice"), () => use(typed(advice.stress)))] : []));
    if (!stress.value && document.activeElement !== stress) use(advice ? typed(advice.stress) : last);
  };
  campaign.addEventListener("change", load);
  use("");
  load();
  return box;
}

export async function startTest(rig) {
  await knowOperator();
  const form = await get("form", { rig }), { kind } = state.status.rigs[rig];
  const campaign = h("input", { name: "campaign", required: true, value: form.campaign });
  const specimen = h("input", { name: "specimen", required: true, value: form.specimen });
  campaign.setAttribute("list", "campaigns");
  const isShown = (entry) => entry.required || entry.name in form.values || USUAL.includes(entry.name);
  const fields = (which) => h("div.fields", {}, form.fields.filter(which).map((entry) => input(entry, form.values[entry.name], kind)));
  const body = h("div", {}, fields(isShown), procedureFields(form),
    form.fields.every(isShown) ? "" : h("details", {}, h("summary", {}, t("more")), fields((entry) => !isShown(entry))));
  const conditions = () => Object.fromEntries([...body.querySelectorAll("[name]")]
    .map((element) => [element.name, element.value.trim()]).filter(([name, text]) => text || name === "procedure"));

  const loads = h("div.notice.prompt");
  let asked = 0;
  const refresh = async () => {
    const turn = ++asked;
    loads.shown = null;
    loads.replaceChildren();
    const found = await get("load", { ...conditions(), rig }).catch(() => ({}));
    const lines = Object.entries(found).map(([name, [value, own]]) => `${t(`set_${name}`)}: ${number(value)} ${unit(own)}`);
    if (turn === asked) show(loads, lines, () => lines.join("\n"));
  };
  body.oninput = refresh;
  refresh();

  const content = [
    h("div.fields", {}, field(`${t("campaign")} *`, campaign), field(`${t("specimen")} *`, specimen)),
    h("datalist", { id: "campaigns" }, form.campaigns.map((value) => h("option", { value }))),
    body, loads, kind === "fatigue" && adviceBox(campaign, body.querySelector("[name=stress]"), refresh),
    h("p.muted", {}, t("start_first")),
  ];
  const submit = () => change("start", { rig, campaign: campaign.value, specimen: specimen.value, conditions: conditions() });
  await ask(t("start"), content, t("start_now"), submit, { size: "wide" });
}

export async function stopTest(rig, test) {
  const { outcomes } = await get("form", { rig });
  const outcome = choice("outcome", [["", "—"], ...outcomes.map((name) => [name, t(`outcome.${name}`)])]);
  const reason = h("input", { name: "reason" });
  outcome.required = true;
  outcome.onchange = () => (reason.required = outcome.value === "invalid");
  const content = [h("p", {}, t("stop_meaning", test)), field(t("outcome"), outcome), field(t("reason"), reason)];
  const submit = () => change("stop", { rig, test: test.id, outcome: outcome.value, reason: reason.value });
  await ask(t("stop"), content, t("stop_now"), submit, { kind: "danger" });
}
