import { familyOf, similarity } from '../../format/diff/similarity.js';
import { actionDigest } from '../../format/trajectory/digest.js';
import type { Action, Role, Step } from '../../format/trajectory/run.js';
import { append } from '../../platform/groups.js';
import { identical, type Json } from '../../platform/json.js';
import type { Renames } from './renames.js';

/** How many of the calls that are next in the recording are considered for a request that has changed. */
const WINDOW = 32;
const TRIALS = 3;
/** How many of the next requests are compared as they are, before one is redacted and digested. */
const UPCOMING = 4;

export type Match = { action: Action; step?: Step; exact: boolean };

/** Finds the recorded step for each call: by content, first in first out among equals, and else the nearest. */
export class Matcher {
  private readonly equals = new Map<string, Step[]>();
  private readonly families = new Map<string, Step[]>();
  /** Steps that answered a changed request, and how well it fitted. A better one may still come for them. */
  private readonly lent = new Map<Step, number>();
  /** The requests that have a JSON body and are still to come, each with that body. */
  private readonly requests = new Map<Action, Json>();

  constructor(
    steps: Step[],
    private readonly renames: Renames,
  ) {
    for (const step of steps.filter(({ inner, answer }) => !inner && answer !== 'missing')) {
      append(this.equals, keyOf(step.role, step.action), step);
      append(this.families, familyOf(step.role, step.action), step);
      const { body } = step.action;
      if (body && 'json' in body) this.requests.set(step.action, body.json);
    }
  }

  /** The recording's copy of a request that is soon due, or of its body. */
  upcoming(asked: Json): Json | undefined {
    let tried = 0;
    for (const [action, body] of this.requests) {
      if (identical(asked, body)) return body;
      if (identical(asked, action)) return action;
      if (++tried === UPCOMING) break;
    }
    return undefined;
  }

  match(role: Role, asked: Action): Match {
    const action = this.renames.toRecorded(asked);
    const equals = this.equals.get(keyOf(role, action));
    const equal = equals?.find((other) => other.action.url === action.url) ?? equals?.[0];
    if (equal) return this.take(action, equal);

    const ranked = this.candidates(role, action);
    const trials = ranked
      .slice(0, TRIALS)
      .map(({ step }) => ({ step, ...this.renames.tryAction(role, action, step.action) }));
    const renamed = trials.find(({ step, value }) => actionDigest(value) === actionDigest(step.action));
    // With no equal left, this is one call too many, unless the recording has it again with a value hidden by then.
    const isSurplus = equals !== undefined && (!renamed || renamed.renamesIds);
    const chosen = renamed ?? trials[0];
    if (!chosen || isSurplus) return { action, exact: false };
    chosen.commit();
    if (renamed) return this.take(renamed.value, renamed.step);
    this.lent.set(chosen.step, ranked[0]?.score ?? 0);
    return { action: chosen.value, step: chosen.step, exact: false };
  }

  /** Lets the step answer again. */
  giveBack(step: Step): void {
    this.lent.delete(step);
    for (const list of this.listsOf(step)) if (!list.includes(step)) list.unshift(step);
  }

  private listsOf({ role, action }: Step): Step[][] {
    return [this.equals.get(keyOf(role, action)) ?? [], this.families.get(familyOf(role, action)) ?? []];
  }

  private candidates(role: Role, action: Action): { step: Step; score: number }[] {
    const family = this.families.get(familyOf(role, action)) ?? [];
    const unused = family.filter((step) => !this.lent.has(step)).slice(0, WINDOW);
    const used = family.filter((step) => this.lent.has(step)).slice(-2);
    return [...unused, ...used]
      .map((step) => ({ step, score: similarity(action, step.action) }))
      .filter(({ step, score }) => score > (this.lent.get(step) ?? -1))
      .sort((a, b) => b.score - a.score);
  }

  private take(action: Action, step: Step): Match {
    for (const list of this.listsOf(step)) list.splice(list.indexOf(step), 1);
    this.requests.delete(step.action);
    return { action, step, exact: true };
  }
}

function keyOf(role: Role, action: Action): string {
  return `${role} ${actionDigest(action)}`;
}
