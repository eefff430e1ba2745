// The list of campaigns, and one campaign: its specimens, its fit, downloads and uploads.

import { ask, button, cells, change, choice, download, explain, field, get, h, knowOperator, link, number, show, t, table, titled, toast, whileShown } from "./ui.js";

const MOST_CONDITIONS = 2;

// `target` gives the campaign, and for a new one its kind.
function dropZone(target, fields = [], done = () => {}) {
  const picker = h("input", { type: "file", ariaLabel: t("import") }), said = h("div.notice");
  const decimal = choice("decimal", [["", t("by_itself")], ["comma", "1,5"], ["point", "1.5"]]);
  const dates = choice("dates", [["", t("by_itself")], ["day-first", "31/12"], ["month-first", "12/31"]]);
  // Each is named after the command line's flag, as refusals name those.
  const examples = { where: "R=-1; series=A", pool: "series", sheet: "", column: "stress=Sa; cycles=Nf", unit: "stress=ksi", constant: "temperature=60", area: "", gauge_length: "", floor: "", encoding: "cp1251" };
  const inputs = Object.entries(examples).map(([name, placeholder]) => h("input", { name, placeholder }));
  const options = h("div.fields", {}, inputs.map((input) => field(t(`read_${input.name}`), input)), field(t("read_decimal"), decimal), field(t("read_dates"), dates));
  const more = h("details", {}, h("summary", {}, t("more")), options);
  const upload = async (file) => {
    said.className = "notice info";
    said.textContent = t("working");
    try {
      await knowOperator();
      const query = { ...target(), name: file.name, decimal: decimal.value, dates: dates.value, ...Object.fromEntries(inputs.map((input) => [input.name, input.value.split(";").map((text) => text.trim())])) };
      const { text, read } = await get("import", query, { method: "POST", body: file });
      said.textContent = [text, ...read].join("\n");
      done(text);
    } catch (error) {
      said.className = "notice bad";
      said.textContent = explain(error);
      // The reader's question is answered in one of those fields.
      more.open ||= said.textContent.includes("--");
    }
    picker.value = "";
  };
  picker.onchange = () => picker.files[0] && upload(picker.files[0]);
  const zone = h("section.panel.drop", {}, h("h2", {}, t("import")), h("p", {}, t("import_meaning")), fields,
    h("div.row", {}, button(t("choose_file"), () => picker.click())), Object.assign(picker, { hidden: true }),
    more, said);
  zone.ondragover = (event) => (event.preventDefault(), zone.classList.add("over"));
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = (event) => (event.preventDefault(), zone.classList.remove("over"), upload(event.dataTransfer.files[0]));
  return zone;
}

export function campaignsPage(page) {
  const list = h("section.panel"), name = h("input", { name: "campaign" }), kind = h("select", { name: "kind" });
  whileShown(list, 2000, async () => {
    const { campaigns, kinds } = await get("campaigns");
    show(kind, kinds, () => kinds.map((value) => h("option", { value }, t(`rig_kind.${value}`))));
    const row = (one) => cells([h("a", { href: link("campaign", one.name) }, one.name), t(`rig_kind.${one.kind}`), one.tests]);
    show(list, campaigns, () => campaigns.length ? table([t("campaign"), t("kind"), t("finished")], campaigns.map(row)) : t("no_campaigns"));
  });
  const opened = (text) => (toast(text, "info"), (location.hash = link("campaign", name.value.trim())));
  const fields = h("div.fields", {}, field(t("campaign"), name), field(t("kind"), kind));
  page.append(h("h1", {}, t("campaigns")), list, dropZone(() => ({ campaign: name.value.trim(), kind: kind.value }), fields, opened));
}

function exclusion(test) {
  if (test.excluded) return button(t("include"), () => change("exclude", { test: test.id, undo: true }));
  const reason = h("input", { name: "reason", required: true });
  const content = [h("p", {}, t("exclude_meaning", test)), field(t("reason"), reason)];
  return button(t("exclude"), () => ask(t("exclude"), content, t("apply"), () => change("exclude", { test: test.id, reason: reason.value })));
}

function specimens({ tests, units, kind }) {
  const names = Object.keys(units).filter((name) => tests.some((test) => name in test.conditions)).slice(0, kind === "fatigue" ? 1 : MOST_CONDITIONS);
  const file = (test, what) => button(t(`file_${what}`), () => download("test/file", { test: test.id, what }));
  const row = (test) => cells([
    test.specimen,
    ...names.map((name) => number(test.conditions[name])),
    ...(kind === "fatigue" ? [number(test.cycles, 1)] : []),
    [test.outcome ? t(`outcome.${test.outcome}`) : t("state_running"), test.excluded && h("div.muted", {}, t("excluded", test))],
    h("div.row.tight", {}, test.ended && [test.rig && [file(test, "report"), file(test, "readings"), test.per_cycle && file(test, "cycles")], test.outcome !== "invalid" && exclusion(test)]),
  ], test.excluded || test.outcome === "invalid" ? "excluded" : "");
  const header = [t("specimen"), ...names.map((name) => titled(name, units[name], kind)), ...(kind === "fatigue" ? [t("cycles")] : []), t("outcome"), ""];
  return table(header, tests.map(row));
}

const formula = (text) => text.split(/\^\((.*?)\)/).map((piece, at) => (at % 2 ? h("sup", {}, piece) : piece));

const PARTS = {
  formula: (part) => h("p.formula", {}, formula(part.text)),
  paragraph: (part) => h("p", {}, part.text),
  warning: (part) => h("div.notice", {}, part.text),
  highlights: (part) => h("div.row", {}, part.entries.map((one) => h("div.highlight", {}, one.label, h("b", {}, one.value), h("span.muted", {}, one.note)))),
  figure: (part) => h("figure", {}, h("img", { src: `data:image/svg+xml,${encodeURIComponent(part.svg)}`, alt: part.caption }), h("figcaption.muted", {}, part.caption)),
};

export function campaignPage(page, name) {
  const list = h("div"), result = h("section.panel", {}, t("working"));
  let changes;
  whileShown(list, 1000, async () => {
    const campaign = await get("campaign", { name }).catch((error) => (error.status === 400 && (location.hash = "campaigns"), Promise.reject(error)));
    changes = campaign.changes;
    show(list, campaign.tests, () => specimens(campaign));
  });
  whileShown(result, 300, async () => {
    const wanted = changes;
    if (wanted === undefined || result.shown === JSON.stringify(wanted)) return;
    result.style.opacity = 0.4;
    const found = await get("campaign/result", { name }).catch((error) => (error.status === 400 ? { parts: [], warnings: [{ kind: "warning", text: error.message }] } : Promise.reject(error)));
    result.style.opacity = 1;
    show(result, wanted, () => [[...found.parts, ...found.warnings].map((part) => PARTS[part.kind](part)), found.advice && h("div.notice.info", {}, found.advice.text)]);
  });
  const file = (ending, label, kind) => button(label, () => download("campaign/file", { name, ending }), kind);
  page.append(
    h("div.row", {}, h("h1.grow", {}, name), file("pdf", t("report_pdf"), "primary"), file("html", "HTML"), file("csv", "CSV"), file("xlsx", "XLSX"), file("parquet", "Parquet")),
    h("div.columns", {}, result, h("div.stack", {}, h("section.panel", {}, h("h2", {}, t("specimens")), list), dropZone(() => ({ campaign: name })))),
  );
}
