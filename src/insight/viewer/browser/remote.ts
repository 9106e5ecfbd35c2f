import { useEffect, useState } from 'preact/hooks';

type Problem = { message: string; code?: string };
export type Remote<View> = { view?: View; problem?: Problem; reload(): void };
type Outcome<View> = { url: string; view?: View; problem?: Problem };

const STOPPED = 'The viewer is not answering. Start it again with `agenttel view`, then try again.';

/** Asks the server for a view. While it is asked again, the last answer stays on the page. */
export function useRemote<View>(name: string, parameters: Record<string, string> = {}): Remote<View> {
  const url = `api/${name}?${new URLSearchParams(parameters)}`;
  const [outcome, setOutcome] = useState<Outcome<View>>();
  const [attempt, setAttempt] = useState(0);
  useEffect(() => {
    const asking = new AbortController();
    const settle = (result: Omit<Outcome<View>, 'url'>): void => {
      if (!asking.signal.aborted) setOutcome({ url, ...result });
    };
    fetch(url, { signal: asking.signal })
      .then(async (response) => settle({ [response.ok ? 'view' : 'problem']: await response.json() }))
      .catch(() => settle({ problem: { message: STOPPED } }));
    return () => asking.abort();
  }, [url, attempt]);
  return { ...(outcome?.url === url && outcome), reload: () => setAttempt(attempt + 1) };
}
