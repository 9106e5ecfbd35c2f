import { switchedOff } from './config/settings.js';
import { installEarly } from './intercept/install.js';

export { diffRuns, flush, loadRun, type ReplayOptions, record, replay } from './api.js';
export type { Config } from './config/schema.js';
export { configure } from './config/settings.js';
export type { Change, ChangeKind, Diff, DiffOptions, Unchecked } from './diff/change.js';
export { AgenttelError } from './errors.js';
export { type WrapToolsOptions, wrapTools } from './integrations/wrap-tools.js';
export { type AgentOptions, agent } from './record/agent.js';
export { currentRunId } from './record/scope.js';
export { effect, type ToolOptions, tool } from './record/tool.js';
export type { Run, Step } from './run.js';
export { currentInvocation } from './telemetry/tracer/invocation.js';
export type { Log, Metric, Notice, Span, Totals } from './trajectory/run.js';
export { registerClass } from './values/classes.js';
export { replayFaults, replayRepeatedly } from './what-if/api.js';
export type { FaultOptions, FaultResult } from './what-if/fault-sweep.js';
export type { Repeats } from './what-if/repeat.js';

if (!switchedOff()) installEarly();
