import type { Contract } from './schema.js';

const REASON = /^(reason|(.*[._])?failure_reason)$/;

/** The rule, message and fix for a failure reason that is in none of the contract's lists. */
export function reasonFinding(
  fields: Record<string, unknown>,
  { failure_taxonomy: taxonomy }: Contract,
): [string, string, string] | undefined {
  if (!taxonomy) return undefined;
  const known = Object.values(taxonomy).flat();
  const [key, value] =
    Object.entries(fields).find(
      ([name, field]) => REASON.test(name) && typeof field === 'string' && !known.includes(field),
    ) ?? [];
  if (key === undefined) return undefined;
  return [
    'taxonomy.reason',
    `Its ${key} "${String(value).slice(0, 60)}" is not in the failure taxonomy.`,
    `Map it to one of ${known.join(', ')}.`,
  ];
}
