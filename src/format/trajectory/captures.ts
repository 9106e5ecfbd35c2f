import type { Header } from './run.js';

/**
 * What a recording holds that earlier releases left out. A run lists these in its header, and a replay compares only
 * what the run lists, so that an old run does not drift because the recorder has since learned to see more.
 */
export const CAPTURES = [
  /** Getters, files, requests and responses among the values, and the fields of a stream. */
  'hidden-state',
  /** Query parameters and headers whose name alone once had them left out, such as `?key=`. */
  'request-data',
  /** What token endpoints answered. */
  'tokens',
  /** A framework's agent that is used as a tool, as a sub-agent. */
  'agent-tools',
] as const;

export type Capture = (typeof CAPTURES)[number];

export function captures(header: Pick<Header, 'captures'>, what: Capture): boolean {
  return header.captures?.includes(what) ?? false;
}
