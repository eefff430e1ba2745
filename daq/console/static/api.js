// Requests to the service.

import { state } from "./state.js";
import { t } from "./words.js";

export const BAD_INPUT = 400;
export const NEEDS_SECRET = 401;

/** The service, or the console itself, has said no. The message says why, in the reader's language. */
export class Refusal extends Error {
  /** @param {string} message */
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {unknown} error
 * @param {number} status An HTTP status.
 */
export function hasStatus(error, status) {
  return error instanceof Refusal && error.status === status;
}

/**
 * Returns what to tell the reader about a failed request.
 * @param {unknown} error
 */
export function explain(error) {
  return error instanceof Refusal ? error.message : t("no_answer");
}

/**
 * Empty values are left out, and a list repeats its name.
 * @param {Query} query
 */
function queryString(query) {
  const parameters = new URLSearchParams();
  /** @type {Query} */
  const withLanguage = { ...query, lang: state.language };
  for (const [name, values] of Object.entries(withLanguage)) {
    for (const value of [values].flat()) {
      if (value || value === 0) parameters.append(name, String(value));
    }
  }
  return parameters.toString();
}

/** @param {Response} response */
async function refusalOf(response) {
  /** @type {{ detail: string | { loc: string[], msg: string }[] }} */
  const { detail } = await response.json().catch(() => ({ detail: response.statusText }));
  if (!Array.isArray(detail)) return new Refusal(detail, response.status);
  const lines = detail.map((fault) => `${fault.loc.at(-1)}: ${fault.msg}`);
  return new Refusal(lines.join("\n"), response.status);
}

/**
 * Sends a request in the reader's language and under the operator's name.
 * @param {string} route The path after /api/.
 * @param {Query} query
 * @param {RequestInit} options
 * @throws {Refusal} If the service answers with an error.
 */
export async function request(route, query = {}, options = {}) {
  const headers = { "X-Operator": encodeURIComponent(localStorage.operator ?? ""), ...options.headers };
  const response = await fetch(`api/${route}?${queryString(query)}`, { ...options, headers });
  if (!response.ok) throw await refusalOf(response);
  return response;
}

/**
 * Returns a route's answer.
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {Query} query
 * @param {RequestInit} options
 * @returns {Promise<Answers[Route]>}
 */
export async function get(route, query = {}, options = {}) {
  const response = await request(route, query, options);
  return response.json();
}

/**
 * Posts `body` as JSON.
 * @param {string} route
 * @param {object} body
 * @returns {Promise<{ text?: string, warnings?: string[] }>}
 */
export async function post(route, body) {
  const headers = { "Content-Type": "application/json" };
  const response = await request(route, {}, { method: "POST", body: JSON.stringify(body), headers });
  return response.json();
}
