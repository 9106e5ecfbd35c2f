import { Readable } from 'node:stream';
import type { Observation } from '../../../format/trajectory/run.js';
import type { Puller } from '../../../format/values/stand-ins.js';
import { outside } from '../../../platform/context.js';
import { type Json, own } from '../../../platform/json.js';
import type { ActiveRun, Ending } from '../active-run.js';
import { endInTurn, failure, OUTPUT, source, stored } from '../ending.js';
import { Yielded } from '../requests/describe-response.js';
import { within } from '../scope.js';
import { isWithin } from './inside.js';
import { type OpenStream, pullerOf, watched } from './streams.js';
import { through, type Watcher } from './watcher.js';

/** Notes that the caller took a Node stream's chunks as events, and a replay is to do the same. */
const BY_EVENTS = 'output read by events';

/** Given the agent's streamed output where no caller will read it: in `record()` and in a replay. */
export type Reader = (puller: Puller) => void;

/** Keeps the run open until the stream has been read, and gives it for the caller. `embed` makes the whole output. */
export function followStream(
  run: ActiveRun,
  value: object,
  stream: OpenStream,
  embed: (output: Json) => Json,
  reader: Reader | undefined,
): object {
  const watcher = watchOutput(run, stream, embed);
  if (!reader && stream.body) return watched(run, value, stream, watcher);
  const puller = within(run.scope, () => pullerOf(stream.body, own(run.world.setup, BY_EVENTS) === true));
  // Nobody can read a response that has no body.
  (reader ?? drain)(through(watcher, puller));
  return value;
}

export function drain(puller: Puller, most = Number.POSITIVE_INFINITY): void {
  const read = async (): Promise<void> => {
    for (let count = 0; count < most && !(await puller.next()).done; count++);
  };
  // A failure is the run's error by now.
  outside(read).catch(() => {});
}

/** Each read by the caller is an outside event, since its timing decides how far the agent gets. */
function watchOutput(run: ActiveRun, { kind, head, body }: OpenStream, embed: (output: Json) => Json): Watcher {
  const yielded = new Yielded(run, kind, head, OUTPUT, 'agent');
  const output = (ending: Observation): Json | undefined =>
    stored(run, 'output', () => embed({ ...yielded.describe().observation, ...ending } as Json)); // An observation is JSON.
  const asWritten = undoingEncoding(body);
  let [isOver, isByEvents] = [false, false];
  const end = async (ending: () => Ending): Promise<void> => {
    if (isOver) return;
    isOver = true;
    await endInTurn(run, ending());
  };
  const ended = (returned?: unknown): Promise<void> =>
    end(() => {
      const result = returned === undefined ? undefined : run.guard(() => run.store(returned, 'agent', OUTPUT));
      return { status: 'success', output: output(result === undefined ? {} : { result }) };
    });
  const failed = (error: unknown): Promise<void> => end(() => ({ ...failure(run, error), output: output({}) }));
  const cancelled = (): Promise<void> => end(() => ({ status: 'success', output: output({ ended: 'cancelled' }) }));
  const add = (item: unknown): void => void (isOver || run.guard(() => yielded.add(asWritten(item))));
  const inTurn = <T>(id: string, work: () => Promise<T>): Promise<T> =>
    isOver ? work() : new Promise((resolve) => run.post(source(id), () => resolve(within(run.scope, work))));

  return {
    async next(read) {
      try {
        const result = await inTurn('pull', read);
        if (result.done) await ended(result.value);
        else add(result.value);
        return result;
      } catch (error) {
        await failed(error);
        throw error;
      }
    },
    cancel: (stop) => inTurn('cancel', () => stop().finally(cancelled)),
    asked() {},
    saw(event) {
      if (isOver) return;
      if (!isByEvents) run.note({ type: 'setup', values: { [BY_EVENTS]: true } });
      isByEvents = true;
      if (event.type === 'item' || event.type === 'cancel') run.turn(source(event.type === 'item' ? 'pull' : 'cancel'));
      if (event.type === 'item') add(event.value);
      else if (event.type === 'error') failed(event.error);
      else (event.type === 'end' ? ended : cancelled)();
    },
    missed() {
      const what = 'stream that was read past its methods';
      run.cannotStore(`The output of the run is a ${what}, so it is not stored. Read it with getReader().`);
      end(() => ({ status: 'success', output: embed({ $type: 'opaque', what }) }));
    },
    caller: () => (isWithin(run.scope) ? 'source' : 'reader'),
    source: (work) => within(run.scope, work),
    listeners: (work, early) => (early ? within(run.scope, work) : isWithin(run.scope) ? outside(work) : work()),
  };
}

/** A caller that calls `setEncoding` gets text, but the agent's output is still the bytes. */
function undoingEncoding(stream: object | undefined): (item: unknown) => unknown {
  if (!(stream instanceof Readable) || stream.readableEncoding || stream.readableObjectMode) return (item) => item;
  return (item) => (typeof item === 'string' ? Buffer.from(item, stream.readableEncoding ?? undefined) : item);
}
