import { switchedOff } from './config/settings.js';
import { install, installEarly } from './engine/boundaries/install.js';
import { beforeEachRecording } from './engine/record/start.js';

export type { Config } from './config/schema.js';
export { configure } from './config/settings.js';
export { type AgentOptions, agent } from './engine/record/agent.js';
export { currentRunId } from './engine/record/scope.js';
export { effect, type ToolOptions, tool } from './engine/record/tool.js';
export type { FaultOptions, FaultResult } from './engine/replay/what-if/fault-sweep.js';
export type { Repeats } from './engine/replay/what-if/repeat.js';
export type { Change, ChangeKind, Diff, DiffOptions, Unchecked } from './format/diff/change.js';
export type { Run, Step } from './format/run.js';
export type { Log, Metric, Notice, Span, Totals } from './format/trajectory/run.js';
export { registerClass } from './format/values/classes.js';
export { type WrapToolsOptions, wrapTools } from './integrations/wrap-tools.js';
export { AgenttelError } from './platform/errors.js';
export { diffRuns, flush, loadRun, type ReplayOptions, record, replay } from './review/api.js';
export { replayFaults, replayRepeatedly } from './review/what-if.js';
export { currentInvocation } from './telemetry/tracer/invocation.js';

beforeEachRecording(install);
if (!switchedOff()) installEarly();
