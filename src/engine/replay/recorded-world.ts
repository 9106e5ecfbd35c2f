import type { Precedent } from '../../format/redact/redactor.js';
import { digest } from '../../format/trajectory/digest.js';
import type {
  Action,
  Notice,
  Observation,
  ReadKind,
  ReadValue,
  Role,
  Span,
  Step,
} from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { serialise } from '../../format/trajectory/writer.js';
import { AgenttelError } from '../../platform/errors.js';
import type { Json, JsonObject } from '../../platform/json.js';
import { remembered } from '../../platform/remembered.js';
import { isInvocation } from '../../telemetry/names.js';
import { randomBytes } from '../boundaries/clock/chance.js';
import type { ActiveRun } from '../record/active-run.js';
import type { Answer, Source, Timer, World } from '../record/world.js';
import { Insides } from './insides.js';
import { type Match, Matcher } from './matcher.js';
import { Reads } from './reads.js';
import { RealValues } from './real-values.js';
import { RecordedOrder } from './recorded-order.js';
import { Renames } from './renames.js';
import { Scheduler } from './scheduler.js';
import { suspicionsOf } from './suspicions.js';
import { VirtualClocks } from './virtual-clocks.js';

const MAX_MISSING = 200;

/** What an earlier pass of the same replay found out. */
export type Learned = { constants?: ReadonlySet<string>; secrets?: string[] };

/** The world of a replay: every outcome is looked up in a recording, and nothing else is let through. */
export class RecordedWorld implements World {
  readonly sealed = true;
  readonly precedent: Precedent;
  readonly order: RecordedOrder;
  protected run!: ActiveRun;
  private readonly scheduler: Scheduler;
  readonly renames: Renames;
  protected readonly matcher: Matcher;
  private readonly reads: Reads;
  private readonly clocks: VirtualClocks;
  private readonly given: (Json | Observation)[];
  private readonly sent: (string | Action)[] = [];
  private realValues!: RealValues;
  private insides: Insides | undefined;
  private missing = 0;
  private drew = false;

  /** A script ends by itself, when nothing keeps its process alive; any other run can stall. */
  constructor(
    readonly recorded: Trajectory,
    { constants, secrets }: Learned = {},
  ) {
    const { placeholders, header } = recorded;
    let text: string | undefined;
    const shows = remembered((value) => {
      text ??= serialise(recorded.lines);
      return text.includes(JSON.stringify(value).slice(1, -1));
    });
    this.precedent = { shows, repeats: (asked) => this.matcher.upcoming(asked), placeholders, secrets };
    this.given = [header.input, recorded.setup];
    this.renames = new Renames({
      placeholders,
      shows,
      redactor: () => this.run.redactor,
      given: (id) => mentions(this.given, id),
      sent: (id) => mentions(this.sent, id),
      constants,
      drewBytes: () => this.drew,
    });
    this.matcher = new Matcher(recorded.steps, this.renames);
    this.reads = new Reads(recorded.reads);
    this.clocks = new VirtualClocks(Date.parse(header.started_at));
    this.order = new RecordedOrder(recorded.events);
    const stalled = (): void => this.stop('The agent waits for something that the recording cannot give it.');
    this.scheduler = new Scheduler(this.order, {
      late: (source) => this.late(source),
      live: () => [...this.run.open].filter(({ answer }) => answer.kind === 'live'),
      stalled: header.program === 'script' ? undefined : stalled,
    });
  }

  /** The arguments to call the agent with. */
  get input(): Json[] {
    return this.realValues.inValue(this.recorded.header.input);
  }

  get setup(): JsonObject {
    return this.realValues.inValue(this.recorded.setup);
  }

  attach(run: ActiveRun): void {
    this.run = run;
    this.realValues = new RealValues(this.recorded, run.header.derived?.live !== undefined);
    this.realValues.attach(run);
  }

  elapsed(): number {
    return this.scheduler.now;
  }

  answer(role: Role, asked: Action): { action: Action; answer: Answer } {
    return this.answerFrom(role, this.match(role, asked));
  }

  protected match(role: Role, asked: Action): Match {
    const match = this.matcher.match(role, asked);
    this.notePositions(match.step);
    // A model request repeats its history, so keeping each would grow with the square of the run.
    if (role !== 'model') this.sent.push(asked);
    return match;
  }

  private notePositions(step?: Step): void {
    if (!this.renames.takePositions()) return;
    const place = step ? `${step.role} ${step.action.name}` : 'an output';
    const message = `A redacted value in ${place} was matched by its position, so a change to it would not show. If it is no secret, add it to redact.allow and record again.`;
    this.run.unchecked('position', message, step?.step);
  }

