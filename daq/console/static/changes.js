// Changing something in the lab. The service logs every change under its operator's name.

import { post, Refusal } from "./api.js";
import { ask, byId, field, h, toast } from "./ui.js";
import { t } from "./words.js";

/**
 * Asks for the operator's name, unless this browser has it.
 * @throws {Refusal} If none is given.
 */
export async function requireOperator() {
  if (localStorage.operator) return;
  const name = h("input", { required: true, name: "operator" });
  const isGiven = await ask(t("who"), field(t("operator"), name), t("go_on"), () => {
    localStorage.operator = name.value.trim();
    /** @type {HTMLInputElement} */ (byId("operator")).value = localStorage.operator;
  });
  if (!isGiven) throw new Refusal(t("needs_operator"));
}

/**
 * Posts a change, and shows what the service says about it.
 * @param {string} route
 * @param {object} body
 */
export async function change(route, body) {
  await requireOperator();
  const answer = await post(route, body);
  if (answer.text) toast(answer.text, "info");
  for (const warning of answer.warnings ?? []) toast(warning);
}
