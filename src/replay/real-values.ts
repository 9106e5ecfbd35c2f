import type { Json } from '../trajectory/json.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import type { WhatIf } from '../what-if/options.js';

export function inputOf(recorded: Trajectory, _whatIf?: WhatIf): Json[] {
  return recorded.header.input;
}
