import { z } from 'zod';
import { timeOf } from '../../../config/age.js';
import { settings } from '../../../config/settings.js';
import { real } from '../../../platform/real.js';
import { clip, count } from '../../../platform/terminal.js';
import { namesOf } from '../../../telemetry/detection/observed.js';
import { refusalOf } from '../roles.js';
import { type Context, defineTool, iso, type Tool } from '../tool.js';
import { categoriesOf, errorsOf } from './errors.js';
import { figuresOf, grouped } from './figures.js';
import { type Assessment, assess, callsWithin, dependenciesOf, operationIn } from './health.js';
import { decisionOf, incidentOf, patternsOf, troubleOf } from './incident.js';
import { allPlaybooks, playbookNamed, playbooksFor } from './playbooks.js';
import { trendOf } from './trend.js';

const LISTED = 50;

const at = z
  .string()
  .optional()
  .describe(
    'Judge as of this ISO date, or this long ago (90m; 0s is now). A store is otherwise judged as of its newest span.',
  );
const when = { at, window_minutes: z.coerce.number().positive().optional().describe('How far back to look.') };
const operation_name = z
  .string()
  .optional()
  .describe('An operation from get_service_health, or the name of an agent or tool. The default is the worst one.');
const format = z.enum(['text', 'json']).default('text');

export function windowMinutes(): number {
  return settings().mcp?.['window-minutes'] ?? 15;
}

async function assessed({ source }: Context, given: { at?: string; window_minutes?: number }): Promise<Assessment> {
  const view = await source.view(given.at === undefined ? undefined : timeOf(given.at, 'at', real.now()));
  return assess(view, given.window_minutes ?? windowMinutes());
}

/** What was judged, and as of when. */
function basisOf({ view: { service, source, now, caveats }, since }: Assessment): object {
  const stale = now < real.now() - (now - since) ? [`This is the state at ${iso(now)}, not the present one.`] : [];
  const all = [...stale, ...caveats];
  return { service, source, timestamp: iso(now), since: iso(since), caveats: all.length > 0 ? all : undefined };
}

const serviceHealth = defineTool({
  name: 'get_service_health',
  description: 'The status of the service, with its operations, dependencies and objectives, worst first.',
  needs: 'READ',
  input: { format, ...when },
  asText: (input) => input.format === 'text',
  async run(input, context) {
    const assessment = await assessed(context, input);
    const { status, issues, operations, dependencies, slos } = assessment;
    return {
      ...basisOf(assessment),
      status,
      issues: issues.slice(0, LISTED).map(({ text }) => text),
      operation_count: operations.length,
      operations: operations.slice(0, LISTED).map(({ baseline: _, ...figures }) => figures),
      dependencies: dependencies.slice(0, LISTED),
      slos,
    };
  },
});

const incidentContext = defineTool({
  name: 'get_incident_context',
  description:
    'What is wrong with an operation and since when, the change that likely caused it, failing runs to replay with a good one to compare, and a playbook.',
  needs: 'READ',
  input: { operation_name, ...when },
  async run(input, context) {
    const assessment = await assessed(context, input);
    const operation = operationIn(assessment, input.operation_name);
    const actions = refusalOf(context.caller, 'REMEDIATE') ? [] : context.remediator.actionsFor(operation.name);
    return { ...basisOf(assessment), ...(await incidentOf(assessment, operation, actions)) };
  },
});

const errorAnalysis = defineTool({
  name: 'get_error_analysis',
  description: "An operation's errors by category, with the commonest messages and the runs that had them.",
  needs: 'READ',
  input: { operation_name, ...when },
  async run(input, context) {
    const assessment = await assessed(context, input);
    const { name, ...figures } = operationIn(assessment, input.operation_name);
    const within = callsWithin(assessment.recent, name);
    const own = within.filter(({ operation }) => operation === name);
    return {
      ...basisOf(assessment),
      operation: name,
      ...figures,
      baseline_confidence: assessment.view.engine.operations.peek(name)?.baseline.confidence ?? 'low',
      categories: categoriesOf(own),
      top_errors: errorsOf(own, 5),
      failing_dependencies: [...grouped(within, ({ failed, dependency }) => (failed ? dependency : undefined))]
        .slice(0, LISTED)
        .map(([dependency, calls]) => ({ name: dependency, categories: categoriesOf(calls) })),
    };
  },
});

const sloReport = defineTool({
  name: 'get_slo_report',
  description: 'Each objective under `slos` in the settings, with its remaining budget and burn rate, worst first.',
  needs: 'READ',
  input: { format, at },
  asText: (input) => input.format === 'text',
  async run(input, context) {
    const assessment = await assessed(context, input);
    return { ...basisOf(assessment), since: undefined, total_slos: assessment.slos.length, slos: assessment.slos };
  },
});

