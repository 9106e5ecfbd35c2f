import { missingResult, restoreResults } from '../chat.js';
import { type Draft, type Exchange, storedError } from '../draft.js';
import { finalText, modelCallOf, optionalSteps, userTurns, withTools } from '../exchanges.js';

/** A run of which only the HTTP traffic is known. */
export function trafficDraft(format: string, agent: string, exchanges: Exchange[]): Draft {
  const calls = exchanges.map(modelCallOf);
  const steps = withTools(exchanges, calls);
  restoreResults(steps);
  const last = exchanges[calls.findLastIndex(Boolean)] ?? exchanges.at(-1);
  const status = last?.response?.head.status;
  const failure = last?.error ?? (status !== undefined && status >= 400 ? storedError(`HTTP ${status}`) : undefined);
  return {
    format,
    agent,
    startedAt: exchanges[0]?.at,
    input: userTurns(calls),
    // The agent may have caught a failure, so its error is a guess too.
    unknown: ['status', 'output', ...(failure === undefined ? [] : ['error']), 'headers', ...optionalSteps(steps)],
    lacks: missingResult(steps),
    steps,
    end:
      failure === undefined ? { status: 'success', output: finalText(calls) } : { status: 'failure', error: failure },
  };
}

export function httpUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw new RangeError('its URL is not an http or https one');
  return url;
}
