import type { Attributes } from '../format/trajectory/run.js';
import { type ErrorType, present } from './names.js';

/** An error and its causes. A failed `fetch` keeps what went wrong two levels down. */
function chainOf(error: unknown): Error[] {
  const chain: Error[] = [];
  for (let link = error; link instanceof Error && chain.length < 5; link = link.cause) chain.push(link);
  return chain;
}

function typeOf(error: Error): string {
  return error.name === 'Error' ? error.constructor.name || error.name : error.name;
}

function codesOf(error: unknown): string[] {
  return chainOf(error).flatMap((link) => ('code' in link && typeof link.code === 'string' ? [link.code] : []));
}

export function exceptionAttributes(error: unknown): Attributes {
  if (!(error instanceof Error))
    return {
      'exception.type': typeof error,
      'exception.message': typeof error === 'object' ? (JSON.stringify(error) ?? '') : String(error),
    };
  return present({
    'exception.type': typeOf(error),
    'exception.message': error.message,
    'agenttel.exception.code': codesOf(error).at(-1),
  });
}

/** The entry of the closed list that an error falls under, if it tells. */
export function errorTypeOf(error: unknown): ErrorType | undefined {
  const chain = chainOf(error);
  const names = [...chain.map(typeOf), ...codesOf(error)].join(' ');
  if (/LIMIT_REACHED|guardrail/i.test(names)) return 'guardrail_violation';
  if (/timeout|ETIMEDOUT/i.test(names) || chain.some(({ message }) => /timed out/i.test(message))) return 'timeout';
  return /ZodError|Validation|SyntaxError|JSONParse|NoObjectGenerated/.test(names) ? 'schema_violation' : undefined;
}
