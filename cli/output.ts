import { isAgenttelError, messageOf } from '../src/platform/errors.js';
import { inert, inertJson, paintFor } from '../src/platform/terminal.js';

// Taken now, because the user's code may replace them.
const write = process.stdout.write.bind(process.stdout);
const writeError = process.stderr.write.bind(process.stderr);
const exit = process.exit.bind(process);

// A reader such as `head` may leave early.
process.stdout.on('error', () => {});

export const paint = paintFor(process.stdout);

export function print(...lines: string[]): void {
  if (lines.length > 0) write(`${lines.join('\n')}\n`);
}

export function printJson(value: unknown): void {
  print(inertJson(value));
}

/** For the person at the terminal, never for a script. */
export function tell(message: string): void {
  writeError(`${message.split('\n').map(inert).join('\n')}\n`);
}

export function progress(text: string): void {
  if (process.stderr.isTTY) writeError(`\r\u001b[K${inert(text)}`);
}

export function reportError(error: unknown): void {
  const unexpected = isAgenttelError(error)
    ? ''
    : '\nThis was not expected. Set AGENTTEL_DEBUG=1 to see where it happened.';
  tell(`agenttel: ${messageOf(error)}${unexpected}`);
  if (process.env.AGENTTEL_DEBUG) console.error(error);
}

/** The user's code may hold timers or servers open, so the process is ended once its output is out. */
export async function finish(status: number): Promise<never> {
  await Promise.all([write, writeError].map((flush) => new Promise((resolve) => flush('', resolve))));
  return exit(status);
}
