// The frame around the pages: language, operator, the service's status, and which page is shown.

import { get, hasStatus, NEEDS_SECRET, post } from "./api.js";
import { campaignPage, campaignsPage } from "./campaign.js";
import { acknowledgement, labPage } from "./lab.js";
import { rigPage } from "./rig.js";
import { latestStatus, state } from "./state.js";
import { ask, button, byId, field, h, show, sleep } from "./ui.js";
import { t } from "./words.js";

/** @type {Record<string, Page>} By the first part of the address after #. */
const PAGES = { rig: rigPage, campaign: campaignPage, campaigns: campaignsPage };
const POLL_MS = 500;
const TIMEOUT_TICKS = 8;

/** @type {(() => void) | undefined} */
let updatePage;
let isFrameDrawn = false;

function languageButton() {
  const [language, label] = state.language === "en" ? ["ru", "Русский"] : ["en", "English"];
  return button(label, () => {
    localStorage.language = language;
    location.reload();
  });
}

function drawTopBar() {
  const { lab } = latestStatus();
  const operator = h("input", { id: "operator", placeholder: t("operator"), ariaLabel: t("operator") });
  operator.value = localStorage.operator ?? "";
  operator.oninput = () => {
    localStorage.operator = operator.value.trim();
  };
  byId("top").replaceChildren(
    h("b", {}, lab),
    h("a", { href: "#" }, t("rigs")),
    h("a", { href: "#campaigns" }, t("campaigns")),
    h("span.grow"),
    operator,
    languageButton(),
  );
  document.title = `${lab} · rigdaq`;
}

/**
 * Returns a sentence for each fault that belongs to no one rig.
 * @param {Status} status
 */
function faultsOf(status) {
  const faults = [];
  for (const [name, { fault }] of Object.entries(status.instruments)) {
    if (fault) faults.push(`${name}: ${fault}`);
  }
  for (const [name, { fault }] of Object.entries(status.reports)) {
    if (fault) faults.push(t("report_failed", { name, fault }));
  }
  for (const part of [status.journal, status.influxdb, status.webhook]) {
    if (part?.fault) faults.push(part.fault);
  }
  return [...faults, ...status.alarms];
}

/** @param {{ isOffline: boolean }} connection */
function drawBanners({ isOffline }) {
  const { status } = state;
  const alarms = status?.unacknowledged ?? [];
  const faults = status ? faultsOf(status) : [];
  document.body.classList.toggle("offline", isOffline);
  show(byId("banners"), [isOffline, faults, alarms], () => [
    isOffline && h("div.notice.bad.prompt", {}, t("offline")),
    status?.simulated && h("div.notice.info", {}, t("simulated")),
    faults.map((text) => h("div.notice.bad", {}, text)),
    acknowledgement("", alarms),
  ]);
}

/** Opens the page that the address names, such as #rig/urs20. */
function openPage() {
  const [name, ...rest] = location.hash.slice(1).split("/");
  const fill = Object.hasOwn(PAGES, name) ? PAGES[name] : labPage;
  // A new element, so that the old page's `whileShown` loops end.
  const page = h("main", { id: "page" });
  byId("page").replaceWith(page);
  updatePage = fill(page, decodeURIComponent(rest.join("/")));
  updatePage?.();
}

/** The timeout is counted in ticks, so that a pause of this page is not taken for the service's silence. */
function fetchStatus() {
  const controller = new AbortController();
  let ticks = 0;
  const timer = setInterval(() => {
    ticks += 1;
    if (ticks >= TIMEOUT_TICKS) controller.abort();
  }, POLL_MS);
  return get("status", {}, { signal: controller.signal }).finally(() => clearInterval(timer));
}

function signIn() {
  const secret = h("input", { type: "password", name: "secret", required: true });
  const submit = () => post("login", { secret: secret.value });
  return ask(t("sign_in"), field(t("secret"), secret), t("go_on"), submit);
}

async function poll() {
  try {
    state.status = await fetchStatus();
  } catch (error) {
    drawBanners({ isOffline: true });
    if (hasStatus(error, NEEDS_SECRET)) await signIn();
    return;
  }
  drawBanners({ isOffline: false });
  if (isFrameDrawn) {
    updatePage?.();
    return;
  }
  drawTopBar();
  addEventListener("hashchange", openPage);
  openPage();
  isFrameDrawn = true;
}

const catalogue = await get("words");
state.language = catalogue.language;
state.words = catalogue.words;
document.documentElement.lang = state.language;
while (true) {
  try {
    await poll();
  } catch (error) {
    // A page that cannot be drawn must not go on looking fresh.
    console.error(error);
    drawBanners({ isOffline: true });
  }
  await sleep(POLL_MS);
}
