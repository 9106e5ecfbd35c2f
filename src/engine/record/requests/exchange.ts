import { providerOf } from '../../../format/providers/index.js';
import { actionDigest } from '../../../format/trajectory/digest.js';
import type { Action, Observation } from '../../../format/trajectory/run.js';
import { documentsOf } from '../../../format/wire/body.js';
import type { HeaderList } from '../../../format/wire/headers.js';
import { type Head, isRedirect } from '../../../format/wire/response.js';
import { outside, unsealed } from '../../../platform/context.js';
import { LIMITS, sizeText } from '../../../platform/limits.js';
import { real } from '../../../platform/real.js';
import { costOf, loadPricesSoon } from '../../../telemetry/prices.js';
import type { ActiveRun } from '../active-run.js';
import type { OpenStep, Outcome } from '../open-step.js';
import { activeScope, type Scope } from '../scope.js';
import { describeRequest, type WireRequest } from './describe-request.js';
import { describeResponse, type Received } from './describe-response.js';
import { playFailure, playResponse, playStock, relay } from './play-response.js';
import { type Plumbing, plumbingOf } from './plumbing.js';
import { noteTokensUsed, recordToken, replayToken } from './tokens.js';

const UNFINISHED_BODY = '<unfinished upload>';
const MODEL_PATH = /(completions|responses|embeddings|messages|converse|invoke|Content|Contents|[pP]redict)[\w-]*\/?$/;

/** Takes a response as it arrives: the head, any chunks, then the end or a failure. */
export type Sink = {
  head(head: Head): void;
  chunk(bytes: Buffer): void;
  end(trailers?: HeaderList): void;
  fail(error: unknown): void;
};

export type Control = { abort(reason?: unknown): void; pause?(): void; resume?(): void };

/** One way of making a request. `decoded` says that its bodies have any compression undone. */
export type Transport = {
  decoded: boolean;
  sink: Sink;
  send(sink: Sink): Control;
  /** Sends a changed request, where `fetch` may not speak the server's protocol. */
  sendOther?: Send;
  /** The answer or an abort came before the end of the request's body. */
  unfinished?: boolean;
};

export type Send = (request: WireRequest, sink: Sink) => Control;

/** Inside a tool only model calls are steps, for their tokens and cost. Its other traffic is its own business. */
export function concerns(scope: Scope, method: string, path: string): boolean {
  return !scope.inner || (method === 'POST' && MODEL_PATH.test(path.split('?')[0] ?? ''));
}

/** Makes an HTTP request a step of the run. After `abort`, the sink hears nothing more. */
export function exchange(scope: Scope, request: WireRequest, transport: Transport): Control {
  const { run } = scope;
  const unrecorded = (): Control => sendLive(transport.send, relay(transport.sink));
  if (run.ended) return run.world.sealed ? { abort() {} } : unrecorded();
  const plumbing = run.guard(() => plumbingOf(request, run));
  if (plumbing) return passPlumbing(plumbing, run, request, transport);

  if (!run.world.sealed) run.guard(() => noteTokensUsed(run, request));
  const compared = transport.unfinished ? { ...request, body: UNFINISHED_BODY } : request;
  const describe = (): ReturnType<typeof describeRequest> => describeRequest(compared, run);
  const asked = run.world.sealed ? outside(describe) : run.guard(describe);
  if (!asked || (scope.inner && asked.role !== 'model')) return unrecorded();
  const stop = run.trace.admit(asked.role);
  if (stop) return playFailure(stop, relay(transport.sink));
  const step = run.begin(scope, asked.role, asked.action);
  if (transport.unfinished) {
    const cause = 'was answered or aborted before its upload ended, so its body is not compared';
    run.unchecked('not_recorded', `${asked.action.name} ${cause}. Send it from a tool() to compare it.`, step.number);
  }
  const other = step.answer.kind === 'live' ? step.answer.send : undefined;
  return new Exchange(step, relay(transport.sink), transport.decoded).start((sink) =>
    other ? other(request, sink, transport.sendOther) : transport.send(sink),
  );
}

/** Really sends a request. The sink is called unsealed, so it must hand the agent nothing but in the agent's context. */
export function sendLive(send: Transport['send'], sink: Sink): Control {
  try {
    const control = unsealed(() => send(sink));
    return {
      abort: (reason) => unsealed(() => control.abort(reason)),
      pause: () => unsealed(() => control.pause?.()),
      resume: () => unsealed(() => control.resume?.()),
    };
  } catch (error) {
    // The client has long returned from the call that would have thrown this.
    return playFailure(error, sink);
  }
}

function passPlumbing(plumbing: Plumbing, run: ActiveRun, request: WireRequest, transport: Transport): Control {
  const sink = relay(transport.sink);
  const { sealed, signsIn } = run.world;
  if (plumbing.kind === 'token' && !sealed)
    return recordToken(run, request, transport.decoded, sink, (tapped) => sendLive(transport.send, tapped));
  if (!sealed || (plumbing.kind === 'token' && signsIn)) return sendLive(transport.send, sink);
  const recorded = plumbing.kind === 'token' ? replayToken(run, request, transport.decoded, sink) : undefined;
  if (recorded) return recorded;
  if (plumbing.doubt) run.unchecked('not_recorded', plumbing.doubt);
  return playStock(plumbing.stock, sink);
}

