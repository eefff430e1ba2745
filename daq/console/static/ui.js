// Building blocks. Text only ever becomes text nodes, so no name can turn into markup.

export const state = { language: localStorage.language, words: {}, status: null };

export function t(key, values = {}) {
  const text = state.words[key.includes(".") ? key : `console.${key}`] ?? key.split(".").slice(1).join(".");
  return text.replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

export const unit = (name) => state.words[`unit.${name}`] ?? name;
export const titled = (name, own, kind) =>
  [t(`field.${kind === "fatigue" && name === "stress" ? "amplitude" : name}`), own && unit(own)].filter(Boolean).join(", ");

export function h(tag, properties, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = Object.assign(document.createElement(name), properties);
  element.classList.add(...classes.filter(Boolean));
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

// Leaves the element alone while `key` is the same, so that a button does not vanish under a finger.
export function show(element, key, build) {
  const text = JSON.stringify(key);
  if (element.shown === text) return;
  element.shown = text;
  element.replaceChildren(...[build()].flat(Infinity).filter(Boolean));
}

export function number(value, digits = 4) {
  if (value === null || value === undefined) return "—";
  const isTiny = value !== 0 && Math.abs(value) < 1e-3;
  const options = Math.abs(value) >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString(state.language, isTiny ? { notation: "scientific", maximumSignificantDigits: 3 } : options)
    .replace(state.language === "en" ? /,/g : /$^/, "\u00a0");
}

export function duration(seconds) {
  const minutes = Math.ceil(seconds / 60), hours = Math.floor(minutes / 60);
  if (hours >= 48) return t("days", { days: Math.floor(hours / 24), hours: hours % 24 });
  return hours ? t("hours", { hours, minutes: minutes % 60 }) : t("minutes", { minutes });
}

export const moment = (nanoseconds) => new Date(Number(nanoseconds) / 1e6).toLocaleString(state.language === "ru" ? "ru" : "sv");
export const link = (page, name) => `#${page}/${encodeURIComponent(name)}`;

export class Refusal extends Error {}

export async function request(route, query = {}, options = {}) {
  const given = Object.entries({ ...query, lang: state.language }).flatMap(
    ([name, values]) => [values].flat().filter((value) => value || value === 0).map((value) => [name, value]));
  const headers = { "X-Operator": encodeURIComponent(localStorage.operator ?? ""), ...options.headers };
  const response = await fetch(`api/${route}?${new URLSearchParams(given)}`, { ...options, headers });
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({ detail: response.statusText }));
  const text = Array.isArray(detail) ? detail.map((fault) => `${fault.loc.at(-1)}: ${fault.msg}`).join("\n") : detail;
  throw Object.assign(new Refusal(text), { status: response.status });
}

export const get = async (route, query, options) => (await request(route, query, options)).json();

export const send = (route, body) =>
  get(route, {}, { method: "POST", body: JSON.stringify(body), headers: { "Content-Type": "application/json" } });

// Every change is logged under a name.
export async function knowOperator() {
  if (localStorage.operator) return;
  const name = h("input", { required: true, name: "operator" });
  const isGiven = await ask(t("who"), [field(t("operator"), name)], t("go_on"), () => {
    localStorage.operator = document.querySelector("#operator").value = name.value.trim();
  });
  if (!isGiven) throw new Refusal(t("needs_operator"));
}

export async function change(route, body) {
  await knowOperator();
  const answer = await send(route, body);
  if (answer.text) toast(answer.text, "info");
  for (const warning of answer.warnings ?? []) toast(warning);
  return answer;
}

export async function download(route, query) {
  const response = await request(route, query);
  const [, encoded, plain] = response.headers.get("Content-Disposition").match(/filename\*=utf-8''(.*)|filename="(.*)"/);
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download: plain ?? decodeURIComponent(encoded) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const explain = (error) => (error instanceof Refusal ? error.message : t("no_answer"));

export function toast(text, kind = "bad") {
  const note = h(`div.notice.${kind}`, { onclick: () => note.remove() }, text);
  document.querySelector("#toasts").append(note);
  setTimeout(() => note.remove(), kind === "bad" ? 30_000 : 8000);
}

export function button(label, action, kind = "") {
  const element = h(`button.${kind}`, { type: "button" }, label);
  element.onclick = async () => {
    element.disabled = true;
    try {
      await action();
    } catch (error) {
      toast(explain(error));
    }
    element.disabled = false;
  };
  return element;
}

export const field = (label, input) => h("label", {}, label, input);
export const choice = (name, options) => h("select", { name }, options.map(([value, label]) => h("option", { value }, label)));

export function table(header, rows) {
  return h("div.scroll", {}, h("table", {}, h("thead", {}, h("tr", {}, header.map((text) => h("th", {}, text)))), h("tbody", {}, rows)));
}

export const cells = (values, kind = "") => h(`tr.${kind}`, {}, values.map((value) => h("td", {}, value)));

// A form in a dialog. It stays open, with all that was typed, until `submit` succeeds.
export function ask(title, content, verb, submit, { kind = "primary", size = "small" } = {}) {
  const fault = h("div.notice.bad"), confirm = h(`button.${kind}`, {}, verb);
  const actions = h("div.row", {}, button(t("cancel"), () => dialog.close()), confirm);
  const form = h("form", { autocomplete: "off" }, h("h2", {}, title), content, fault, actions);
  const dialog = h(`dialog.${size}`, {}, form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await submit();
      dialog.close("done");
    } catch (error) {
      fault.textContent = explain(error);
    }
    confirm.disabled = false;
  };
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    };
  });
}

// Runs `work` again and again while the element is on the page, never two at once.
export async function whileShown(element, milliseconds, work) {
  await Promise.resolve();
  while (element.isConnected) {
    if (!document.hidden) await work().catch((error) => console.warn(error));
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
  }
}
