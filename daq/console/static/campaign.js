// The list of campaigns, and one campaign: its specimens, its fit and its files.

import { BAD_INPUT, explain, get, hasStatus } from "./api.js";
import { change } from "./changes.js";
import { doubtNotices, settleButton } from "./doubts.js";
import { download, uploadPanel } from "./files.js";
import { ask, button, field, h, isShowing, link, show, table, tableRow, toast, whileShown } from "./ui.js";
import { conditionTitle, number, t, word } from "./words.js";

// The labels of the downloads beside the PDF, by their files' endings.
const OTHER_FILES = { html: "HTML", csv: "CSV", xlsx: "XLSX", parquet: "Parquet" };

/** @param {Answers["campaigns"]["campaigns"]} campaigns */
function campaignsTable(campaigns) {
  if (campaigns.length === 0) return t("no_campaigns");
  const rows = campaigns.map(({ name, kind, tests }) =>
    tableRow([h("a", { href: link("campaign", name) }, name), word("rig_kind", kind), tests]),
  );
  return table([t("campaign"), t("kind"), t("finished")], rows);
}

/** @type {Page} */
export function campaignsPage(page) {
  const list = h("section.panel");
  const name = h("input", { name: "campaign" });
  const kind = h("select", { name: "kind" });
  whileShown(list, 2000, async () => {
    const { campaigns, kinds } = await get("campaigns");
    show(kind, kinds, () => kinds.map((value) => h("option", { value }, word("rig_kind", value))));
    show(list, campaigns, () => campaignsTable(campaigns));
  });
  const fields = h("div.fields", {}, field(t("campaign"), name), field(t("kind"), kind));
  const target = () => ({ campaign: name.value.trim(), kind: kind.value });
  const upload = uploadPanel(target, fields, (text) => {
    toast(text, "info");
    location.hash = link("campaign", name.value.trim());
  });
  page.append(h("h1", {}, t("campaigns")), list, upload);
  return undefined;
}

/** @param {CampaignTest} test */
function exclusionButton(test) {
  if (test.excluded) return button(t("include"), () => change("exclude", { test: test.id, undo: true }));
  const reason = h("input", { name: "reason", required: true });
  const content = [h("p", {}, t("exclude_meaning", { specimen: test.specimen })), field(t("reason"), reason)];
  const submit = () => change("exclude", { test: test.id, reason: reason.value });
  return button(t("exclude"), () => ask(t("exclude"), content, t("apply"), submit));
}

/** @param {CampaignTest} test */
function specimenButtons(test) {
  if (!test.ended) return [];
  const files = [];
  if (test.rig) files.push("report", "readings");
  if (test.rig && test.per_cycle) files.push("cycles");
  const buttons = files.map((what) =>
    button(t(`file_${what}`), () => download("test/file", { test: test.id, what })),
  );
  if (test.outcome !== "invalid") buttons.push(exclusionButton(test));
  return buttons;
}

/** @param {CampaignTest} test */
function outcomeCell({ outcome, excluded }) {
  const text = outcome ? word("outcome", outcome) : t("state_running");
  return [text, excluded && h("div.muted", {}, t("excluded", { excluded }))];
}

/** @param {Campaign} campaign */
function specimensTable({ tests, units, labels }) {
  const hasCycles = tests.some((test) => test.cycles !== null);
  // There is room for two numbers: the main conditions, or the first of them and the cycles.
  const columns = Object.keys(units)
    .filter((name) => tests.some((test) => name in test.conditions))
    .slice(0, hasCycles ? 1 : 2)
    .map((name) => ({ name, label: labels[name], unit: units[name] }));
  const header = [t("specimen"), ...columns.map(conditionTitle)];
  if (hasCycles) header.push(t("cycles"));
  const rows = tests.flatMap((test) => {
    const texts = [test.specimen, ...columns.map(({ name }) => number(test.conditions[name]))];
    if (hasCycles) texts.push(number(test.cycles, 1));
    const buttons = h("div.row.tight", {}, specimenButtons(test));
    const isLeftOut = test.excluded || test.outcome === "invalid";
    const row = tableRow([...texts, outcomeCell(test), buttons], isLeftOut ? "excluded" : "");
    if (test.doubts.length === 0) return [row];
    row.classList.add("doubted");
    const doubts = h("td", { colSpan: row.cells.length }, doubtNotices(test), settleButton(test));
    return [row, h("tr", {}, doubts)];
  });
  return table([...header, t("outcome"), ""], rows);
}

