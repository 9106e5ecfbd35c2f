import type { Pattern } from '../../../config/anomaly-patterns.js';
import { settings } from '../../../config/settings.js';
import { AgenttelError } from '../../../platform/errors.js';
import { standsFor } from './health.js';

type Step = {
  id: string;
  type: string;
  description: string;
  action?: string;
  on_success?: string;
  on_failure?: string;
};

type Playbook = { name: string; description?: string; patterns: string[]; operations: string[]; steps: Step[] };

/** What to look at, the question that it settles, and what to do on a yes and on a no. */
type Outline = { description: string; check: string; question: string; yes: string; no: string };

const OUTLINES: Record<Pattern, Outline> = {
  error_rate_spike: {
    description: 'Far more calls fail than before.',
    check:
      'Call get_incident_context. Replay a failing run with replay_run, and compare it with the good one by diff_runs.',
    question: 'Did a change come just before the onset, and can it explain the first difference?',
    yes: 'Roll the change back.',
    no: 'Find the failing dependency with get_error_analysis, and switch to its fallback or open its circuit breaker.',
  },
  cascade_failure: {
    description: 'Several dependencies fail at once.',
    check: 'List the failing dependencies with get_service_health, and read the errors of each.',
    question: 'Do they share a cause, such as the network, a credential or a change?',
    yes: 'Repair or roll back what they share.',
    no: 'Open the circuit breaker of the one that failed first, and hold back retries.',
  },
  latency_degradation: {
    description: 'Calls take more than twice their usual time.',
    check: 'See where the time goes with get_cross_stack_context, and compare a slow run with a good one by diff_runs.',
    question: 'Does one dependency account for the added time?',
    yes: 'Shorten its timeout, or switch to its fallback.',
    no: 'Roll back the change that added steps or tokens; if there is none, add capacity.',
  },
  memory_leak: {
    description: 'Latency rises from call to call. The pattern reads latency only.',
    check: "Confirm the rise with get_trend_analysis, and look at the process's memory.",
    question: 'Does memory grow too, and is the operation safe to restart?',
    yes: 'Take a heap snapshot, then restart one instance at a time.',
    no: 'Look for a prompt or a queue that grows with each call, and bound it.',
  },
  thundering_herd: {
    description: 'Traffic surges just after a recovery.',
    check: 'Compare the request counts before and after the recovery with get_trend_analysis.',
    question: 'Is the surge made of retries and queued work?',
    yes: 'Limit the rate and raise it in stages, and add jitter to retries.',
    no: 'Add capacity.',
  },
  cold_start: {
    description: 'The first calls after a start are slow.',
    check: 'See with get_trend_analysis whether latency falls as calls go on.',
    question: 'Is it back at its baseline?',
    yes: 'Warm connections and caches before an instance takes traffic.',
    no: 'Follow latency-degradation-response.',
  },
};

function builtIn([pattern, { description, check, question, yes, no }]: [string, Outline]): Playbook {
  const act = (id: string, text: string): Step => ({
    id,
    type: 'action',
    description: text,
    on_success: 'verify',
    on_failure: 'escalate',
  });
  const verify = 'Confirm the recovery with verify_remediation_effect or get_service_health.';
  return {
    name: `${pattern.replaceAll('_', '-')}-response`,
    description,
    patterns: [pattern],
    operations: [],
    steps: [
      { id: 'look', type: 'check', description: check, on_success: 'decide', on_failure: 'escalate' },
      { id: 'decide', type: 'decision', description: question, on_success: 'if-yes', on_failure: 'if-no' },
      act('if-yes', yes),
      act('if-no', no),
      { id: 'verify', type: 'check', description: verify, on_failure: 'escalate' },
      { id: 'escalate', type: 'action', description: 'Give whoever is on call the incident id and the run ids.' },
    ],
  };
}

/** The user's own come first, and replace a built-in one of the same name. */
export function allPlaybooks(): Playbook[] {
  const own = Object.entries(settings().mcp?.playbooks ?? {}).map(
    ([name, { description, patterns = [], operations = [], steps }]): Playbook => ({
      name,
      description,
      patterns,
      operations,
      steps: steps.map(({ 'on-success': on_success, 'on-failure': on_failure, ...step }) => ({
        ...step,
        on_success,
        on_failure,
      })),
    }),
  );
  const others = Object.entries(OUTLINES).map(builtIn);
  return [...own, ...others.filter(({ name }) => !own.some((playbook) => playbook.name === name))];
}

/** Those that fit, best first: one for this very operation, then by the order of the patterns. */
export function playbooksFor(operation: string | undefined, patterns: string[]): Playbook[] {
  const rank = (playbook: Playbook): number => patterns.findIndex((pattern) => playbook.patterns.includes(pattern));
  const specific = ({ operations }: Playbook): boolean =>
    operation !== undefined && operations.some((name) => standsFor(name, operation));
  return allPlaybooks()
    .filter((playbook) =>
      specific(playbook)
        ? playbook.patterns.length === 0 || rank(playbook) >= 0
        : playbook.operations.length === 0 && rank(playbook) >= 0,
    )
    .sort((a, b) => Number(specific(b)) - Number(specific(a)) || rank(a) - rank(b));
}

/** By a playbook's name, or by a pattern. */
export function playbookNamed(text: string, operation: string | undefined): Playbook {
  const all = allPlaybooks();
  const pattern = text.toLowerCase().replaceAll('-', '_');
  const found =
    all.find(({ name }) => name === text) ??
    playbooksFor(operation, [pattern]).find(({ patterns }) => patterns.includes(pattern));
  if (found) return found;
  const choices = [...Object.keys(OUTLINES), ...all.map(({ name }) => name)].join(', ');
  throw new AgenttelError('BAD_USAGE', `There is no playbook for "${text}". Give one of ${choices}.`);
}
