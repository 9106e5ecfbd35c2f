import type { Action, ReadKind, ReadValue, Role, Step } from '../../../format/trajectory/run.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { AgenttelError } from '../../../platform/errors.js';
import type { ActiveRun } from '../../record/active-run.js';
import { OpenStep, type Outcome } from '../../record/open-step.js';
import type { Answer, Source, World } from '../../record/world.js';
import { type Match, Matcher } from '../matcher.js';
import { RecordedWorld } from '../recorded-world.js';
import { Budget } from './budget.js';
import { checkFault, checkWhatIf, type Live, liveOf, type WhatIf } from './options.js';
import { actionFor, sendTo } from './other-model.js';
import { Pauses } from './pauses.js';
import { checkReplacement, faulted, replacement } from './stand-ins.js';

type Answered = { action: Action; answer: Answer };

/** They sign requests and renew tokens by the clock, so live calls need the real one. */
const SIGNERS = /^(@smithy\/|@aws-sdk\/|@azure\/|google-auth-library|gtoken)/;

export function checkAlterations(whatIf: WhatIf, recorded: Trajectory): void {
  checkWhatIf(whatIf, recorded);
  const { set = {} } = whatIf;
  for (const step of recorded.steps) if (step.step in set) checkReplacement(set[step.step], step);
}

/** A recording with some answers replaced, failed or fetched for real. All else stays as sealed as in any replay. */
export class AlteredWorld extends RecordedWorld {
  readonly signsIn: boolean;
  private readonly live: Live[];
  private readonly pauses: Pauses;
  private readonly standIns = new WeakSet<Step>();
  private readonly applied = new Set<string>();
  private readonly innerModels: Matcher;
  private budget: Budget | undefined;
  private modelIsLive = false;
  private halted = false;
  private reached = 0;

  constructor(
    recorded: Trajectory,
    private readonly whatIf: WhatIf,
  ) {
    checkAlterations(whatIf, recorded);
    super(recorded);
    this.live = liveOf(whatIf);
    this.signsIn = this.live.length > 0;
    this.pauses = new Pauses(whatIf);
    const inner = recorded.steps.filter((step) => step.inner && step.role === 'model');
    this.innerModels = new Matcher(
      inner.map((step) => ({ ...step, inner: undefined })),
      this.renames,
    );
  }

  override attach(run: ActiveRun): void {
    super.attach(run);
    if (this.whatIf.maxCost !== undefined) this.budget = new Budget(this.whatIf.maxCost, run.config.prices);
  }

  override answer(role: Role, asked: Action, inner?: boolean): Answered {
    if (inner) return this.inLiveTool(role, asked);
    const match = this.match(role, asked);
    const { action, step, exact } = match;
    if (role === 'agent') return this.answerFrom(role, match);
    if (!this.pauses.before(role, action, step, exact)) return this.halt(action, 'You quit.');
    this.reached = Math.max(this.reached, step?.step ?? this.reached + 1);
    const altered = step && this.standIn(step, action);
    if (altered) return altered;
    if (role === 'model' && this.goesLive(match)) return this.liveModel(action);
    if (role === 'tool' && (this.live.includes('tools') || this.live.includes(`tool:${action.name}`))) {
      this.applied.add('tools').add(`tool:${action.name}`);
      return { action, answer: { kind: 'live', recorded: exact ? step : undefined } };
    }
    if (exact || !this.modelIsLive) return this.answerFrom(role, match);
    // A live model must not be handed the result of some other call.
    if (step) this.matcher.giveBack(step);
    const allow = role === 'tool' ? `Allow it with --live tool:${action.name}.` : undefined;
    return { action, answer: this.noRecording(role, action, allow) };
  }

  finished(step: Step): void {
    this.budget?.settle(step);
  }

  override inside(step: Step): ReturnType<World['inside']> {
    return this.standIns.has(step) ? { steps: [], spans: [], logs: [] } : super.inside(step);
  }

