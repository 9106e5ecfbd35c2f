/** What a client that was built before agenttel loaded holds. The set-up file imports this first. */
export const earlyFetch = globalThis.fetch;
