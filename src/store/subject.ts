import { sha256 } from '../format/trajectory/digest.js';

/** How a run names the person whom it is about. */
export function subjectDigest(subject: string): string {
  return `sha256:${sha256(subject)}`;
}