  protected answerFrom(role: Role, { action, step, exact }: Match): { action: Action; answer: Answer } {
    if (!exact) this.diverge();
    if (!step) return { action, answer: this.noRecording(role, action) };
    return { action, answer: { kind: exact ? 'exact' : 'nearest', step, observation: () => this.hand(step) } };
  }

  protected hand({ observation }: Step): Observation {
    this.given.push(observation);
    return this.realValues.inObservation(this.renames.toActual(observation));
  }

  align(value: Json, recorded: Json | undefined): Json {
    const known = this.renames.toRecorded(value);
    if (recorded === undefined || digest(known) === digest(recorded)) return known;
    const trial = this.renames.tryValue(known, recorded);
    trial.commit();
    this.notePositions();
    if (digest(trial.value) !== digest(recorded)) this.diverge();
    return trial.value;
  }

  ending(key: 'output' | 'error'): Json | undefined {
    return this.recorded.end[key];
  }

  inside(step: Step): ReturnType<World['inside']> {
    this.insides ??= new Insides(this.recorded);
    return this.insides.of(step);
  }

  get rootSpan(): Span | undefined {
    return this.recorded.spans.findLast(({ name }) => isInvocation(name));
  }

  read(kind: ReadKind, caller: string, live: () => ReadValue): ReadValue {
    const recorded = (notBefore?: number): ReadValue | undefined =>
      this.reads.value(kind, caller, this.order.turn, notBefore);
    return this.clocks.read(kind, this.scheduler.now, recorded) ?? live();
  }

  drewBytes(): void {
    this.drew = true;
  }

  post(source: Source, deliver: () => void): void {
    this.scheduler.post(source, deliver);
  }

  starve(source: Source, fail: () => void): void {
    this.scheduler.starve(source, fail);
  }

  arm(timer: Timer, fire: () => void): undefined {
    if (!('recorded' in timer)) timer.recorded = this.reads.timer(timer.caller, timer.delay, this.order.turn);
    this.scheduler.arm(timer, fire);
  }

  diverge(): void {
    this.scheduler.diverged = true;
  }

  linger(withinMs: number, done: () => void): void {
    this.scheduler.linger(withinMs, done);
  }

  close(): void {
    this.scheduler.close();
    for (const metric of this.recorded.metrics) if (metric.inner) this.run.note({ type: 'metric', ...metric });
    for (const notice of [...this.suspicions(), ...this.renames.notices()]) this.run.notice(notice);
  }

  private suspicions(): Notice[] {
    if (!this.scheduler.diverged) return [];
    const byAgent = randomBytes.drawnByAgent.has(this.run) && this.renames.tried.size === 0;
    const drew = byAgent ? 'agent' : this.drew ? 'library' : undefined;
    return suspicionsOf(this.recorded, { drew, hasRealValues: this.realValues.inUse });
  }

  protected noRecording(role: Role, { name }: Action, next = 'Record the run again.'): Answer {
    if (role !== 'agent' && ++this.missing === MAX_MISSING) {
      this.post({ id: 'end', closed: false }, () =>
        this.stop(`The agent made ${MAX_MISSING} calls that have no recording.`),
      );
    }
    const { run_id: id } = this.recorded.header;
    const message = `Run ${id} has no recording for this call of ${role} ${name}, and a replay makes no live call. ${next}`;
    const sibling = this.recorded.steps.find((step) => step.role === role && step.action.name === name);
    // A call that throws at once would let a retry loop spin without ever giving us a turn to stop it.
    const sync = this.missing > MAX_MISSING ? false : sibling && (sibling.sync ?? false);
    return { kind: 'missing', error: new AgenttelError('NO_RECORDING', message), sync };
  }

  private late({ recorded = '' }: Source): void {
    if (!recorded.startsWith('s')) return;
    const step = Number(recorded.slice(1));
    this.run.notice({
      kind: 'order',
      step,
      message: `The recorded order could not be kept: step ${step} now finishes later.`,
    });
  }

  protected stop(reason: string): void {
    this.run.notice({ kind: 'stopped', message: `${reason} The replay was stopped.` });
    this.run.end({ status: 'incomplete' });
  }
}

/** Each value is turned into text the first time that it is searched. */
function mentions(values: unknown[], id: string): boolean {
  return values.some((value, index) => {
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    values[index] = text;
    return text.includes(id);
  });
}
