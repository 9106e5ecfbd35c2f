import { isObject, type Json, parseJson } from '../../platform/json.js';
import { escapeRegExp, wildcards } from '../../platform/patterns.js';
import type { Placeholder } from '../trajectory/run.js';
import { CleanTexts } from './clean-texts.js';
import { type Credential, isBeyondDoubt } from './credentials.js';
import { type Detector, type Hit, hitsIn, type Kind, matchesOf } from './hits.js';
import { PAIR } from './keys.js';
import { Literals } from './literals.js';
import { Paths } from './paths.js';
import { type Personal, PersonalValues } from './personal-values.js';
import { piecesOf } from './pieces.js';
import { identityOf, placeholderFor } from './placeholders.js';
import { PlainValues } from './plain-values.js';
import { applyEdits, type Edit, type Rewriter, rewriteText, rewriteValue } from './rewrite.js';
import { streamEdits } from './rewrite-body.js';
import type { Rules } from './rule-set.js';
import { RULES } from './rules.js';

const SCHEME = /^((?:Bearer|Basic) )(.+)$/s;
const COOKIE =
  /^([\w.-]+=)([^;=]+=*)(?:; *(?:path|domain|expires|max-age|samesite|secure|httponly|partitioned|priority)\b[^;]*)+$/i;

/** The `redact` section of the settings. */
type RedactSettings = { enabled?: boolean; patterns?: string[]; paths?: string[]; allow?: string[] };

type Origin = Placeholder['origin'];

/** In a replay: what the recording already shows needs no hiding, and its placeholders are taken. */
export type Precedent = {
  shows(value: string): boolean;
  /** A request that is soon due in the recording, or its body, if it is the same as this one. */
  repeats?(asked: Json): Json | undefined;
  placeholders: Placeholder[];
  /** Values that an earlier pass of this replay found to be secret. */
  secrets?: string[];
};

/** The redaction of one run: the same value gets the same placeholder throughout. */
export class Redactor implements Rewriter {
  done = new WeakMap<object, Json>();
  private readonly enabled: boolean;
  private readonly detectors: Detector[];
  private readonly hasOwnPatterns: boolean;
  private readonly paths: Paths;
  private readonly allowed: (value: string) => boolean;
  private readonly literals = new Literals();
  /** The values that are secret beyond doubt, in the order in which they were learned. */
  private readonly certain = new Set<string>();
  private readonly knownAtStart: number;
  /** Every value that has a placeholder. */
  private readonly hidden = new Literals();
  private readonly numbers = new Map<string, number>();
  private readonly originals = new Map<string, string>();
  private readonly personalValues = new PersonalValues();
  private readonly adopted = new Set<string>();
  private readonly clean = new CleanTexts();
  private readonly plain = new PlainValues();
  /** The variables' values that have been learned. */
  private readonly variables = new Set<string>();
  /** The values of headers from outside that were hidden for their name, however short. */
  private readonly hiddenHeaders = new Set<string>();
  private readonly unplaced = new Set<string>();
  private fresh: Placeholder[] = [];
  private origin: Origin = 'agent';

  constructor(
    config: RedactSettings = {},
    private readonly precedent?: Precedent,
    private readonly rules: Rules = RULES,
  ) {
    this.enabled = config.enabled !== false;
    const own = (config.patterns ?? []).map(
      (source): Detector => ({ kind: 'pattern', pattern: new RegExp(source, 'dg') }),
    );
    this.detectors = this.enabled ? [...own, ...rules.detectors] : [];
    this.hasOwnPatterns = own.length > 0;
    this.paths = new Paths(this.enabled ? config.paths : []);
    this.allowed = wildcards(config.allow);
    this.readEnvironment();
    for (const value of precedent?.secrets ?? []) this.learn(value, 'secret', 'name');
    this.knownAtStart = this.certain.size;
  }

  /** The recording's own copy of a request or body that it shows already. Its digest is known, and it needs no scan. */
  repeated<T extends Json>(asked: T): T | undefined {
    const recorded = this.precedent?.repeats?.(asked);
    if (isObject(recorded)) this.done.set(recorded, recorded);
    return recorded as T | undefined; // It is equal to what was asked.
  }

