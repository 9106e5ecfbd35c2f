import type { Config } from '../../config/schema.js';
import { ALARM_IDS } from '../../config/sections/alarms.js';
import { settings } from '../../config/settings.js';
import { AgenttelError } from '../../platform/errors.js';
import { type Finding, judge, type State } from './alarms/judge.js';
import { measure } from './alarms/measure.js';
import { type AlarmId, RULES, type Rule, type Severity } from './alarms/rules.js';
import { type Database, select } from './index/database.js';
import { type IndexOptions, withTables } from './index/open.js';

export type Alarm = {
  id: AlarmId;
  title: string;
  severity: Severity;
  state: State | 'disabled';
  /** Those of the first finding. */
  value: number | null;
  message: string;
  threshold: number;
  window: string;
  baseline: string | null;
  /** Up to 100, worst first. */
  findings: Finding[];
};

export type Evaluation = { at: string; runs: number; alarms: Alarm[]; problems: string[] };

type Configured = Rule & { id: AlarmId; enabled: boolean; minSamples: number };

const MAX_FINDINGS = 100;
/** An alarm takes the first of these that any subject has, so one with too little history keeps it from passing. */
const STATES: State[] = ['firing', 'insufficient_history', 'ok', 'no_data'];

export async function evaluateAlarms(options: IndexOptions & { at?: Date } = {}): Promise<Evaluation> {
  const { at = new Date() } = options;
  const { alarms: config } = settings();
  const rules = ALARM_IDS.map((id) => configured(id, config));
  return withTables(options, async (database, problems) => {
    const [stored] = await select(database, 'SELECT count(*) AS runs FROM runs');
    const alarms: Alarm[] = [];
    for (const rule of rules) alarms.push(await evaluate(database, rule, at));
    return { at: at.toISOString(), runs: Number(stored?.runs), alarms, problems };
  });
}

function configured(id: AlarmId, config: Config['alarms']): Configured {
  const rule = RULES[id];
  const {
    enabled = true,
    'min-samples': minSamples = 1,
    severity = rule.severity,
    threshold = rule.threshold,
    window = rule.window,
    baseline = rule.baseline,
  } = config?.rules?.[id] ?? {};
  if (baseline && !rule.baseline) {
    throw new AgenttelError('BAD_CONFIG', `alarms.rules.${id} compares with no baseline. Remove that key.`);
  }
  if (rule.kind === 'ratio' && !baseline && threshold > 1) {
    const example = `Write ${threshold}% as ${threshold / 100}.`;
    throw new AgenttelError('BAD_CONFIG', `alarms.rules.${id}.threshold is a share from 0 to 1. ${example}`);
  }
  return { ...rule, id, enabled, minSamples, severity, threshold, window, baseline };
}

async function evaluate(database: Database, rule: Configured, at: Date): Promise<Alarm> {
  const { id, title, severity, threshold, window, baseline = null, enabled } = rule;
  const readings = enabled ? await measure(database, rule, at.getTime()) : [];
  const badness = ({ value }: Finding): number => (rule.below ? -1 : 1) * (value ?? 0);
  const findings = readings
    .map((reading) => judge(rule, rule.minSamples, reading))
    .sort((a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state) || badness(b) - badness(a))
    .slice(0, MAX_FINDINGS);
  const [worst] = findings;
  const nothing = enabled ? `nothing to measure in the last ${window}` : 'turned off in the settings';
  return {
    id,
    title,
    severity,
    state: worst?.state ?? (enabled ? 'no_data' : 'disabled'),
    value: worst?.value ?? null,
    message: worst ? describeFinding(worst) : nothing,
    threshold,
    window,
    baseline,
    findings,
  };
}

export function describeFinding({ subject, message }: Finding): string {
  return subject === null ? message : `${subject}: ${message}`;
}