  override read(kind: ReadKind, caller: string, live: () => ReadValue): ReadValue {
    return this.signsIn && kind === 'date' && SIGNERS.test(caller) ? live() : super.read(kind, caller, live);
  }

  /** An injected timeout is never answered. Only the agent's own timers can end the wait. */
  override starve(source: Source, fail: () => void): void {
    const injected = source instanceof OpenStep && 'step' in source.answer && this.standIns.has(source.answer.step);
    if (!injected) super.starve(source, fail);
  }

  override close(): void {
    for (const kind of ['set', 'fail'] as const) {
      for (const step of Object.keys(this.whatIf[kind] ?? {}).map(Number)) {
        const message = `The agent never made the call of step ${step}, so --${kind} had no effect there.`;
        if (!this.applied.has(`${kind} ${step}`)) this.run.notice({ kind: 'not_reached', step, message });
      }
    }
    for (const part of this.live.filter((one) => one !== 'model' && !this.applied.has(one))) {
      const message = `--live ${part} ran nothing: the agent's own code made no such call.`;
      this.run.notice({ kind: 'not_live', message });
    }
    if (this.live.includes('model') && !this.modelIsLive && !this.halted) {
      const message = 'The model was not asked: no request changed or came late enough. Name a step with --from.';
      this.run.notice({ kind: 'not_reached', message });
    }
    super.close();
  }

  /** All that a live tool's body does is live with it, apart from calling a model. */
  private inLiveTool(role: Role, action: Action): Answered {
    this.applied.add(`${role}:${action.name}`);
    if (role === 'model' && !this.live.includes('model'))
      return this.answerFrom(role, this.innerModels.match(role, action));
    return this.paidFor(role, { action, answer: { kind: 'live' } });
  }

  private standIn(step: Step, action: Action): Answered | undefined {
    const { set = {}, fail = {} } = this.whatIf;
    const asked = { step, action, run: this.run };
    const given = (kind: 'set' | 'fail', outcome: Outcome): Answered => {
      this.applied.add(`${kind} ${step.step}`);
      this.diverge();
      const answer = kind === 'set' ? 'set' : 'fault';
      const standIn: Step = { ...step, chunks: undefined, ...outcome, span_id: undefined, answer };
      this.standIns.add(standIn);
      const observation = (): Step['observation'] => this.hand(standIn);
      return { action, answer: { kind: 'exact', step: standIn, observation } };
    };
    if (step.step in fail && !this.applied.has(`fail ${step.step}`)) {
      this.matcher.giveBack(step);
      return given('fail', faulted(checkFault(fail[step.step]), asked));
    }
    return step.step in set ? given('set', replacement(set[step.step], asked)) : undefined;
  }

  private goesLive({ exact }: Match): boolean {
    const { from, model } = this.whatIf;
    const isDue = from === undefined ? !exact || model !== undefined : this.reached >= from;
    this.modelIsLive ||= isDue && this.live.includes('model');
    return this.modelIsLive;
  }

  private liveModel(action: Action): Answered {
    this.diverge();
    const { model } = this.whatIf;
    if (model === undefined || action.api === 'openai-embeddings')
      return this.paidFor('model', { action, answer: { kind: 'live' } });
    return this.paidFor('model', {
      action: actionFor(model, action),
      answer: { kind: 'live', send: (request, sink, by) => sendTo(model, request, sink, by) },
    });
  }

  private paidFor(role: Role, answered: Answered): Answered {
    const refusal = role === 'model' ? this.budget?.reserve(answered.action) : undefined;
    return refusal === undefined ? answered : this.halt(answered.action, refusal);
  }

  /** Ends the run before this call, which is never made and so is no step of it. */
  private halt(action: Action, reason: string): Answered {
    this.halted = true;
    this.stop(reason);
    // The run opens a step once it has this answer, and would write it after its last line.
    queueMicrotask(() => this.run.open.clear());
    return { action, answer: { kind: 'missing', error: new AgenttelError('SEALED', reason), sync: false } };
  }
}
