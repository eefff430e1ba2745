// Building blocks of the pages. Text only ever becomes text nodes, so no name can turn into markup.

import { explain } from "./api.js";
import { t } from "./words.js";

const TOAST_MS = { bad: 30_000, info: 8000 };

/** @type {WeakMap<Element, string>} What `show` last drew each element from. */
const shownKeys = new WeakMap();

/**
 * @param {Content} content
 * @returns {(Node | string)[]}
 */
function nodesOf(content) {
  if (Array.isArray(content)) return content.flatMap(nodesOf);
  if (typeof content === "number") return [String(content)];
  return content ? [content] : [];
}

/**
 * Makes an HTML element, as in `h("div.notice.bad", { hidden: true }, "text", isLate && "more text")`.
 * @template {string} Selector
 * @param {Selector} selector The tag and its classes, parted by points.
 * @param {Partial<ElementOf<Selector>>} properties
 * @param {Content[]} children
 * @returns {ElementOf<Selector>}
 */
export function h(selector, properties = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.classList.add(...classes.filter(Boolean));
  element.append(...nodesOf(children));
  return /** @type {ElementOf<Selector>} */ (element);
}

/**
 * Returns an element that the page's frame always has.
 * @param {"top" | "banners" | "page" | "toasts" | "operator"} id
 */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`The page has no #${id}.`);
  return element;
}

/**
 * Redraws an element only when `key` has changed, so that a button does not vanish under a finger.
 * @param {Element} element
 * @param {unknown} key The data that the content depends on.
 * @param {() => Content} build
 */
export function show(element, key, build) {
  if (isShowing(element, key)) return;
  shownKeys.set(element, JSON.stringify(key));
  element.replaceChildren(...nodesOf(build()));
}

/**
 * @param {Element} element
 * @param {unknown} key
 */
export function isShowing(element, key) {
  return shownKeys.get(element) === JSON.stringify(key);
}

/**
 * Returns the address of a rig's or a campaign's page.
 * @param {"rig" | "campaign"} page
 * @param {string} name
 */
export function link(page, name) {
  return `#${page}/${encodeURIComponent(name)}`;
}

/**
 * Shows a message in the corner for a while.
 * @param {string} text
 * @param {"bad" | "info"} style
 */
export function toast(text, style = "bad") {
  const note = h(`div.notice.${style}`, {}, text);
  note.onclick = () => note.remove();
  byId("toasts").append(note);
  setTimeout(() => note.remove(), TOAST_MS[style]);
}

/**
 * Makes a button that is disabled while its action runs, and shows the action's failure.
 * @param {string} label
 * @param {() => unknown} action
 * @param {"" | "primary" | "danger"} style
 */
export function button(label, action, style = "") {
  const element = h(`button.${style}`, { type: "button" }, label);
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

/**
 * @param {string} label
 * @param {HTMLElement} input
 */
export function field(label, input) {
  return h("label", {}, label, input);
}

/**
 * Makes a drop-down list.
 * @param {string} name
 * @param {string[][]} options The value and the label of each.
 */
export function choice(name, options) {
  const entries = options.map(([value, label]) => h("option", { value }, label));
  return h("select", { name }, entries);
}

/**
 * @param {string[]} header
 * @param {HTMLTableRowElement[]} rows
 */
export function table(header, rows) {
  const headings = header.map((text) => h("th", {}, text));
  const head = h("thead", {}, h("tr", {}, headings));
  return h("div.scroll", {}, h("table", {}, head, h("tbody", {}, rows)));
}

/** @param {Content[]} values One for each cell. */
export function tableRow(values, className = "") {
  const cells = values.map((value) => h("td", {}, value));
  return h("tr", { className }, cells);
}

/**
 * Opens a form in a dialog. It stays open, with all that was typed, until `submit` succeeds.
 * @param {string} title
 * @param {Content} content
 * @param {string} verb The label of the button that submits it.
 * @param {() => unknown} submit
 * @param {{ style?: "primary" | "danger", size?: "small" | "wide" }} look
 * @returns {Promise<boolean>} Whether it was submitted rather than cancelled.
 */
export function ask(title, content, verb, submit, { style = "primary", size = "small" } = {}) {
  const dialog = h(`dialog.${size}`);
  const fault = h("div.notice.bad");
  const confirm = h(`button.${style}`, {}, verb);
  const cancel = button(t("cancel"), () => dialog.close());
  const actions = h("div.row", {}, cancel, confirm);
  const form = h("form", { autocomplete: "off" }, h("h2", {}, title), content, fault, actions);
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
  dialog.append(form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    };
  });
}

/** @param {number} milliseconds */
export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/**
 * Runs `work` again and again while the element is on the page, never two at once.
 * @param {Element} element
 * @param {number} milliseconds The pause between two runs.
 * @param {() => Promise<void>} work
 */
export async function whileShown(element, milliseconds, work) {
  await Promise.resolve(); // Lets the caller put the element on the page first.
  while (element.isConnected) {
    if (!document.hidden) await work().catch((error) => console.warn(error));
    await sleep(milliseconds);
  }
}
