import { AgenttelError } from '../src/platform/errors.js';

export function wholeNumber(flag: string, text: string | undefined, least = 1): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new AgenttelError('BAD_USAGE', `${flag} takes a whole number from ${least} up, not "${text}".`);
}

export function seconds(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const value = Number(/^(\d*\.?\d+)s?$/.exec(text)?.[1]);
  if (value > 0) return value;
  throw new AgenttelError('BAD_USAGE', `${flag} takes a number of seconds above 0, not "${text}".`);
}

export function portOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new AgenttelError('BAD_USAGE', `--port is "${text}". Give a number up to 65535, or 0 for any free port.`);
}
