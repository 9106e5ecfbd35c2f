import type { Json } from '../../platform/json.js';
import type { ActiveRun, Ending } from './active-run.js';
import type { Source } from './world.js';

export const OUTPUT = 'the output of the run';

export function source(id: string): Source {
  return { id, recorded: id, closed: false };
}

export function stored(run: ActiveRun, key: 'output' | 'error', value: () => Json): Json | undefined {
  return run.guard(() => run.world.align(value(), run.world.ending(key)));
}

export function success(run: ActiveRun, value: unknown): Ending {
  return { status: 'success', output: stored(run, 'output', () => run.store(value, 'agent', OUTPUT)) };
}

export function failure(run: ActiveRun, error: unknown): Ending {
  return { status: 'failure', error: stored(run, 'error', () => run.store(error, 'agent', OUTPUT)) };
}

/** The end takes a turn of its own, so that a call which the agent started without awaiting it is still seen. */
export function endInTurn(run: ActiveRun, ending: Ending): Promise<void> {
  if (!run.ended) run.post(source('end'), () => run.conclude(ending));
  return run.done;
}
