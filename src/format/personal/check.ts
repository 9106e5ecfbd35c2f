import type { Redactor } from '../redact/redactor.js';
import { sha256 } from '../trajectory/digest.js';
import type { Placeholder } from '../trajectory/run.js';

/** Known by their shape. What a rule of the user's finds may be a credential, and gets no check. */
const CHECKED_KINDS = ['email', 'phone', 'card', 'ssn'];

/**
 * Sixteen bits of a value's digest. They tell an edited value from the recorded one, but cannot give it away: among
 * the possible social security numbers, the smallest of these kinds, 15,000 have the same bits.
 */
export function checkOf(value: string): string {
  return sha256(`agenttel check\n${value}`).slice(0, 4);
}

/** The placeholders, with a check on each personal value that the agent's own code has brought in. */
export function withChecks(placeholders: Placeholder[], redactor: Redactor): Placeholder[] {
  const isOwn = ({ kind, origin }: Placeholder): boolean => origin === 'agent' && CHECKED_KINDS.includes(kind);
  if (!placeholders.some(isOwn)) return placeholders;
  const values = new Map(redactor.personal.map(({ text, value }) => [text, value]));
  return placeholders.map((placeholder) => {
    const value = isOwn(placeholder) ? values.get(placeholder.text) : undefined;
    return value === undefined ? placeholder : { ...placeholder, check: checkOf(value) };
  });
}