  /** Again before anything is stored, because dotenv or a secret manager may set variables at any time. */
  readEnvironment(): void {
    if (!this.enabled) return;
    for (const value of this.rules.secretsInEnvironment()) {
      if (!this.variables.has(value)) this.learn(value, 'secret', 'variable');
      this.variables.add(value);
    }
  }

  /** Runs a rewrite, and again if it learned of a secret that may have come earlier in the same content. */
  apply<T>(origin: Origin, rewrite: (rewriter: Rewriter) => T): T {
    this.origin = origin;
    if (origin !== 'telemetry') this.readEnvironment();
    const known = this.literals.size;
    const result = rewrite(this);
    return this.literals.size === known ? result : rewrite(this);
  }

  value(value: Json, origin: Origin): Json {
    return this.apply(origin, (rewriter) => rewriteValue(value, rewriter));
  }

  /** Notes a credential from a header or query, so that it is also hidden where a body repeats it. */
  learnCredential({ value, named }: Credential): void {
    if (value.length >= 8 && (named || !this.plain.vouchesFor(value)))
      this.learn(value, 'secret', named ? 'name' : undefined);
  }

  /** The values that have a placeholder because of where they were seen, not because of their shape. */
  get learned(): string[] {
    return [...this.hidden.values].filter((value) => this.literals.has(value));
  }

  /** Whether one of the user's paths has named the value. */
  isField(value: string): boolean {
    return this.literals.kindOf(value) === 'field';
  }

  /** The secrets that were learned after the start, and so may be in what was stored by then. */
  get late(): string[] {
    return [...this.certain].slice(this.knownAtStart);
  }

  /** The placeholder for a credential, even with redaction off. A short one is hidden elsewhere only after `label`. */
  hideCredential(value: string, origin: Origin, label = ''): string {
    this.origin = origin;
    if (this.plain.wasSent(label + value)) return value;
    if (isDistinct(value)) this.learn(value, 'secret');
    else if (label) this.learnLabelled(label, value);
    if (!label) this.hiddenHeaders.add(value);
    this.personalValues.noteCredential(value);
    return this.originals.has(value) ? value : this.placeholder('secret', value);
  }

  /** A value in a request that may be a credential or data. It gets a placeholder, even with redaction off. */
  hideDoubtful(value: string): string {
    if (this.plain.vouchesFor(value)) return rewriteText(value, this);
    this.personalValues.noteCredential(value);
    return applyEdits(value, this.replace(value, [this.wholeHit(value, 'secret')]));
  }

  /**
   * A header's value that is data, under a name that may hold a credential. It agrees with the responses: it has a
   * placeholder if one of them brought it, and else it stays as it is when one repeats it. A cookie
   * has its name and `=` as the `label`, which the result starts with.
   */
  keepData(value: string, label = ''): string {
    if (!label && this.hiddenHeaders.has(value)) return this.hideDoubtful(value);
    const stored = rewriteText(label + value, this);
    if (stored === label + value) this.plain.sent(stored);
    return stored;
  }

  /**
   * For stored content, which is gone through once more in the order of its file: hides these secrets alone. Where
   * one is seen first decides anew where it came from.
   */
  rewriterOf(secrets: Literals): (origin: Origin) => Rewriter {
    for (const [text, value] of this.originals) if (secrets.has(value)) this.unplaced.add(text);
    const known = (text: string): Edit[] =>
      this.replace(
        text,
        hitsIn(text, (view) => secrets.find(view)),
      );
    const rewriter: Rewriter = {
      done: new WeakMap(),
      edits: (text) => streamEdits(text, rewriter) ?? known(text),
      knownEdits: known,
      knowsAny: true,
      number: (value) => (Number.isSafeInteger(value) ? Number(rewriteText(String(value), rewriter)) : value),
    };
    return (origin) => {
      this.origin = origin;
      return rewriter;
    };
  }

  /** The value behind a placeholder that this run issued. */
  reveal(placeholder: string): string | undefined {
    return this.originals.get(placeholder);
  }

