import { timeOf } from '../config/age.js';
import { settings } from '../config/settings.js';
import type { Status } from '../format/trajectory/run.js';
import { AgenttelError } from '../platform/errors.js';
import { type Deleting, deleteRuns, type Receipt } from './deletion.js';
import { type Entry, STATUSES } from './entry.js';
import { storeWithSpool } from './stores.js';

/** With no `olderThan`, each status has the age that the settings give it. */
type Retention = { olderThan?: string; statuses?: Status[] };

/** Deletes the runs that are past their age from the store and its spool. `before` has the limit of each status. */
export async function pruneRuns(
  { olderThan, statuses = [...STATUSES] }: Retention,
  deleting: Deleting,
): Promise<Receipt & { before: Partial<Record<Status, string>> }> {
  const now = Date.now();
  const limits = new Map<Status, number>();
  for (const status of statuses) {
    const age = olderThan ?? settings().retention?.[status];
    if (age !== undefined) limits.set(status, timeOf(age, '--older-than', now));
  }
  if (limits.size === 0) {
    throw new AgenttelError(
      'BAD_USAGE',
      `There is no age to prune by. Give one, as in --older-than 30d, or set retention.${statuses[0]} in agenttel.yml.`,
    );
  }
  const matches = ({ status, time }: Entry): boolean => time < (limits.get(status) ?? Number.NEGATIVE_INFINITY);
  const receipt = await deleteRuns(storeWithSpool(), { matches, until: Math.max(...limits.values()) }, deleting);
  const before = [...limits].map(([status, time]) => [status, new Date(time).toISOString()]);
  return { before: Object.fromEntries(before), ...receipt };
}
