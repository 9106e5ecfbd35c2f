import { AsyncResource } from 'node:async_hooks';
import { PassThrough, type Readable } from 'node:stream';
import { headerOf } from '../../../format/wire/headers.js';
import { unsealed } from '../../../platform/context.js';
import { own } from '../../../platform/json.js';
import { LIMITS } from '../../../platform/limits.js';
import { real } from '../../../platform/real.js';
import type { ActiveRun } from '../active-run.js';
import { activeScope, type Scope } from '../scope.js';
import type { WireRequest } from './describe-request.js';
import { type Control, exchange, type Sink, sendLive, type Transport } from './exchange.js';

/** How much is read at one go, in the hope that the body ends before anything is sent. */
const READ_AHEAD = 16 * 1024 * 1024;

type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

/** A transport that sends the body as it comes. It destroys `body` once it wants no more. */
export type StreamingTransport = Omit<Transport, 'send'> & { send(sink: Sink, body: Readable): Control };

/** Why a step began without the end of its body: something came from outside, or the agent gave up. */
type Cut = 'answered' | 'aborted';

const counts = new WeakMap<ActiveRun, number>();

/**
 * A request whose body is a stream. Its step can only begin once the body is known, but the request must not wait for
 * that: a slow body is sent as it comes. If the answer or an abort comes first, the step begins without the body. The
 * run notes that, so that a replay begins the step at the same point, however much of the body it has read by then.
 */
export class Upload implements Control {
  private readonly id: string;
  private readonly caller = new AsyncResource('agenttel');
  /** The real request reads it, so whatever we do to it is done `unsealed`. */
  private readonly pipe = new PassThrough({ objectMode: true, highWaterMark: 1 }).on('error', () => {});
  private readonly arrivals = new Held(() => this.onAnswer());
  private readonly recordedCut: Cut | undefined;
  private readonly turn: Promise<void>;
  private chunks: Buffer[] = [];
  private size = 0;
  /** The body was not there at once, so a recording has started to send. */
  private underWay = false;
  private early: Control | undefined;
  private control: Control | undefined;
  private over = false;

  constructor(
    private readonly scope: Scope,
    private readonly request: WireRequest,
    source: Chunks,
    private readonly transport: StreamingTransport,
  ) {
    const { run, inner } = scope;
    if (!inner) counts.set(run, (counts.get(run) ?? 0) + 1);
    this.id = `upload${counts.get(run)}`;
    const cut = inner ? undefined : own(run.world.setup, this.id);
    this.recordedCut = cut === 'answered' || cut === 'aborted' ? cut : undefined;
    this.turn = nextTurn().then(() => this.hurry());
    if (this.recordedCut === 'answered') this.onAnswer();
    this.read(source).catch((error) => this.onBrokenBody(error));
  }

  /** In a replay: the recorded server answered before it had the body. */
  get isAnsweredEarly(): boolean {
    return this.recordedCut === 'answered';
  }

  /** Starts to send now, without waiting to see whether the body ends at once. */
  hurry(): void {
    if (this.control || this.over || this.underWay) return;
    this.underWay = true;
    if (!this.scope.run.world.sealed)
      this.early = sendLive((sink) => this.transport.send(sink, this.pipe), this.arrivals);
  }

  abort(reason?: unknown): void {
    if (!this.over && !this.control && (this.underWay || this.recordedCut)) this.beginAborted();
    this.over = true;
    this.control?.abort(reason);
    // The step may have its whole answer, and so be closed, while the body is still going up.
    if (!this.pipe.readableEnded) unsealed(() => this.early?.abort(reason));
    this.endPipe();
  }

  pause(): void {
    this.control?.pause?.();
  }

  resume(): void {
    this.control?.resume?.();
  }