  /** The hidden values that are about a person, and that nothing in the run has shown to be a credential. */
  get personal(): Personal[] {
    return this.personalValues.all;
  }

  /** In a replay with the real values: gives one of them the placeholder that it has in the recording. */
  adopt({ text, kind, number, value }: Personal): void {
    if (this.originals.has(text)) return;
    this.numbers.set(identityOf(kind, value), number);
    this.originals.set(text, value);
    this.hidden.add(value, kind);
    this.adopted.add(value);
    // Edited code may take the value apart. A piece that the recording shows is left as it is.
    for (const piece of piecesOf(value)) this.learn(piece, 'field');
    this.literals.add(value, kind);
    this.done = new WeakMap();
    this.clean.clear();
  }

  /** The values that are known to be secret, but that a replay leaves as they are since the recording shows them. */
  get shown(): string[] {
    return [...this.literals.values].filter((value) => this.precedent?.shows(value));
  }

  get issued(): Iterable<string> {
    return this.originals.keys();
  }

  /** The placeholders issued since the last call. */
  takeFresh(): Placeholder[] {
    const { fresh } = this;
    this.fresh = [];
    return fresh;
  }

  edits(text: string, path: readonly string[]): Edit[] {
    if (text === '') return [];
    const kind = this.kindAt(path, text);
    if (kind === 'field') this.personalValues.noteField(path.at(-1) ?? '', text);
    if (kind) return this.whole(text, kind, this.rules.isNamedSecret(path));
    if (this.clean.has(text)) return [];
    this.learnFromEmbeddedJson(text);
    const edits = streamEdits(text, this) ?? this.replace(text, this.scan(text));
    if (edits.length === 0) this.clean.add(text);
    if (edits.length === 0 && this.origin === 'outside') this.plain.received(text);
    return edits;
  }

  get knowsAny(): boolean {
    return this.hidden.size > 0;
  }

  knownEdits(text: string): Edit[] {
    return this.replace(text, this.hidden.find(text));
  }

  number(value: number, path: readonly string[]): number {
    if (!(Number.isSafeInteger(value) && value >= 100) && !this.paths.cover(path)) return value;
    const kind = this.kindAt(path, String(value), true);
    // No built-in rule matches so few digits, and most numbers are counts.
    if (!kind && value < 1e7 && !this.hasOwnPatterns && !this.literals.has(String(value))) return value;
    const result = Number(applyEdits(String(value), this.edits(String(value), kind ? path : [])));
    return Number.isFinite(result) ? result : value;
  }

  private kindAt(keys: readonly string[], text: string, isNumber = false): Kind | undefined {
    if (this.paths.cover(keys)) return 'field';
    // A log line gives a label and its value as a pair, and is not compared.
    const named = this.origin === 'telemetry' && keys[0] === PAIR ? keys.slice(1) : keys;
    const standing = this.enabled ? this.rules.fieldStanding(named, text, isNumber) : 'data';
    return standing === 'data' || (standing === 'doubtful' && this.plain.vouchesFor(text)) ? undefined : 'secret';
  }

  /** A secret field gets the placeholder that its value would get anywhere else. */
  private whole(text: string, kind: Kind, named: boolean): Edit[] {
    const [, label = '', value = text] = (kind === 'secret' && (SCHEME.exec(text) ?? COOKIE.exec(text))) || [];
    const start = label.length;
    if (named || kind === 'secret') this.personalValues.noteCredential(value);
    if (kind === 'secret' && !this.rules.secretPartsOf(value).includes(value)) {
      this.learn(value, kind, named ? 'name' : undefined);
      return this.replace(text, this.scan(text));
    }
    const hit = this.wholeHit(value, kind, named);
    return this.replace(text, [{ ...hit, start, end: start + value.length }]);
  }

  private wholeHit(value: string, kind: Kind, named = false): Hit {
    const known = this.scan(value).find((hit) => hit.end - hit.start === value.length);
    if (!known && (kind === 'field' || isDistinct(value))) this.learn(value, kind, named ? 'name' : undefined);
    return known ?? { kind, start: 0, end: value.length, value };
  }

