/** Puts the view for the address on the screen, and brings it up to date in place. */
import { forgetAnswers, get, Refusal, type Status } from "./api.js";
import { element, nodesOf } from "./dom.js";
import { healthBadge } from "./health.js";
import { Idiomorph } from "./idiomorph.js";
import { badge, notice, type View } from "./parts.js";
import { faultView, viewFor, viewName } from "./views/index.js";
import { exactly } from "./words.js";

const main = document.querySelector("main")!;
const [health, offline] = [document.querySelector("#health")!, document.querySelector("#offline")!];

/** These change between two refreshes. All other answers hold until the status shows a change. */
const CHANGING = /^(status|routers|repositories|watch|incidents|bgp)\b/;

let latest = 0;
/** Set until the view for a new address is on the screen. */
let arrival: { byLink: boolean } | undefined;
let lastState = "";
let lastAnswerAt = 0;

async function currentStatus(): Promise<Status> {
  const status = await get("status");
  const state = JSON.stringify([status.table, status.lastRefresh, status.health, status.slurm]);
  if (state !== lastState) forgetAnswers(/^(?!status)/);
  lastState = state;
  return status;
}

function showFrame(status: Status | undefined, parameters: URLSearchParams): void {
  const state = status ? healthBadge(status) : badge("bad", "no answer");
  if (health.textContent !== state.textContent) health.replaceChildren(state);
  const shown: Record<string, boolean | undefined> = {
    network: status && status.networks.length > 0,
    plan: status?.liveRoutes,
    "what-if": status?.liveRoutes,
    exceptions: status && status.slurm.files.length > 0,
  };
  for (const link of document.querySelectorAll<HTMLAnchorElement>("nav a")) {
    const name = viewName(new URLSearchParams(link.search));
    link.ariaCurrent = name === viewName(parameters) ? "page" : null;
    link.hidden = !(shown[name ?? ""] ?? !link.hidden);
  }
}

/** Changes only what differs, so that focus, scrolling, a selection and typed text all stay. */
function morph({ content }: View): void {
  const focused = document.activeElement;
  const card = focused?.closest("section");
  Idiomorph.morph(main, [...element("div", "", content).childNodes], {
    morphStyle: "innerHTML",
    callbacks: { beforeNodeMorphed: (node) => !isControl(node) },
  });
  if (!(focused instanceof HTMLElement) || document.activeElement === focused) return;
  (focused.isConnected ? focused : card)?.focus({ preventScroll: true });
}

const isControl = (node: Node): boolean => ["INPUT", "SELECT", "TEXTAREA"].includes(node.nodeName);

/** The cache itself says why it refuses. A failed request, or a proxy's error, is no answer. */
const isSilence = (error: unknown): boolean =>
  !(error instanceof Refusal) || [502, 504].includes(error.status);

function showSilence(isSilent: boolean): void {
  main.classList.toggle("stale", isSilent);
  if (isSilent === offline.hasChildNodes()) return;
  const text = `The cache does not answer. What follows is from ${exactly(lastAnswerAt)}, and may no longer hold.`;
  offline.replaceChildren(...nodesOf(isSilent && notice("bad", text)));
}

function showTop(): void {
  scrollTo(0, 0);
  main.querySelector("h1")?.focus({ preventScroll: true });
}

export async function draw(): Promise<void> {
  const mine = ++latest;
  const parameters = new URLSearchParams(location.search);
  let status: Status | undefined;
  let view: View | undefined;
  try {
    status = await currentStatus();
    view = await viewFor(parameters, status);
    lastAnswerAt = Math.floor(Date.now() / 1000);
  } catch (error) {
    lastState = "";
    if (lastAnswerAt === 0 || !isSilence(error)) view = await faultView(error, status);
  }
  // A slow answer must not replace that of a later search.
  if (mine !== latest) return;
  showFrame(view && status, parameters);
  showSilence(!view);
  if (!view) return;
  document.title = `${view.title} · Pathlet`;
  if (arrival) main.replaceChildren(...nodesOf(view.content));
  else morph(view);
  main.ariaBusy = "false";
  if (arrival?.byLink) showTop();
  arrival = undefined;
}

export function drawNewAddress(byLink: boolean): Promise<void> {
  arrival = { byLink };
  lastAnswerAt = 0;
  main.ariaBusy = "true";
  forgetAnswers();
  return draw();
}

export function drawNews(): Promise<void> {
  forgetAnswers(CHANGING);
  return draw();
}
