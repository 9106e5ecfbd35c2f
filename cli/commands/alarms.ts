import { notify } from '../../src/insight/analytics/alarms/notify.js';
import { firing } from '../../src/insight/analytics/alarms/payloads.js';
import { type Alarm, describeFinding, type Evaluation, evaluateAlarms } from '../../src/insight/analytics/alarms.js';
import { clockAt } from '../../src/insight/analytics/period.js';
import { valueText } from '../../src/insight/analytics/values-text.js';
import { clip, count, inert } from '../../src/platform/terminal.js';
import { gridLines } from '../grid.js';
import { indexing } from '../indexing.js';
import { paint, print, printJson, tell } from '../output.js';

const SHOWN_FINDINGS = 5;
const STATES: [Alarm['state'], string][] = [
  ['firing', 'firing'],
  ['ok', 'ok'],
  ['insufficient_history', 'too little history'],
  ['no_data', 'no data'],
  ['disabled', 'off'],
];

export async function alarms(options: { at?: string; notify: boolean; json?: boolean }): Promise<number> {
  const at = clockAt(options.at);
  const { result, status } = await indexing((index) => evaluateAlarms({ ...index, at }));
  const deliveries = options.notify ? await notify(result) : [];
  if (options.json) printJson({ ...result, deliveries });
  else if (result.runs > 0) print(...evaluationLines(result));

  for (const { route, format, host, alarms: sent, error } of deliveries) {
    if (error) tell(`agenttel: Cannot send to route ${route} (${format}): ${error}. Check alarms.routes.`);
    else tell(`Sent ${count(sent.length, 'alarm')} to ${host} (${format}).`);
  }
  if (result.runs === 0) tell('agenttel: There are no runs to judge. Record or import some, or check AGENTTEL_STORE.');
  if (result.runs === 0 || deliveries.some(({ error }) => error)) return 2;
  return result.alarms.some(({ state }) => state === 'firing') ? 1 : status;
}

function evaluationLines({ alarms: all, at }: Evaluation): string[] {
  const groups = STATES.map(([state, label]) => ({ label, members: all.filter((alarm) => alarm.state === state) }));
  const [fired, ...quiet] = groups;
  const rows = quiet.flatMap(({ label, members }) =>
    members.map(({ id, severity, window, message }) => [label, id, severity, window, message]),
  );
  const bySeverity = fired?.members.toSorted((a, b) => a.severity.localeCompare(b.severity)) ?? [];
  const totals = groups.flatMap(({ label, members }) => (members.length > 0 ? `${members.length} ${label}` : []));
  return [
    ...bySeverity.flatMap(firingLines),
    ...gridLines({ headings: ['STATE', 'ALARM', 'SEVERITY', 'WINDOW', 'DETAIL'], rows, cellWidth: 120 }, paint),
    '',
    `At ${valueText(at, 'time')} UTC: ${totals.join(', ')}.`,
  ];
}

function firingLines(alarm: Alarm): string[] {
  const { severity, id, title, window } = alarm;
  const findings = firing(alarm);
  const more = findings.length - SHOWN_FINDINGS;
  return [
    `${paint(severity === 'critical' ? 'red' : 'yellow', `FIRING ${severity}`)} ${id}: ${title}, last ${window}`,
    ...findings.slice(0, SHOWN_FINDINGS).map((finding) => {
      const example = paint('dim', `(agenttel show ${finding.run_ids[0]})`);
      return `  ${clip(inert(describeFinding(finding)), 200)} ${example}`;
    }),
    ...(more > 0 ? [`  and ${more} more`] : []),
    '',
  ];
}
