// Downloading reports and tables, and uploading results from another machine.

import { explain, get, Refusal, request } from "./api.js";
import { requireOperator } from "./changes.js";
import { button, choice, field, h } from "./ui.js";
import { t } from "./words.js";

// The import's options that are typed, each with an example. Several values are parted by semicolons.
const TYPED_OPTIONS = {
  where: "R=-1; series=A",
  pool: "series",
  sheet: "",
  column: "stress=Sa; cycles=Nf",
  unit: "stress=ksi",
  constant: "temperature=60",
  area: "",
  gauge_length: "",
  floor: "",
  encoding: "cp1251",
};

/** @param {Response} response */
function fileNameOf(response) {
  const header = response.headers.get("Content-Disposition") ?? "";
  const encoded = header.match(/filename\*=utf-8''(.*)/);
  if (encoded) return decodeURIComponent(encoded[1]);
  return header.match(/filename="(.*)"/)?.[1] ?? "";
}

/**
 * Has the browser save a route's answer as a file.
 * @param {string} route
 * @param {Query} query
 */
export async function download(route, query) {
  const response = await request(route, query);
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download: fileNameOf(response) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Makes the folded fields that say how to read a file, and a function that returns their values. */
function readingOptions() {
  const typed = Object.entries(TYPED_OPTIONS).map(([name, placeholder]) => h("input", { name, placeholder }));
  const decimal = choice("decimal", [
    ["", t("by_itself")],
    ["comma", "1,5"],
    ["point", "1.5"],
  ]);
  const dates = choice("dates", [
    ["", t("by_itself")],
    ["day-first", "31/12"],
    ["month-first", "12/31"],
  ]);
  const inputs = [...typed, decimal, dates];
  // Each label names the command line's flag, as refusals do.
  const fields = inputs.map((input) => field(t(`read_${input.name}`), input));
  const element = h("details", {}, h("summary", {}, t("more")), h("div.fields", {}, fields));
  const values = () => {
    /** @type {Query} */
    const query = {};
    for (const input of inputs) query[input.name] = input.value.split(";").map((text) => text.trim());
    return query;
  };
  return { element, values };
}

/**
 * @param {HTMLElement} zone
 * @param {(file: File | undefined) => unknown} take
 */
function acceptDrops(zone, take) {
  zone.ondragover = (event) => {
    event.preventDefault();
    zone.classList.add("over");
  };
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    take(event.dataTransfer?.files[0]);
  };
}

/**
 * Makes the panel that adds a file's results to a campaign.
 * @param {() => Query} target Gives the campaign, and for a new one its kind.
 * @param {Content} fields Further fields to show.
 * @param {(text: string) => void} [onImported] Is given the service's sentence on what was added.
 */
export function uploadPanel(target, fields = null, onImported = undefined) {
  const picker = h("input", { type: "file", ariaLabel: t("import"), hidden: true });
  const notice = h("div.notice");
  const options = readingOptions();

  /** @param {File | undefined} file */
  async function upload(file) {
    if (!file) return;
    notice.className = "notice info";
    notice.textContent = t("working");
    try {
      await requireOperator();
      const query = { ...target(), name: file.name, ...options.values() };
      const { text, read } = await get("import", query, { method: "POST", body: file });
      notice.textContent = [text, ...read].join("\n");
      onImported?.(text);
    } catch (error) {
      notice.className = "notice bad";
      notice.textContent = explain(error);
      // When the service refuses a file, the remedy is most often one of these options.
      if (error instanceof Refusal && error.status) options.element.open = true;
    }
    picker.value = ""; // So that the same file can be chosen again.
  }

  picker.onchange = () => upload(picker.files?.[0]);
  const choose = button(t("choose_file"), () => picker.click());
  const heading = [h("h2", {}, t("import")), h("p", {}, t("import_meaning"))];
  const zone = h("section.panel.drop", {}, heading, fields, h("div.row", {}, choose), picker);
  zone.append(options.element, notice);
  acceptDrops(zone, upload);
  return zone;
}
