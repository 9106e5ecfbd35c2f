/** What a replay gives an SDK that refuses to start without a key. */
export const PLACEHOLDER_CREDENTIAL = 'agenttel-replay-placeholder';
