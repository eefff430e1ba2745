// The frame around the pages: language, operator, the service's status, and which page is shown.

import { campaignPage, campaignsPage } from "./campaign.js";
import { acknowledgement, labPage } from "./lab.js";
import { rigPage } from "./rig.js";
import { ask, button, field, get, h, send, show, state, t } from "./ui.js";

const PAGES = { rig: rigPage, campaign: campaignPage, campaigns: campaignsPage };
const POLL_MS = 500, PATIENCE_TICKS = 8;
let update = null;

function drawTop() {
  const operator = h("input", { id: "operator", placeholder: t("operator"), ariaLabel: t("operator"), value: localStorage.operator ?? "" });
  operator.oninput = () => (localStorage.operator = operator.value.trim());
  const other = state.language === "en" ? ["ru", "Русский"] : ["en", "English"];
  document.querySelector("#top").replaceChildren(
    h("b", {}, state.status.lab),
    h("a", { href: "#" }, t("rigs")),
    h("a", { href: "#campaigns" }, t("campaigns")),
    h("span.grow"),
    operator,
    button(other[1], () => {
      localStorage.language = other[0];
      location.reload();
    }),
  );
  document.title = `${state.status.lab} · rigdaq`;
}

function drawBanners(isOffline) {
  const { status } = state, alarms = status?.unacknowledged ?? [];
  const faults = !status ? [] : [
    ...Object.entries(status.instruments).map(([name, { fault }]) => fault && `${name}: ${fault}`),
    ...Object.entries(status.reports).map(([name, { fault }]) => fault && t("report_failed", { name, fault })),
    status.journal.fault, status.influxdb?.fault, status.webhook?.fault, ...status.alarms,
  ].filter(Boolean);
  document.body.classList.toggle("offline", isOffline);
  show(document.querySelector("#banners"), [isOffline, faults, alarms], () => [
    isOffline && h("div.notice.bad.prompt", {}, t("offline")),
    status?.simulated && h("div.notice.info", {}, t("simulated")),
    faults.map((text) => h("div.notice.bad", {}, text)),
    acknowledgement("", alarms),
  ]);
}

function route() {
  const [name, ...rest] = location.hash.slice(1).split("/"), page = h("main", { id: "page" });
  document.querySelector("#page").replaceWith(page);
  update = (Object.hasOwn(PAGES, name) ? PAGES[name] : labPage)(page, decodeURIComponent(rest.join("/"))) ?? (() => {});
  update();
}

// The wait is counted in ticks, so that a pause of this page is not taken for the service's silence.
function askStatus() {
  const waiting = new AbortController();
  let ticks = 0;
  const timer = setInterval(() => ++ticks >= PATIENCE_TICKS && waiting.abort(), POLL_MS);
  return get("status", {}, { signal: waiting.signal }).finally(() => clearInterval(timer));
}

async function poll() {
  try {
    state.status = await askStatus();
  } catch (error) {
    drawBanners(true);
    const secret = h("input", { type: "password", name: "secret", required: true });
    if (error.status === 401) await ask(t("sign_in"), [field(t("secret"), secret)], t("go_on"), () => send("login", { secret: secret.value }));
    return;
  }
  drawBanners(false);
  if (update) return update();
  drawTop();
  addEventListener("hashchange", route);
  route();
}

Object.assign(state, await get("words"));
document.documentElement.lang = state.language;
for (;;) {
  // A page that cannot be drawn must not go on looking fresh.
  await poll().catch((error) => (console.error(error), drawBanners(true)));
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
