import type { Change, ChangeKind } from './change.js';
import type { Finding } from './finding.js';

/** The agent's own settings. No answer that it got earlier can change them. */
const SETTINGS: ChangeKind[] = ['system_prompt', 'tool_schema', 'model', 'parameter', 'header'];
/** After one of these the agent knows something else, so all that it goes on to do may differ. */
const TURNING_POINTS: ChangeKind[] = [
  'input',
  'model_response',
  'tool_result',
  'http_response',
  'effect_result',
  'human_decision',
  'step_added',
  'step_removed',
  'step_reordered',
  'refused',
  'status',
];

export function isSetting(kind: ChangeKind): boolean {
  return SETTINGS.includes(kind);
}

/** Names each cause once, in order, with its repeats counted and its consequences under it. */
export function foldCauses(findings: Finding[]): Change[] {
  const causes: Change[] = [];
  const bySignature = new Map<string, Change>();
  const byHunk = new Map<string, Change>();
  const byTopic = new Map<string, Change>();
  let turningPoint: Change | undefined;
  let request: { step: number | null; cause: Change } | undefined;
  const roots = new Map<Change, Change>();

  /** Puts a new change under its cause, or among the causes, and gives the one at the top. */
  const place = ({ step, change: found, signature, hunks }: Finding, turns: boolean): Change => {
    const change: Change = { step, ...found, repeats: [], consequences: [] };
    const topic = topicOf(change);
    const echoed = hunks
      .map((hunk) => byHunk.get(hunk))
      .find((cause) => cause && cause.step !== change.step && (!isSetting(change.kind) || !isSetting(cause.kind)));
    const asked = turns && change.path && request?.step === change.step ? request.cause : undefined;
    const cause = echoed ?? byTopic.get(topic) ?? (isSetting(change.kind) ? undefined : (turningPoint ?? asked));
    const root = cause ?? change;
    (cause?.consequences ?? causes).push(change);
    bySignature.set(signature, change);
    roots.set(change, root);
    for (const hunk of hunks) if (!byHunk.has(hunk)) byHunk.set(hunk, root);
    if (topic && !byTopic.has(topic)) byTopic.set(topic, root);
    return root;
  };

  for (const finding of findings) {
    const { step, change, signature } = finding;
    const first = bySignature.get(signature);
    const turns = TURNING_POINTS.includes(change.kind);
    const root = first ? (roots.get(first) ?? first) : place(finding, turns);
    if (first && step !== null && step !== (first.repeats.at(-1) ?? first.step)) first.repeats.push(step);
    if (turns) turningPoint ??= root;
    else if (request?.step !== step) request = { step, cause: root };
  }
  return causes;
}

/** Changes that differ from step to step, yet come from one edit: a computed parameter, a trimmed history. */
function topicOf({ kind, path, before, after }: Change): string {
  if (kind === 'parameter') return `parameter ${path}`;
  return kind === 'message' && /^\w+\[\d+\]$/.test(path) && (before === null || after === null) ? 'history' : '';
}
