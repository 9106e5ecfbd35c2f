import { unescape as unescapeQuery } from 'node:querystring';
import { checkOf } from '../../format/personal/check.js';
import { isBeyondDoubt } from '../../format/redact/credentials.js';
import { spellings } from '../../format/redact/escapes.js';
import type { Redactor } from '../../format/redact/redactor.js';
import { type Rewriter, rewriteValue } from '../../format/redact/rewrite.js';
import { rewriteObservation } from '../../format/redact/rewrite-body.js';
import { sharedEnds } from '../../format/trajectory/delta.js';
import type { Action, Notice, Observation, Placeholder, Role } from '../../format/trajectory/run.js';
import { isObject, type Json } from '../../platform/json.js';
import { randomBytes } from '../boundaries/clock/chance.js';
import { isConstant, looksGenerated } from './generated-ids.js';
import { replacing } from './replacing.js';
import { unify } from './unify.js';

/** What the renaming needs to know of the replay. */
type Knowledge = {
  placeholders: Placeholder[];
  redactor(): Redactor;
  /** The text came from outside: in the input, or in an answer that the agent has had. */
  given(text: string): boolean;
  /** The agent has put the text in an earlier call, as it is. */
  sent(text: string): boolean;
  shows(text: string): boolean;
  drewBytes(): boolean;
  /** Set where the replay can be run twice: the values that came up in the first one, and so are not random. */
  constants?: ReadonlySet<string>;
};

type Trial<T> = { value: T; renamesIds: boolean; commit(): void };

/** `actual` is what the agent really has, where the recorded text must be turned back into it. */
type Binding = { recorded: string; stored: string; actual?: string; secret: boolean; checked?: boolean };

/**
 * Some values cannot be the same in a replay: ids made from random bytes, and secrets that the agent's own code
 * supplies. Each is bound to the recorded value in whose place it first appears, and must keep to that.
 */
export class Renames {
  /** The words that were taken for generated ids. */
  readonly tried = new Set<string>();
  foundConstant = false;
  /** A plain value was let stand in a placeholder's place. */
  guessed = false;
  private positions = false;
  private readonly bindings: Binding[] = [];
  private readonly placeholders: Map<string, Placeholder>;
  private forward: Rewriter | undefined;
  private backward: Rewriter | undefined;

  constructor(private readonly known: Knowledge) {
    this.placeholders = new Map(
      known.placeholders.flatMap((one) => spellings(one.text).map((text) => [text, { ...one, text }])),
    );
  }

  /** The agent's value with every bound id under its recorded name. */
  toRecorded<T extends Json | Action>(value: T): T {
    return this.forward ? (rewriteValue(value, this.forward) as T) : value; // Only text changes.
  }

  /** A recorded answer with every bound id under the name that the agent knows. */
  toActual(observation: Observation): Observation {
    return this.backward ? rewriteObservation(observation, this.backward) : observation;
  }

  tryAction(role: Role, { url, ...action }: Action, { url: _, ...recorded }: Action): Trial<Action> {
    const { value, ...trial } = this.tryValue(action, recorded, role === 'model');
    const renamed = isObject(value) ? { ...action, ...value } : action;
    const address = url && action.path && renamed.path ? url.replace(action.path, () => String(renamed.path)) : url;
    return { value: { ...renamed, url: address }, ...trial };
  }

  /** The value with whatever can be renamed to match the recorded one renamed. Nothing is bound until `commit`. */
  tryValue(actual: Json, recorded: Json, inPrompt = false): Trial<Json> {
    const pending: Binding[] = [];
    const guesses: string[] = [];
    const { issued, shown } = this.known.redactor();
    const words = [...this.placeholders.keys(), ...[...issued, ...shown].flatMap(spellings)];
    const value = unify(actual, recorded, words, (stored, old) => {
      const placeholder = this.placeholders.get(old);
      const binding = placeholder ? this.secretBinding(placeholder, stored, inPrompt) : this.idBinding(old, stored);
      if (!binding) {
        const fits = placeholder !== undefined && this.isUnknowable(placeholder, stored, inPrompt);
        if (fits) guesses.push(stored);
        return fits;
      }
      const clash = [...this.bindings, ...pending].find(
        (other) => other.recorded === binding.recorded || other.stored === binding.stored,
      );
      if (!clash) pending.push(binding);
      return !clash || (clash.recorded === binding.recorded && clash.stored === binding.stored);
    });
    const commit = (): void => {
      this.guessed ||= guesses.length > 0;
      this.positions ||= guesses.length > 0 || pending.some(({ secret, checked }) => secret && !checked);
      // A replay skips the body of a tool, which may be the only place that shows the value to be a key.
      for (const credential of guesses.map((value) => ({ value, named: false })).filter(isBeyondDoubt))
        this.known.redactor().learnCredential(credential);
      if (pending.length === 0) return;
      this.bindings.push(...pending);
      this.forward = replacing(this.bindings.map(({ stored, recorded: old }) => [stored, old]));
      this.backward = replacing(this.bindings.flatMap(({ recorded: old, actual: now }) => (now ? [[old, now]] : [])));
    };
    return { value, renamesIds: pending.some(({ secret }) => !secret), commit };
  }

