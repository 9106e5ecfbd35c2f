import type { Message } from '../../format/providers/provider.js';
import type {
  End,
  Header,
  Log,
  Notice,
  Refusal,
  Role,
  Span,
  Status,
  Step,
  Totals,
  Usage,
} from '../../format/trajectory/run.js';
import type { Json } from '../../platform/json.js';
import type { Panel } from '../analytics/panels/panel.js';

// What the server sends and the browser draws. Each view is linear in what was said.

export type RunRow = {
  /** Names the run in addresses: its id, and a suffix where two files share one. */
  key: string;
  run_id: string;
  agent: string;
  status: Status;
  started_at: string;
  duration_ms: number;
  steps: number;
  tokens: number;
  cost_usd: number | null;
  unpriced_calls: number;
  input: string;
  outcome: string;
  tags: string[];
  conversation_id: string;
  /** Deployment and metadata, as text to search. */
  facts: string;
};

export type RunList = { runs: RunRow[]; problems: string[]; places: string[]; unread: number };

export type Line = { kind: Message['role'] | 'call' | 'arguments' | 'result' | 'error'; text: string };

/** A step in brief. Its long text is cut, and of a request's history it has only what is new. */
export type StepCard = {
  step: number;
  role: Role;
  name: string;
  depth: number;
  start_ms: number;
  duration_ms: number;
  failed: boolean;
  remarks: string[];
  lines: Line[];
  span_id?: string;
  model?: string;
  usage?: Usage;
  cost_usd?: number | null;
};

/** In tree order. `start_ms` counts from the start of the run. */
export type SpanRow = Span & { label: string; depth: number; start_ms: number; step?: number };

export type LogRow = {
  source: 'run' | 'agenttel' | 'app' | 'span';
  at_ms: number;
  level: string;
  event: string;
  text: string;
  span_id?: string;
  fields: Log;
};

export type RunView = {
  key: string;
  path?: string;
  header: Header;
  end: End;
  input: string;
  outcome: Line[];
  steps: StepCard[];
  spans: SpanRow[];
  logs: LogRow[];
  notices: Notice[];
  refusals: Refusal[];
};

/** All of one step, which is sent only when it is opened. */
export type StepDetail = { step: Step; messages: Message[]; request?: Json; response?: Json };

export type Piece = { text: string; changed: boolean };

export type ChangeView = {
  /** `2` for the second cause, and `2.1` for its first consequence. */
  id: string;
  title: string;
  path: string;
  remarks: string[];
  before: Piece[];
  after: Piece[];
  row: number;
};

export type DiffRow = {
  /** For the two rows that are no step. */
  title?: 'Input' | 'Outcome';
  before?: StepCard | Line[];
  after?: StepCard | Line[];
  /** The changes that began earlier and show again here. */
  repeats: string[];
};

export type DiffSide = { run_id: string; agent: string; status: Status; duration_ms: number; totals: Totals };

export type DiffView = {
  label: string;
  verdict: 'same' | 'drift';
  before: DiffSide;
  after: DiffSide;
  changes: ChangeView[];
  unchecked: { message: string; step: number | null }[];
  notices: Notice[];
  rows: DiffRow[];
};

/** What is drawn of a report. Its own type would bring the recorder's sources into the browser's type check. */
export type ReportView = {
  since: string | null;
  at: string;
  runs: number;
  unpriced_calls: number;
  dashboards: { id: string; title: string; panels: string[] }[];
  panels: Panel[];
  problems: string[];
};

/** The content of a page that is written to a file, and so has no server to ask. */
export type Embedded = { kind: 'diffs'; diffs: DiffView[] } | { kind: 'report'; report: ReportView };
