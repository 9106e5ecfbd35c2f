import { looksRandom } from './appearance.js';

const MOST = 4096;

/** Short values that a run has stored as they are, which speaks for their being data when a doubt comes up later. */
export class PlainValues {
  private readonly fromOutside = new Set<string>();
  private readonly fromAgent = new Set<string>();

  received(text: string): void {
    if (text.length >= 6 && text.length <= 32 && !text.includes(' ')) add(this.fromOutside, text);
  }

  /** It came as a whole value under a harmless name, as a page's cursor does, and is too simple for a generated key. */
  vouchesFor(value: string): boolean {
    return this.fromOutside.has(value) && !looksRandom(value);
  }

  sent(text: string): void {
    add(this.fromAgent, text);
  }

  wasSent(text: string): boolean {
    return this.fromAgent.has(text);
  }
}

/** The oldest value makes room. */
function add(values: Set<string>, value: string): void {
  values.add(value);
  if (values.size > MOST) values.delete(values.values().next().value ?? '');
}
