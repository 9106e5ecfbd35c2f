import type { Config } from '../../config/schema.js';
import { encryptedLine } from '../../format/personal/encrypted.js';
import { Redactor } from '../../format/redact/redactor.js';
import { rulesOf } from '../../format/redact/rules.js';
import { captures } from '../../format/trajectory/captures.js';
import { stateHash } from '../../format/trajectory/digest.js';
import type {
  Action,
  End,
  Header,
  Line,
  Link,
  Notice,
  Placeholder,
  ReadKind,
  ReadValue,
  Role,
  Step,
  UncheckedKind,
} from '../../format/trajectory/run.js';
import { addStep, totalsOf } from '../../format/trajectory/trajectory.js';
import { encode, OVERSIZED } from '../../format/values/encode.js';
import type { EncodeOptions } from '../../format/values/options.js';
import { outside } from '../../platform/context.js';
import { messageOf } from '../../platform/errors.js';
import type { Json } from '../../platform/json.js';
import { SEE_LIMITS } from '../../platform/limits.js';
import { warnOnce } from '../../platform/warn.js';
import type { Amendment } from '../../store/amend.js';
import { activeSpan, type TracedSpan } from '../../telemetry/span.js';
import { lateSecrets } from './late-secrets.js';
import { lateAnswer, noteLateCall, noteUnanswered } from './late-work.js';
import { OpenStep, type Outcome } from './open-step.js';
import { OrderLog } from './order-log.js';
import { PlaceholderLog } from './placeholder-log.js';
import { type AgentTraits, RunTrace } from './run-trace.js';
import type { Scope } from './scope.js';
import { SharedContent } from './shared-content.js';
import { storable } from './storable.js';
import { markOf, type Source, type World } from './world.js';

/** Where a run's lines go. Neither method throws. The run sets `amendment`, for whenever the journal closes. */
export type Journal = { write(lines: Line[]): void; close(): void; amendment?: () => Amendment | undefined };

export type Ending = Pick<End, 'status' | 'output' | 'error'>;

/** The next run of a conversation may need what a timer that is further off would clear, such as a session. */
const BETWEEN_TURNS_MS = 10_000;

/** A run in progress, recorded or replayed: it numbers the steps, chains their hashes and writes the lines. */
export class ActiveRun {
  readonly scope: Scope;
  readonly order = new OrderLog();
  readonly content = new SharedContent((body) => this.redactor.repeated(body));
  readonly redactor: Redactor;
  readonly trace: RunTrace;
  readonly open = new Set<OpenStep>();
  /** Open steps that wait for the agent: a stream that it has not read, a thenable that it has not awaited. */
  readonly dormant = new WeakSet<OpenStep>();
  /** Events of closed steps that the agent still waits for. */
  readonly owed = new Set<Source>();
  readonly done: Promise<void>;
  ended = false;
  /** In a replay, how the agent ended, while the timers that it left are fired. A call is then listed, and no step. */
  returned: Ending | undefined;
  /** The step whose outcome the agent is acting on. */
  trigger: number | undefined;
  /** An abort signal in the run's input has fired, and a replay fires it too. */
  inputAborted = false;
  /** In a replay through a plain function: the agent of this name that it calls is the run, not a sub-agent. */
  expects: string | undefined;
  /** Nothing that the agent sends to the console is printed. */
  silent = false;
  timers = 0;
  onStepFinished: (() => void) | undefined;
  private readonly placeholders: PlaceholderLog;
  private readonly cleanups: (() => void)[] = [];
  private readonly observers: (() => void)[] = [];
  private readonly noticed = new Set<string>();
  private pending: Line[] = [];
  private steps = 0;
  private links = 0;
  private hash = '';
  private totals = totalsOf([]);

  constructor(
    readonly header: Header,
    readonly config: Config,
    readonly world: World,
    private readonly journal: Journal,
    traits: AgentTraits = {},
  ) {
    this.redactor = new Redactor(
      { ...config.redact, enabled: header.redacted !== false },
      world.precedent,
      rulesOf(header),
    );
    this.placeholders = new PlaceholderLog(this.redactor, this.order);
    journal.amendment = () => lateSecrets(this.redactor, header);
    this.trace = new RunTrace(this, traits);
    this.scope = { run: this, span: this.trace.root, inner: false };
    this.done = new Promise((resolve) => this.cleanups.push(resolve));
    world.attach(this);
  }

  /** Writes the first line. The header's input must be complete and redacted by now. */
  start(): void {
    this.pending.unshift({ type: 'run', ...this.header });
    this.guard(() => this.trace.started());
    this.flush();
  }

  elapsed(): number {
    return Math.round(this.world.elapsed() * 100) / 100;
  }