const trendAnalysis = defineTool({
  name: 'get_trend_analysis',
  description: "Which way an operation's latency and error rate are going, by default over 30 minutes.",
  needs: 'READ',
  input: { operation_name, ...when },
  async run(input, context) {
    const assessment = await assessed(context, { ...input, window_minutes: input.window_minutes ?? 30 });
    const { name } = operationIn(assessment, input.operation_name);
    const calls = assessment.recent.filter(({ operation }) => operation === name);
    return { ...basisOf(assessment), operation: name, ...figuresOf(calls), ...trendOf(calls) };
  },
});

const playbook = defineTool({
  name: 'get_playbook',
  description:
    'The steps to take for a pattern, or for what an operation shows now. With no argument, lists the playbooks.',
  needs: 'READ',
  input: {
    operation_name: z.string().optional(),
    pattern: z.string().optional().describe('A pattern such as error_rate_spike, or the name of a playbook.'),
    ...when,
  },
  async run(input, context) {
    const { operation_name: name, pattern } = input;
    const available = allPlaybooks().map(({ steps: _, ...rest }) => rest);
    if (name === undefined) return pattern ? { playbook: playbookNamed(pattern, name) } : { available };
    const assessment = await assessed(context, input);
    const operation = operationIn(assessment, name);
    if (pattern) return { operation: operation.name, playbook: playbookNamed(pattern, operation.name) };
    const patterns = patternsOf(assessment, operation);
    const [found = null] = playbooksFor(operation.name, patterns);
    return { operation: operation.name, patterns, playbook: found, available: found ? undefined : available };
  },
});

const crossStackContext = defineTool({
  name: 'get_cross_stack_context',
  description: 'An operation with what calls it, the operations and dependencies below it, and its objectives.',
  needs: 'READ',
  input: { operation_name, ...when },
  async run(input, context) {
    const assessment = await assessed(context, input);
    const { view, recent, slos, since } = assessment;
    const operation = operationIn(assessment, input.operation_name);
    const { name } = operation;
    const within = callsWithin(recent, name);
    const parents = new Set(recent.filter((call) => call.operation === name).map(({ parent }) => parent));
    const below = grouped(within, (call) => (call.operation === name ? undefined : call.operation));
    const { topology, consumers = [], dependencies: declared = [] } = settings();
    return {
      ...basisOf(assessment),
      operation,
      decision: decisionOf(view, name),
      owner: topology,
      consumers,
      called_by: [...new Set(recent.filter(({ id }) => parents.has(id)).map((call) => call.operation))].slice(
        0,
        LISTED,
      ),
      calls: [...below].slice(0, LISTED).map(([other, calls]) => ({ name: other, ...figuresOf(calls) })),
      dependencies: dependenciesOf(view, within)
        .slice(0, LISTED)
        .map((one) => ({ ...declared.find((other) => other.name === one.name), ...one })),
      circuit_breakers: view.events
        .filter((event) => event.name === 'agenttel.circuit_breaker.state_change' && event.time > since)
        .slice(-LISTED)
        .map(({ time, body }) => ({ time: iso(time), ...body })),
      slos: slos.filter((slo) => namesOf(name).includes(slo.operation)),
    };
  },
});

const executiveSummary = defineTool({
  name: 'get_executive_summary',
  description: 'The status, the main issues and the objectives, in a few lines.',
  needs: 'READ',
  input: when,
  async run(input, context) {
    const assessment = await assessed(context, input);
    const { status, issues, operations, slos, recent } = assessment;
    const [worst] = operations;
    const runs = new Set(recent.flatMap(({ run_id }) => run_id ?? []));
    return {
      ...basisOf(assessment),
      status,
      traffic: `${count(runs.size, 'run')}, ${count(recent.length, 'span')}`,
      issue_count: issues.length,
      main_issues: issues.slice(0, 3).map(({ text }) => clip(text, 160)),
      likely_cause: worst && issues.length > 0 ? troubleOf(assessment, worst).cause : null,
      slos: Object.fromEntries([...grouped(slos, (slo) => slo.status)].map(([tier, own]) => [tier, own.length])),
    };
  },
});

export const OPERATIONS_TOOLS: Tool[] = [
  serviceHealth,
  incidentContext,
  errorAnalysis,
  sloReport,
  trendAnalysis,
  playbook,
  crossStackContext,
  executiveSummary,
];
