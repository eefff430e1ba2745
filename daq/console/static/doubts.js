// A test's doubts, and what a person can do about them: settle them, or reopen the test.

import { get } from "./api.js";
import { change } from "./changes.js";
import { ask, button, field, h, link, show, whileShown } from "./ui.js";
import { t, word } from "./words.js";

/** @param {{ doubts: Doubt[] }} test */
export function doubtNotices({ doubts }) {
  return doubts.map(({ text }) => h("div.notice.doubt", {}, t("doubt", { text })));
}

/**
 * Makes a button that asks for a reason, and then posts it with the test's id.
 * @param {"settle" | "reopen"} action The route, and the key of its words.
 * @param {TestSummary} test
 * @param {string} question
 */
function reasonButton(action, test, question) {
  return button(t(action), () => {
    const reason = h("input", { name: "reason", required: true });
    const meaning = h("p", {}, t(`${action}_meaning`, { specimen: test.specimen }));
    const submit = () => change(action, { test: test.id, reason: reason.value });
    return ask(t(action), [doubtNotices(test), meaning, field(question, reason)], t("apply"), submit);
  });
}

/**
 * Returns null unless the test has ended and is in doubt.
 * @param {TestSummary} test
 */
export function settleButton(test) {
  if (!test.ended || test.doubts.length === 0) return null;
  return reasonButton("settle", test, t("finding"));
}

/** @param {TestSummary} test */
function lastTestLines(test) {
  const campaign = h("a", { href: link("campaign", test.campaign) }, test.campaign);
  const outcome = word("outcome", test.outcome ?? "");
  return [
    h("h2", {}, t("last_test")),
    h("p", {}, h("b", {}, test.specimen), " · ", campaign, ` · ${outcome} (${test.reason})`),
    doubtNotices(test),
    h("div.row", {}, reasonButton("reopen", test, t("reason")), settleButton(test)),
  ];
}

/**
 * Makes the panel of the rig's last test. It is hidden while a test runs.
 * @param {string} rig
 */
export function lastTestPanel(rig) {
  const panel = h("section.panel.last-test", { hidden: true });
  whileShown(panel, 1000, async () => {
    const test = await get("test/last", { rig });
    panel.hidden = !test?.ended;
    show(panel, test, () => test?.ended && lastTestLines(test));
  });
  return panel;
}