  /** A value as it may be stored: encoded and redacted. */
  store(value: unknown, origin: Placeholder['origin'], place: string): Json {
    return this.redactor.value(this.encode(value, place, { comparedOnly: origin === 'agent' }), origin);
  }

  /** With a `place`, the value is one that a replay must give back, and any loss marks the run. */
  encode(value: unknown, place?: string, options: EncodeOptions = { comparedOnly: !place }): Json {
    const onLoss = (what: string): void => {
      const hint = what === OVERSIZED ? ` ${SEE_LIMITS}` : '';
      if (place)
        this.cannotStore(
          `A value in ${place} cannot be stored (${what}), so a replay has only an empty stand-in.${hint}`,
        );
      else if (hint)
        this.cannotStore(`Part of the arguments of a call is too large to store, so it is not compared.${hint}`);
    };
    const hiddenState = captures(this.header, 'hidden-state');
    return outside(() => encode(value, { ...options, onLoss, hiddenState }));
  }

  /** For a value whose later uses are steps. */
  link(name: string): Link {
    return { name, id: ++this.links };
  }

  /** As `begin`, but in a recording a fault gives no step, and the call is to go on without one. */
  tryToBegin(...args: Parameters<ActiveRun['begin']>): OpenStep | undefined {
    try {
      return this.begin(...args);
    } catch (error) {
      if (this.world.sealed) throw error;
      this.fault(error);
      return undefined;
    }
  }

  /** `span` is one that the caller has opened for the step, and will end. */
  begin(
    scope: Scope,
    role: Role,
    asked: Action,
    { span, traits }: { span?: TracedSpan; traits?: AgentTraits } = {},
  ): OpenStep {
    if (this.returned) {
      noteLateCall(this, role, asked.name);
      return new OpenStep(scope, this.steps + 1, role, asked, lateAnswer(role, asked.name), scope.span, false);
    }
    const parent = activeSpan();
    const step = outside(() => {
      const { action, answer } = this.world.answer(role, asked, scope.inner);
      const number = ++this.steps;
      const where = { parent, id: answer.kind === 'exact' ? answer.step.span_id : undefined };
      const traced =
        span?.set({ 'agenttel.step': number }) ?? this.trace.stepStarted(number, role, action, traits, where);
      return new OpenStep(scope, number, role, action, answer, traced, !span);
    });
    this.placeholders.collect(scope.inner);
    this.expects = undefined;
    this.open.add(step);
    return step;
  }

  finish(open: OpenStep, describe: () => Outcome): void {
    if (!this.open.delete(open)) return;
    open.finished = true;
    const outcome = this.guard(describe) ?? { observation: { ended: 'unfinished' } };
    const { scope, answer } = open;
    if (outcome.sync && !scope.inner) this.trigger = open.number;
    this.guard(() => {
      if ('step' in answer && open.role !== 'agent') this.copyInside(open, answer.step);
      const state = stateHash(scope.inner ? '' : this.hash, open.action, outcome.observation);
      if (!scope.inner) this.hash = state;
      const step: Step = {
        step: open.number,
        role: open.role,
        action: open.action,
        ...outcome,
        state_hash: state,
        parent: scope.step?.number,
        inner: scope.inner || undefined,
        after: open.after,
        turns: [
          open.startTurn,
          open.arrival?.turn ?? this.order.turn + Number(outcome.observation.ended === 'unfinished'),
        ],
        start_ms: open.startMs,
        duration_ms: Math.round((this.elapsed() - open.startMs) * 100) / 100,
        span_id: open.span.id,
        answer: this.world.sealed ? markOf(answer) : undefined,
      };
      this.add(step);
      this.world.finished?.(step);
      if (open.ownsSpan) this.trace.stepFinished(open.span, step, open.firstChunkMs);
    });
    this.placeholders.collect(scope.inner);
    this.flush();
    this.onStepFinished?.();
  }

  /** Hands the agent an outside event when the world says that it is its turn. */
  post(source: Source, deliver: () => void): void {
    this.world.post(source, () => {
      this.turn(source);
      deliver();
    });
  }

  /** Notes that an outside event is reaching the agent now. */
  turn(source: Source): void {
    if (this.ended || this.returned) return;
    this.order.event(source.id, this.elapsed());
    this.trigger = source.trigger;
  }

  read<T extends ReadValue>(kind: ReadKind, caller: string, live: () => T): T {
    const value = this.world.read(kind, caller, live);
    if (!this.ended) this.order.read(kind, caller, value);
    return value as T; // The world answers each kind of read with its own type.
  }

  /** Adds a line that is redacted already. It is written with the next step. */
  note(line: Line): void {
    if (!this.ended) this.pending.push(storable(line));
  }

