import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import type { Replayer } from '../pass.js';
import type { Unset } from '../unset-variables.js';
import { evidentLack, guessedLack, suspects } from './evident.js';
import { neededVariables } from './stand-ins.js';
import { setVariables } from './wording.js';

/**
 * Tells drift from a replay that went wrong for want of set-up. Gives what this machine lacks and what to do, in words
 * that are the same for every run that lacks it.
 */
export async function lackOf(
  recorded: Trajectory,
  replayed: Trajectory,
  unset: Unset,
  replayer: Replayer,
): Promise<string | undefined> {
  const evident = evidentLack(recorded, replayed, unset);
  // Once an answer has been altered, that explains whatever follows.
  const altered = replayed.steps.some(({ answer }) => answer === 'set' || answer === 'fault' || answer === 'live');
  if (evident || altered) return evident;
  if (!replayer.isolated) return guessedLack(recorded, replayed, unset);
  const names = await neededVariables(recorded, replayed, suspects(recorded, replayed, unset), replayer);
  return names && setVariables(names);
}
