import { isBeyondDoubt } from './credentials.js';
import type { Kind } from './hits.js';

const PERSONAL_KINDS: Kind[] = ['email', 'phone', 'card', 'ssn', 'field'];
const CODE_FIELD = /(pin|otp|cv[vc]|token|key|secret|pass(word|code)?|credentials?|auth)$/i;

/** A personal value, with its placeholder's text and number. */
export type Personal = { text: string; kind: Kind; number: number; value: string };

/** Tells which of a run's hidden values are about a person. Only those may be encrypted or given a check. */
export class PersonalValues {
  private readonly byText = new Map<string, Personal>();
  private readonly credentials = new Set<string>();

  get all(): Personal[] {
    return [...this.byText.values()].filter(
      ({ kind, value }) => PERSONAL_KINDS.includes(kind) && !this.credentials.has(value),
    );
  }

  noteHidden(hidden: Personal): void {
    this.byText.set(hidden.text, hidden);
  }

  /** Its place shows it to be one, whatever its shape. */
  noteCredential(value: string): void {
    this.credentials.add(value);
  }

  /** A field that the user's paths name is taken for personal, unless it has a credential's name or looks random. */
  noteField(name: string, value: string): void {
    if (CODE_FIELD.test(name) || isBeyondDoubt({ value, named: false })) this.noteCredential(value);
  }
}