  notice(notice: Notice): void {
    if (this.noticed.has(notice.message) || this.noticed.size >= (notice.unchecked ? 200 : 100)) return;
    this.noticed.add(notice.message);
    this.note({ type: 'notice', ...notice, message: String(this.redactor.value(notice.message, 'agent')) });
  }

  /** Tells of something that the verdict does not cover. Every report lists it, and a strict replay fails on it. */
  unchecked(kind: UncheckedKind, message: string, step?: number): void {
    this.notice({ kind, message, step, unchecked: true });
  }

  cannotStore(message: string): void {
    if (!this.world.sealed) warnOnce('value', message);
    this.notice({ kind: 'not_stored', message });
  }

  refused(call: string, site: string): void {
    this.note({ type: 'refusal', call: String(this.redactor.value(call, 'telemetry')), site, after_step: this.steps });
    this.world.diverge();
  }

  /** Runs our own bookkeeping. A fault in it warns once and marks the run, and the agent goes on. */
  guard<T>(work: () => T): T | undefined {
    try {
      return outside(work);
    } catch (error) {
      this.fault(error);
      return undefined;
    }
  }

  private fault(error: unknown): void {
    const message = `Part of this run could not be recorded: ${messageOf(error)}`;
    warnOnce('fault', message);
    this.note({ type: 'notice', kind: 'recorder_fault', message });
  }

  onEnd(cleanup: () => void): void {
    this.cleanups.push(cleanup);
  }

  /** An object is observed while the run lasts. The latest observer is taken off first. */
  observing(release: () => void): void {
    this.observers.push(release);
  }

  /** Ends the run because the agent is done. A replay first finds out whether the app has work left that makes calls. */
  conclude(ending: Ending): void {
    const { world, header } = this;
    if (this.ended || this.returned) return;
    if (!world.linger || !captures(header, 'hidden-state')) {
      this.end(ending);
      return;
    }
    if (ending.status === 'success' && !this.inputAborted) noteUnanswered(this);
    this.cutShort();
    this.returned = ending;
    const isAlone = header.conversation_id === header.replay_of;
    world.linger(isAlone ? Number.POSITIVE_INFINITY : BETWEEN_TURNS_MS, () => this.end(ending));
  }

  private cutShort(): void {
    this.onStepFinished = undefined;
    // Inner steps first: each started after the step that holds it.
    for (const step of [...this.open].reverse()) {
      this.finish(step, () => {
        const outcome = step.soFar();
        const { observation } = outcome;
        return observation.ended === 'unfinished'
          ? outcome
          : { ...outcome, observation: { ...observation, ended: 'unfinished' } };
      });
    }
    // With a place after the end, a replay does not give them early.
    for (const { id } of this.owed) this.order.event(id, this.elapsed());
  }

  end(given: Ending): void {
    if (this.ended) return;
    const ending = this.returned ?? given;
    if (!this.returned) this.cutShort();
    if (this.order.overflowed) {
      this.notice({ kind: 'not_replayable', message: 'The run read the clock too often to store every value.' });
    }
    this.guard(() => this.world.close());
    const end: End = { ...ending, duration_ms: this.elapsed(), totals: this.totals };
    this.guard(() => this.trace.ended(end));
    this.guard(() => this.notePersonalValues());
    this.flush([{ type: 'end', ...end }]);
    this.ended = true;
    outside(() => this.journal.close());
    for (const release of this.observers.splice(0).reverse()) this.guard(release);
    for (const cleanup of this.cleanups.splice(0)) cleanup();
  }

  /** At the end, by when the run has shown which values are credentials. */
  private notePersonalValues(): void {
    const keys = this.world.sealed ? undefined : this.config.redact?.['public-keys'];
    const line = keys && encryptedLine(this.redactor.personal, keys);
    if (line) this.note(line);
  }

  private add(step: Step): void {
    this.totals = addStep(this.totals, step);
    this.pending.push({ type: 'step', ...step });
  }

  /** A replay skips a tool's body, so what happened inside it is copied from the recording. */
  private copyInside(open: OpenStep, recorded: Step): void {
    const inside = this.world.inside(recorded);
    const numbers = new Map([[recorded.step, open.number]]);
    for (const inner of inside.steps) {
      numbers.set(inner.step, ++this.steps);
      this.add({ ...inner, step: this.steps, parent: numbers.get(inner.parent ?? 0) });
    }
    this.trace.copyInside(open.span, recorded, inside);
  }

  private flush(last: Line[] = []): void {
    this.placeholders.collect(false);
    const lines = [...this.pending, ...this.placeholders.take(), ...this.order.take(), ...last];
    this.pending = [];
    outside(() => this.journal.write(lines));
  }
}