/**
 * Raises each exponent that is written as ^(…).
 * @param {string} text
 */
function formula(text) {
  // Splitting on a group puts what it captured at the odd places.
  return text.split(/\^\((.*?)\)/).map((piece, at) => (at % 2 === 1 ? h("sup", {}, piece) : piece));
}

/** @param {ReportPart} part */
function reportPart(part) {
  switch (part.kind) {
    case "formula":
      return h("p.formula", {}, formula(part.text));
    case "paragraph":
      return h("p", {}, part.text);
    case "warning":
      return h("div.notice", {}, part.text);
    case "highlights": {
      const boxes = part.entries.map(({ label, value, note }) =>
        h("div.highlight", {}, label, h("b", {}, value), h("span.muted", {}, note)),
      );
      return h("div.row", {}, boxes);
    }
    case "figure": {
      const image = h("img", {
        src: `data:image/svg+xml,${encodeURIComponent(part.svg)}`,
        alt: part.caption,
      });
      return h("figure", {}, image, h("figcaption.muted", {}, part.caption));
    }
    default:
      return null;
  }
}

/**
 * Returns the head of the campaign's report, or as a warning why there is none.
 * @param {string} name
 * @returns {Promise<CampaignResult>}
 */
async function fetchResult(name) {
  try {
    return await get("campaign/result", { name });
  } catch (error) {
    if (!hasStatus(error, BAD_INPUT)) throw error;
    return { parts: [], warnings: [{ kind: "warning", text: explain(error) }] };
  }
}

/** @param {string} name The campaign's. */
function downloadButtons(name) {
  /** @param {string} ending */
  const save = (ending) => download("campaign/file", { name, ending });
  return [
    button(t("report_pdf"), () => save("pdf"), "primary"),
    Object.entries(OTHER_FILES).map(([ending, label]) => button(label, () => save(ending))),
  ];
}

/** @type {Page} */
export function campaignPage(page, name) {
  const list = h("div");
  const result = h("section.panel", {}, t("working"));
  /** @type {number | undefined} */
  let latestChanges;
  whileShown(list, 1000, async () => {
    try {
      const campaign = await get("campaign", { name });
      latestChanges = campaign.changes;
      show(list, campaign.tests, () => specimensTable(campaign));
    } catch (error) {
      if (!hasStatus(error, BAD_INPUT)) throw error;
      location.hash = "campaigns"; // There is no such campaign.
    }
  });
  // A fit takes seconds, so it is asked for only when the campaign has changed.
  whileShown(result, 300, async () => {
    const changes = latestChanges;
    if (changes === undefined || isShowing(result, changes)) return;
    result.style.opacity = "0.4";
    const { parts, warnings, advice } = await fetchResult(name);
    result.style.opacity = "1";
    show(result, changes, () => [
      [...parts, ...warnings].map(reportPart),
      advice && h("div.notice.info", {}, advice.text),
    ]);
  });
  const specimens = h("section.panel", {}, h("h2", {}, t("specimens")), list);
  const upload = uploadPanel(() => ({ campaign: name }));
  page.append(
    h("div.row", {}, h("h1.grow", {}, name), downloadButtons(name)),
    h("div.columns", {}, result, h("div.stack", {}, specimens, upload)),
  );
  return undefined;
}