  /** Whether a value was matched by its position alone, since the last call. */
  takePositions(): boolean {
    const { positions } = this;
    this.positions = false;
    return positions;
  }

  notices(): Notice[] {
    const ids = this.bindings.filter(({ secret }) => !secret);
    const message = `Generated ids were matched by renaming: ${ids.length}, such as ${ids[0]?.recorded}.`;
    return ids.length > 0 ? [{ kind: 'renamed', message }] : [];
  }

  /** A secret that came from outside is a placeholder in the replay too, unless a prompt happens to repeat it. */
  private secretBinding({ text, origin, check }: Placeholder, stored: string, inPrompt: boolean): Binding | undefined {
    const redactor = this.known.redactor();
    const inUrl = stored.includes('%') ? redactor.reveal(unescapeQuery(stored)) : undefined;
    const actual = inUrl === undefined ? redactor.reveal(stored) : encodeURIComponent(inUrl.toWellFormed());
    if (actual === undefined || (origin === 'outside' && !inPrompt)) return undefined;
    const checked = check === checkOf(inUrl ?? actual);
    if (check !== undefined && !checked && !this.mayBeGenerated(inUrl ?? actual)) return undefined;
    return { recorded: text, stored, actual: origin === 'agent' ? actual : undefined, secret: true, checked };
  }

  /** Such as an address for a test account, with a random id in it. */
  private mayBeGenerated(value: string): boolean {
    const { constants, drewBytes } = this.known;
    if (!(drewBytes() || randomBytes.drawn) || isConstant(value)) return false;
    this.tried.add(value);
    if (constants?.has(value)) this.foundConstant = true;
    return !constants?.has(value);
  }

  /** Staging knew a value to be secret, from its environment or a field's name, and this machine does not. */
  private isUnknowable(
    { kind, origin, shown_length: length }: Placeholder,
    stored: string,
    inPrompt: boolean,
  ): boolean {
    if (this.placeholders.has(stored) || /^(email|card|phone|ssn|pattern)$/.test(kind)) return false;
    if ([stored, unescapeQuery(stored)].some((text) => text.length === length && this.known.shows(text))) return true;
    if (origin === 'outside') return inPrompt && stored !== '' && this.known.shows(stored);
    return (
      !/\s/.test(stored) ||
      this.known.redactor().shown.includes(stored) ||
      (kind === 'field' && this.known.shows(stored))
    );
  }

  private idBinding(recorded: string, actual: string): Binding | undefined {
    if (!/^[\w+/=-]+$/.test(recorded + actual)) return undefined;
    const [head, tail] = sharedEnds(recorded, actual);
    const core: [string, string] = [
      recorded.slice(head, recorded.length - tail),
      actual.slice(head, actual.length - tail),
    ];
    if (!looksGenerated(recorded, actual, core, this.known.drewBytes(), this.known.constants !== undefined))
      return undefined;
    const { constants, given } = this.known;
    if (constants?.has(actual)) this.foundConstant = true;
    // A short core may turn up anywhere by chance, so then the whole word is what counts.
    const [old, now] = core[0].length < 8 ? [recorded, actual] : core;
    if (given(old) || given(now) || (constants ? constants.has(actual) : isConstant(now))) return undefined;
    // The recording used one id twice, and the agent now makes a second, as with a retry's idempotency key.
    if (this.known.sent(old)) return undefined;
    this.tried.add(actual);
    return { recorded: old, stored: now, actual: now, secret: false };
  }
}