  /** A model's tool arguments are JSON inside a string, and the user's paths apply there too. */
  private learnFromEmbeddedJson(text: string): void {
    if (this.paths.isEmpty || !/^\s*[[{]/.test(text)) return;
    const json = parseJson(text);
    if (isObject(json) || Array.isArray(json)) rewriteValue(json, this);
  }

  /** `by` is what shows the value to be secret, where that is more than a guess. */
  private learn(value: string, kind: Kind, by?: 'name' | 'variable'): void {
    if (kind !== 'secret' || this.allowed(value)) this.learnPart(value, kind, by);
    else for (const part of this.rules.secretPartsOf(value)) this.learnPart(part, kind, by);
  }

  private learnPart(value: string, kind: Kind, by?: 'name' | 'variable'): void {
    const known = this.literals.size;
    if (kind === 'secret') this.personalValues.noteCredential(value);
    const isExempt = this.isExempt(value);
    if (!isExempt || by === 'variable') this.literals.add(value, kind);
    const isCertain =
      this.enabled && !isExempt && kind === 'secret' && isBeyondDoubt({ value, named: by !== undefined });
    if (isCertain) this.certain.add(value);
    if (this.literals.size === known) return;
    this.done = new WeakMap();
    this.clean.clear();
  }

  private learnLabelled(label: string, value: string): void {
    const pattern = new RegExp(`(?<![\\w-])${escapeRegExp(label)}(?<secret>${escapeRegExp(value)})(?![\\w-])`, 'dg');
    if (this.detectors.some((known) => known.pattern.source === pattern.source)) return;
    this.detectors.push({ kind: 'secret', hint: label, pattern });
    this.clean.clear();
  }

  private scan(text: string): Hit[] {
    return hitsIn(text, (view, isDecoded) => this.detect(view, isDecoded).concat(this.literals.find(view)));
  }

  private detect(text: string, isDecoded: boolean): Hit[] {
    const hits = matchesOf(this.detectors, text, isDecoded).filter(
      ({ value, isDoubtful }) => !(isDoubtful && this.plain.vouchesFor(value)),
    );
    for (const { value } of hits.filter(({ kind }) => kind === 'secret')) {
      this.personalValues.noteCredential(value);
      if (isDistinct(value)) this.learn(value, 'secret');
    }
    return hits;
  }

  private replace(text: string, hits: Hit[]): Edit[] {
    return hits
      .filter(({ value }) => !this.isExempt(value))
      .map(({ kind, start, end, value }) => {
        const placeholder = this.placeholder(kind, value);
        const raw = text.slice(start, end);
        return { start, end, text: raw !== value && raw.includes('%') ? encodeURIComponent(placeholder) : placeholder };
      });
  }

  private isExempt(value: string): boolean {
    if (this.adopted.has(value)) return false;
    return this.originals.has(value) || this.allowed(value) || (this.precedent?.shows(value) ?? false);
  }

  private placeholder(kind: Kind, value: string): string {
    const identity = identityOf(kind, value);
    const number = this.numbers.get(identity) ?? (this.precedent?.placeholders.length ?? 0) + this.numbers.size + 1;
    this.numbers.set(identity, number);
    const text = placeholderFor(kind, value, number);
    // A log line may see a value before the step that brings it in, so it has no say in where the value came from.
    const settles = this.origin !== 'telemetry' && this.unplaced.delete(text);
    if (settles || !this.originals.has(text)) {
      this.originals.set(text, value);
      this.personalValues.noteHidden({ text, kind, number, value });
      this.hidden.add(value, kind);
      this.clean.clear();
      this.fresh.push({ text, kind, origin: this.origin });
      if (this.origin === 'telemetry') this.unplaced.add(text);
    }
    return text;
  }
}

/** Unlikely to be an ordinary word, so it can be hidden wherever it turns up. */
function isDistinct(value: string): boolean {
  return value.length >= 8 && /\d/.test(value) ? true : value.length >= 12 && !/\s/.test(value);
}