  /** In the agent's context, since the source is its code. */
  private async read(source: Chunks): Promise<void> {
    const length = Number(headerOf(this.request.headers, 'content-length') ?? Number.NaN);
    for await (const chunk of source) {
      if (this.over || this.pipe.destroyed) return;
      const bytes = Buffer.from(chunk);
      if (!this.control && this.size <= LIMITS.body) this.chunks.push(bytes);
      this.size += bytes.length;
      const hasRoom = this.recordedCut !== undefined || unsealed(() => this.pipe.write(bytes));
      // The server need not wait for the source to say that it has ended.
      if (this.size === length) this.onWholeBody();
      if (this.recordedCut) await nextTurn();
      else if (!this.underWay && this.size > READ_AHEAD) await this.turn;
      if (this.early && !hasRoom) await this.room();
      if (this.recordedCut && this.scope.run.ended) return;
    }
    unsealed(() => this.pipe.end());
    this.onWholeBody();
  }

  private room(): Promise<void> {
    const { pipe } = this;
    return new Promise((resolve) => {
      const done = (): void => {
        pipe.off('drain', done).off('close', done);
        resolve();
      };
      if (pipe.writableNeedDrain && !pipe.destroyed) pipe.on('drain', done).on('close', done);
      else resolve();
    });
  }

  private onWholeBody(): void {
    if (!this.control && !this.over && !this.recordedCut) this.begin(Buffer.concat(this.chunks));
  }

  /** Each transport reports this in its own way, so a recording leaves it to the real one. */
  private onBrokenBody(error: unknown): void {
    if (this.over || this.recordedCut) return;
    this.hurry();
    if (!this.control && !this.early) this.beginCut('aborted').abort(error);
    if (this.scope.run.world.sealed) this.transport.sink.fail(error);
    this.endPipe(error instanceof Error ? error : new Error(String(error)));
  }

  private endPipe(error?: Error): void {
    unsealed(() => this.pipe.destroy(error));
  }

  private onAnswer(): void {
    const isSettled = (): boolean => this.over || this.control !== undefined;
    const source = {
      id: this.id,
      recorded: this.id,
      get closed() {
        return isSettled();
      },
    };
    const begin = (): void => void this.caller.runInAsyncScope(() => this.beginCut('answered'));
    if (this.scope.inner) begin();
    else this.scope.run.post(source, begin);
  }

  /** An abort from outside the run does not come again in a replay, so there it counts as the answer. */
  private beginAborted(): void {
    const { run, inner } = this.scope;
    const external = !inner && !run.inputAborted && !run.world.sealed && activeScope()?.run !== run;
    if (external) run.turn({ id: this.id, closed: false });
    this.caller.runInAsyncScope(() => this.beginCut(external ? 'answered' : 'aborted'));
  }

  private beginCut(cut: Cut): Control {
    const { run, inner } = this.scope;
    if (!inner && !run.world.sealed) run.note({ type: 'setup', values: { [this.id]: cut } });
    return this.begin(undefined);
  }

  private begin(body: Buffer | undefined): Control {
    const { early, transport } = this;
    this.chunks = [];
    let isWanted = false;
    const send = (sink: Sink): Control => {
      isWanted = true;
      if (!early) return transport.send(sink, this.pipe);
      this.arrivals.passTo(sink);
      return early;
    };
    this.control = exchange(this.scope, { ...this.request, body }, { ...transport, send, unfinished: !body });
    // A limit of the run may have stopped the call.
    if (!isWanted) unsealed(() => early?.abort());
    return this.control;
  }
}

function nextTurn(): Promise<void> {
  return new Promise((resolve) => real.setImmediate(resolve));
}

/** Keeps what arrives until there is a step to give it to. */
class Held implements Sink {
  private readonly events: ((sink: Sink) => void)[] = [];
  private sink: Sink | undefined;

  constructor(private readonly onFirst: () => void) {}

  head: Sink['head'] = (head) => this.add((sink) => sink.head(head));
  chunk: Sink['chunk'] = (bytes) => this.add((sink) => sink.chunk(bytes));
  end: Sink['end'] = (trailers) => this.add((sink) => sink.end(trailers));
  fail: Sink['fail'] = (error) => this.add((sink) => sink.fail(error));

  passTo(sink: Sink): void {
    this.sink = sink;
    for (const event of this.events.splice(0)) event(sink);
  }

  private add(event: (sink: Sink) => void): void {
    if (this.sink) event(this.sink);
    else if (this.events.push(event) === 1) this.onFirst();
  }
}
