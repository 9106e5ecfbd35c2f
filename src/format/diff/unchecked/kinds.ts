import type { UncheckedKind } from '../../trajectory/run.js';

/** What runs with each kind of entry have, as in `25 have answers recorded for another prompt`. */
export const WHAT_RUNS_HAVE: Record<UncheckedKind, string> = {
  unwrapped_tool: 'tool calls that no tool step answered',
  inner_model: 'model calls copied from inside a tool',
  other_request: 'answers recorded for another prompt or request',
  value: 'values that could not be compared',
  position: 'values matched by position',
  host: 'requests to another host',
  not_recorded: 'activity that was not recorded',
  shared_state: 'state shared with another replay',
};

export const UNCHECKED_KINDS = Object.keys(WHAT_RUNS_HAVE) as UncheckedKind[]; // The record has exactly these keys.
