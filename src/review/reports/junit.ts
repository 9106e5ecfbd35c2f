import { titleOf } from '../../format/diff/wording.js';
import { groupBy } from '../../platform/groups.js';
import { inert } from '../../platform/terminal.js';
import { entryText } from './plain.js';
import { countOf, type Entry, failuresIn, hasDiff, type Report } from './report.js';
import { formatText } from './text.js';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&apos;' };

/** One suite for each agent and one case for each run. Drift is a failure, and a run that gave no diff an error. */
export function formatJunit({ entries }: Report): string {
  const suites = groupBy(entries, suiteOf);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${attributes({ name: 'agenttel', ...counts(entries) })}>`,
    ...[...suites].flatMap(([name, cases]) => [
      `  <testsuite${attributes({ name, ...counts(cases), skipped: countOf({ entries: cases }, 'removed') })}>`,
      ...cases.map(testCase),
      '  </testsuite>',
    ]),
    '</testsuites>',
  ].join('\n');
}

function suiteOf(entry: Entry): string {
  return entry.state === 'error' ? 'agenttel' : entry.agent;
}

function counts(entries: Entry[]): Record<string, number> {
  return { tests: entries.length, failures: failuresIn({ entries }).length, errors: countOf({ entries }, 'error') };
}

function testCase(entry: Entry): string {
  const name = entry.state === 'error' ? entry.path : entry.run_id;
  const start = `<testcase${attributes({ classname: suiteOf(entry), name, file: entry.path })}>`;
  return `    ${start}\n      ${resultOf(entry)}\n    </testcase>`;
}

function resultOf(entry: Entry): string {
  const whole = hasDiff(entry) ? formatText(entry.diff, entry.label) : entryText(entry);
  const text = whole.split('\n').map(escaped).join('\n');
  if (entry.state === 'error') return `<error${attributes({ type: 'error', message: entry.error })}>${text}</error>`;
  if (entry.state === 'removed') return '<skipped message="The run was removed."/>';
  const [failed] = failuresIn({ entries: [entry] });
  if (!failed) return `<system-out>${text}</system-out>`;
  const { changes, unchecked } = failed.diff;
  const type = changes.length > 0 ? 'drift' : 'unchecked';
  const [first, ...others] = changes.length > 0 ? changes.map(titleOf) : unchecked.map(({ message }) => message);
  const message = `${first}${others.length > 0 ? ` (and ${others.length} more)` : ''}`;
  return `<failure${attributes({ type, message })}>${text}</failure>`;
}

function attributes(values: Record<string, string | number | undefined>): string {
  return Object.entries(values)
    .map(([name, value]) => (value === undefined ? '' : ` ${name}="${escaped(String(value))}"`))
    .join('');
}

/** XML has no way to write most control characters. Jenkins and GitLab would fetch the file of an `[[ATTACHMENT|…]]`. */
function escaped(text: string): string {
  return inert(text.toWellFormed())
    .replace(/[\ufffe\uffff]/g, '\ufffd')
    .replaceAll('[[ATTACHMENT|', '[[ATTACHMENT |')
    .replace(/[&<>"']/g, (character) => ENTITIES[character] ?? '');
}
