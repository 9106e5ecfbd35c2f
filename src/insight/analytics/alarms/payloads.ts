import type { Json } from '../../../platform/json.js';
import { clip, count, inert } from '../../../platform/terminal.js';
import { type Alarm, describeFinding } from '../alarms.js';
import type { Finding } from './judge.js';

const SLACK_FINDINGS = 5;

export function firing({ findings }: Alarm): Finding[] {
  return findings.filter(({ state }) => state === 'firing');
}

/** The body of a POST to `/api/v2/alerts`. Labels identify an alert, so they hold nothing that changes. */
function alertmanager(alarms: Alarm[], at: string): Json {
  // Alertmanager refuses an alert that starts after the end that it gives it.
  const startsAt = new Date(Math.min(Date.parse(at), Date.now())).toISOString();
  return alarms.flatMap((alarm) =>
    firing(alarm).map((finding) => ({
      labels: {
        alertname: alarm.id,
        severity: alarm.severity,
        source: 'agenttel',
        ...(finding.subject ? { subject: clip(finding.subject, 200) } : {}),
      },
      annotations: {
        summary: alarm.title,
        description: `${clip(describeFinding(finding), 500)} (last ${alarm.window})`,
        run_ids: finding.run_ids.join(' '),
      },
      startsAt,
    })),
  );
}

/** One message for an incoming webhook. Names come from runs, so nothing in it may become a mention or a link. */
function slack(alarms: Alarm[], at: string): Json {
  const lines = alarms.flatMap((alarm) => {
    const findings = firing(alarm);
    const more = findings.length - SLACK_FINDINGS;
    return [
      `[${alarm.severity}] ${alarm.title} (${alarm.id}, last ${alarm.window})`,
      ...findings
        .slice(0, SLACK_FINDINGS)
        .map((finding) => `• ${clip(inert(describeFinding(finding)), 200)}. See run ${finding.run_ids[0]}`),
      ...(more > 0 ? [`• and ${more} more`] : []),
    ];
  });
  const text = [`agenttel: ${count(alarms.length, 'alarm')} firing at ${at}`, ...lines].join('\n');
  const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return { text: escaped, mrkdwn: false, parse: 'none', unfurl_links: false };
}

export const PAYLOADS = { alertmanager, slack };
