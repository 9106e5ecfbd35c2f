// The options and parsers that several groups of commands share.
import { InvalidArgumentError, Option } from 'commander';

export const SINCE = 'only runs that started then or later: an age (2h, 7d) or a date';

/** Of `replay` and `evidence create`. */
export const REPLAYING = {
  module: 'the module that defines the agent',
  header: 'for a recorded server: "Name: value" to send in place of a redacted one',
  workers: 'how many runs to replay at once (default: one a core)',
  timeout: 'when to stop a run that does not end (default: 60)',
};

export function statusOption(): Option {
  return new Option('--status <status...>', 'only runs with this status').choices(['success', 'failure', 'incomplete']);
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function numberLike(pattern: RegExp, wanted: string): (text: string) => number {
  return (text) => {
    if (!pattern.test(text)) throw new InvalidArgumentError(`Give ${wanted}.`);
    return Number(text);
  };
}

export const positive = numberLike(/^[1-9]\d*$/, 'a whole number above 0');