/** It lasts as long as the run, so it holds nothing that leads to the request's text. */
class Exchange {
  private readonly received: Received;
  private size = 0;
  private muted = false;

  constructor(
    private readonly step: OpenStep,
    private readonly sink: Sink,
    decoded: boolean,
  ) {
    this.received = { chunks: [], decoded, onLeftOut: () => this.tooLarge('left out') };
    step.soFar = () => this.outcome({ ended: 'unfinished' });
  }

  start(send: Transport['send']): Control {
    const { step } = this;
    const sink = this.inTurns();
    if (step.answer.kind !== 'live') return this.controlOver(playResponse(step, sink, this.received.decoded));
    if (step.role === 'model') loadPricesSoon();
    // The step's hash needs it in the end, and the wait for the server is free time.
    outside(() => real.setImmediate(() => step.run.guard(() => actionDigest(step.action))));
    return this.controlOver(step.span.run(() => sendLive(send, sink)));
  }

  private controlOver(control: Control): Control {
    const { step } = this;
    return {
      ...control,
      abort: (reason) => {
        if (step.closed) return;
        this.muted = true;
        if (this.isReplayedRedirect()) return;
        this.abandon(reason);
        control.abort(reason);
      },
    };
  }

  /** An abort from outside the run will not come again in a replay, so it is stored as the step's failure. */
  private abandon(reason: unknown): void {
    const { step } = this;
    const { run } = step;
    const external = !step.scope.inner && !run.inputAborted && !run.world.sealed && activeScope()?.run !== run;
    if (external) run.turn(step);
    step.finish(() => this.outcome(external ? this.failure(reason ?? new Error('aborted')) : { ended: 'cancelled' }));
  }

  private inTurns(): Sink {
    const { step, received, sink } = this;
    return {
      head: (head) =>
        step.post(() => {
          received.head = head;
          sink.head(head);
          this.endRedirect();
        }),
      chunk: (bytes) =>
        step.post(() => {
          this.keep(bytes);
          if (bytes.length > 0 && !this.muted) sink.chunk(bytes);
          this.endRedirect();
        }),
      end: (trailers) =>
        step.post(() => {
          received.trailers = trailers;
          step.finish(() => this.outcome({}));
          if (!this.muted) sink.end(trailers);
        }),
      fail: (error) =>
        step.post(() => {
          step.finish(() => this.outcome(this.failure(error)));
          if (!this.muted) sink.fail(error);
        }),
    };
  }

  /** One client reads a redirect to its end and another drops it. A replay does as the recording did. */
  private isReplayedRedirect(): boolean {
    const { head } = this.received;
    return head !== undefined && isRedirect(head) && this.step.answer.kind !== 'live';
  }

  private endRedirect(): void {
    const recorded = this.isReplayedRedirect() ? this.step.recordedWith({ ended: 'cancelled' }) : undefined;
    const wasCancelled = 'step' in this.step.answer && this.step.answer.step.observation.ended === 'cancelled';
    if (!recorded || !wasCancelled || this.received.chunks.length < (recorded.chunks?.length ?? 0)) return;
    this.step.finish(() => recorded);
    if (!this.muted) this.sink.end();
  }

  private keep(bytes: Buffer): void {
    this.size += bytes.length;
    this.step.firstChunkMs ??= this.step.run.elapsed();
    if (this.step.finished) return;
    if (this.size <= LIMITS.body) this.received.chunks.push(Buffer.from(bytes));
    else this.tooLarge('cut off');
  }

  private tooLarge(outcome: string): void {
    const { run, number } = this.step;
    run.cannotStore(`The response of step ${number} is larger than ${sizeText(LIMITS.body)}, and was ${outcome}.`);
  }

  private failure(error: unknown): Pick<Observation, 'error'> {
    return { error: this.step.run.store(error, 'outside', `step ${this.step.number}`) };
  }

  private outcome(ending: Pick<Observation, 'ended' | 'error'>): Outcome {
    const { step, received } = this;
    const recorded = step.recordedWith(ending);
    const sameHead = (received.head === undefined) === (recorded?.observation.status === undefined);
    if (recorded && sameHead && received.chunks.length === (recorded.chunks?.length ?? 0)) return recorded;
    const { observation, chunks } = describeResponse(received, step.run.redactor);
    const answer = step.role === 'model' ? modelFields(step.action, observation, step.run) : {};
    return { observation: { ...answer, ...observation, ...ending }, chunks };
  }
}

/** The neutral view of a model's response. It is read from the redacted body, so it holds no secret either. */
export function modelFields(
  { api = '', model: requested, url = '' }: Action,
  response: Observation,
  run: ActiveRun,
): Observation {
  const headers = Object.fromEntries(
    Object.entries(response.headers ?? {}).map(([name, value]) => [name, String(value)]),
  );
  const answer = providerOf(api)?.answer({ documents: documentsOf(response.body), headers });
  if (!answer) return {};
  const model = answer.model ?? requested ?? null;
  const at = new real.Date(run.header.started_at);
  const cost = run.guard(() => costOf({ model, usage: answer.usage, url, api, at }, run.config.prices));
  return { ...answer, model, cost_usd: cost ?? null };
}
