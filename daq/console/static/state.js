// What all pages share.

export const state = {
  /** @type {string} The reader's choice, until the service has confirmed it or named the lab's. */
  language: localStorage.language ?? "",
  /** @type {Record<string, string>} The console's part of the catalogue, by "section.key". */
  words: {},
  /** @type {Status | null} */
  status: null,
};

/** Returns the service's latest status. No page is drawn before there is one. */
export function latestStatus() {
  if (!state.status) throw new Error("There is no status yet.");
  return state.status;
}
