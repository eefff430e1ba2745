// Words, numbers and times in the reader's language.

import { state } from "./state.js";

/**
 * Translates: returns a wording of the catalogue's section `console`, with its blanks filled.
 * @param {string} key
 * @param {Record<string, string | number>} values
 */
export function t(key, values = {}) {
  return word("console", key).replace(/\{(\w+)\}/g, (_blank, name) => String(values[name]));
}

/**
 * Returns the catalogue's word for a name. A lab's own name may have none, and is then shown as it is.
 * @param {"console" | "field" | "outcome" | "quality" | "rig_kind" | "unit" | "choice"} section
 * @param {string} name
 */
export function word(section, name) {
  return state.words[`${section}.${name}`] ?? name;
}

/**
 * Returns a heading such as "Stress, MPa".
 * @param {string} text
 * @param {string | null | undefined} unit
 */
export function withUnit(text, unit) {
  return unit ? `${text}, ${word("unit", unit)}` : text;
}

/** @param {Condition} condition */
export function conditionTitle({ name, label, unit }) {
  return withUnit(state.words[label] ?? name, unit);
}

/**
 * Rounds to significant digits, but never within the whole part.
 * @param {number | null | undefined} value
 */
export function number(value, digits = 4) {
  if (value === null || value === undefined) return "—";
  /** @type {Intl.NumberFormatOptions} */
  let options = { maximumSignificantDigits: digits };
  if (value !== 0 && Math.abs(value) < 1e-3) {
    options = { notation: "scientific", maximumSignificantDigits: 3 };
  } else if (Math.abs(value) >= 10 ** digits) {
    options = { maximumFractionDigits: 0 };
  }
  const text = value.toLocaleString(state.language, options);
  // In a lab that reads both languages, a comma between thousands could be taken for a decimal mark.
  return state.language === "en" ? text.replaceAll(",", "\u00a0") : text;
}

/**
 * @param {number} value
 * @param {string} unit
 */
export function quantity(value, unit, digits = 4) {
  return `${number(value, digits)} ${word("unit", unit)}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  const minutes = Math.ceil(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 48) return t("days", { days: Math.floor(hours / 24), hours: hours % 24 });
  if (hours > 0) return t("hours", { hours, minutes: minutes % 60 });
  return t("minutes", { minutes });
}

/**
 * Returns the local date and time.
 * @param {number} nanoseconds Since 1970.
 */
export function dateTime(nanoseconds) {
  // The Swedish locale writes dates as ISO 8601 does.
  return new Date(nanoseconds / 1e6).toLocaleString(state.language === "ru" ? "ru" : "sv");
}

/**
 * Returns an alarm's text with its times in local time. The service writes them in UTC.
 * @param {string} text
 */
export function withLocalTimes(text) {
  return text.replace(/\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ/g, (utc) => dateTime(Date.parse(utc) * 1e6));
}
