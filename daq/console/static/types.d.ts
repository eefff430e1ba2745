// The types that the scripts' JSDoc names: the parts of the service's answers that the console reads,
// and a few helpers. /openapi.json describes the answers in full. No browser loads this file.

/** What an element may hold. Lists are flattened, and false, null, undefined and "" are left out. */
type Content = Node | string | number | false | null | undefined | Content[];

type ElementNamed<Tag> = Tag extends keyof HTMLElementTagNameMap ? HTMLElementTagNameMap[Tag] : HTMLElement;

/** The element that a selector such as "div.notice.bad" makes. */
type ElementOf<Selector> = Selector extends `${infer Tag}.${string}`
  ? ElementNamed<Tag>
  : ElementNamed<Selector>;

type QueryValue = string | number | null | undefined;
type Query = Record<string, QueryValue | QueryValue[]>;

/** Fills `page`. It may return a function, which is then called after each new status. */
type Page = (page: HTMLElement, name: string) => (() => void) | undefined;

interface Alarm {
  time_ns: number;
  text: string;
}

interface Doubt {
  code: string;
  text: string;
}

interface Motion {
  state: "running" | "standing" | "running_without_test" | "unknown";
  since_ns: number;
  /** What a test that starts now could count as its own. */
  cycles_without_test: number;
  text: string;
}

interface TestSummary {
  id: number;
  campaign: string;
  specimen: string;
  ended: string | null;
  outcome: string | null;
  reason: string | null;
  doubts: Doubt[];
}

interface Reading {
  value: number | null;
  unit: string;
  quality: string;
  stale: boolean;
}

interface ProcedureStatus {
  state: string;
  step: number;
  steps: number;
  prompt?: string | null;
  prompt_ru?: string | null;
}

/** Each kind of rig gives the figures that it has. */
interface RunningTest extends TestSummary {
  progress: string;
  procedure?: ProcedureStatus | null;
  cycles?: number | null;
  points?: number | null;
  hours?: number | null;
  /** How much of the test is done, from 0 to 1. */
  share?: number | null;
  seconds_left?: number | null;
}

interface RigStatus {
  kind: string;
  test: RunningTest | null;
  channels: Record<string, Reading>;
  /** Null without a stop relay. */
  machine: { stopped_for: string | null } | null;
  /** Null for a kind of rig that does not tell. */
  motion: Motion | null;
  making_safe: boolean;
  alarms: string[];
  unacknowledged: Alarm[];
}

interface MayFail {
  fault: string | null;
}

interface Status {
  lab: string;
  simulated: boolean;
  rigs: Record<string, RigStatus>;
  instruments: Record<string, MayFail>;
  reports: Record<string, MayFail>;
  journal: MayFail;
  influxdb: (MayFail & { blocks_behind: number }) | null;
  webhook: MayFail | null;
  alarms: string[];
  unacknowledged: Alarm[];
}

/** A test's condition, in a form or a table. */
interface Condition {
  name: string;
  /** The code of its wording in the catalogue, such as "field.stress". */
  label: string;
  unit?: string | null;
}

interface FormField extends Condition {
  required?: boolean;
  /** Only a condition that is a word has them. With an empty list, it may be any word. */
  choices?: string[] | null;
}

interface StartForm {
  campaigns: string[];
  campaign: string;
  specimen: string;
  fields: FormField[];
  values: Record<string, string | number>;
  /** The condition that the campaign's advice fills in, if this kind of rig gets advice. */
  advised?: string | null;
  procedures: { name: string; description: string; values: Record<string, string | number> }[];
  outcomes: string[];
  /** The channels that can be tared and calibrated. */
  signals: string[];
}

interface CampaignTest extends TestSummary {
  /** Empty for an imported result. */
  rig: string;
  conditions: Record<string, number>;
  cycles: number | null;
  per_cycle: boolean;
  /** Why it is left out of the fit, or empty. */
  excluded: string;
}

interface Campaign {
  /** Rises whenever the campaign's results change. */
  changes: number;
  tests: CampaignTest[];
  /** By condition, the main ones first. */
  units: Record<string, string>;
  labels: Record<string, string>;
}

type ReportPart =
  | { kind: "formula" | "paragraph" | "warning"; text: string }
  | { kind: "highlights"; entries: { label: string; value: string; note: string }[] }
  | { kind: "figure"; svg: string; caption: string };

interface CampaignResult {
  parts: ReportPart[];
  warnings: ReportPart[];
  /** Beside its text, it has the advised value under the condition's name. */
  advice?: { text: string; [condition: string]: string | number } | null;
}

/** The answer of each route under /api that is read with `get`. */
interface Answers {
  words: { language: string; words: Record<string, string> };
  status: Status;
  events: { time_ns: number; kind: string; text: string }[];
  form: StartForm;
  load: Record<string, [value: number, unit: string]>;
  reading: { reading: number };
  plots: {
    start_ms: number;
    end_ms: number;
    plots: { channel: string; unit: string; traces: { seconds: number[]; values: (number | null)[] }[] }[];
  };
  waveform: { seconds: number[]; channels: Record<string, (number | null)[]> } | null;
  campaigns: { campaigns: { name: string; kind: string; tests: number }[]; kinds: string[] };
  campaign: Campaign;
  "campaign/result": CampaignResult;
  "test/last": TestSummary | null;
  import: { text: string; read: string[] };
}

interface Plot {
  /** Tells the plot from the others of its panel. */
  key: string;
  title: string;
  traces: { x: unknown[]; y: unknown[] }[];
  layout?: object;
}

interface Window {
  /** There once plots.js has loaded it. */
  Plotly?: {
    react(element: HTMLElement, traces: object[], layout: object, config: object): unknown;
    purge(element: HTMLElement): void;
  };
}
