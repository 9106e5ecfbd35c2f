import type { Json } from '../../platform/json.js';
import type { Notice, Totals, UncheckedKind } from '../trajectory/run.js';

export const CHANGE_KINDS = [
  'input',
  'system_prompt',
  'message',
  'tool_schema',
  'model',
  'parameter',
  'header',
  'model_response',
  'tool_arguments',
  'tool_result',
  'http_request',
  'http_response',
  'effect_result',
  'human_prompt',
  'human_decision',
  'agent_input',
  'agent_output',
  'step_added',
  'step_removed',
  'step_reordered',
  'refused',
  'status',
  'output',
] as const;

export type ChangeKind = (typeof CHANGE_KINDS)[number];

export type Change = {
  /** The step in the first run; for an added step, in the second. `null` for the run's input, status and output. */
  step: number | null;
  kind: ChangeKind;
  /** The field, as in `messages[0].content` or `args[0].id`. Empty where the whole step is meant. */
  path: string;
  /** `null` where the field or step is absent. Long text is cut down to the words around the edit. */
  before: Json;
  after: Json;
  /** The model, tool or request of the step. */
  name?: string;
  /** For text: the edit with its context, as `kept [-removed-]{+added+} kept`. */
  excerpt?: string;
  detail?: string;
  /** Later steps in which the same change shows again. */
  repeats: number[];
  /** Changes that follow from this one. */
  consequences: Change[];
};

/** Something that the verdict does not cover. `step` is the first that it bears on, or `null` for the whole run. */
export type Unchecked = {
  kind: UncheckedKind;
  message: string;
  step: number | null;
  /** The pattern for `diff.ignore` that accepts it. */
  rule: string;
};

export type Diff = {
  verdict: 'same' | 'drift';
  /** False on drift, and in a strict comparison also where anything is unchecked. */
  passed: boolean;
  changes: Change[];
  unchecked: Unchecked[];
  notices: Notice[];
  totals: { before: Totals; after: Totals };
};

type Severity = 'drift' | 'notice' | 'ignore';

export type DiffOptions = {
  /** Paths to leave out, such as `metadata.request_id` or `lookup_order:args[*].trace`. */
  ignore?: string[];
  severity?: { [Kind in ChangeKind]?: Severity };
  /** Anything unchecked makes `passed` false. */
  strict?: boolean;
};
