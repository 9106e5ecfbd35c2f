import type { Line } from '../format/trajectory/run.js';
import { Tally } from '../format/trajectory/tally.js';
import { LineWriter } from '../format/trajectory/writer.js';
import { AgenttelError, messageOf } from '../platform/errors.js';
import { OverLimit, SEE_LIMITS } from '../platform/limits.js';

/** Kept free for the notice that says why a run stops short, and for the line ends of a checkout on Windows. */
const SPARE = 4 * 1024 * 1024;

/** Writes only lines that a reader will take. It throws `OverLimit` at the first other, and is then of no more use. */
export class BoundedWriter {
  private readonly writer = new LineWriter();
  private readonly tally = new Tally(SPARE);

  text(line: Line): string {
    this.tally.addContent(line);
    const text = this.writer.text(line);
    this.tally.addText(text);
    return text;
  }
}

/** The text of a whole run, to be stored at `place`. */
export function runText(lines: Line[], place: string): string {
  const writer = new BoundedWriter();
  const texts = lines.map((line) => {
    try {
      return writer.text(line);
    } catch (cause) {
      if (!(cause instanceof OverLimit)) throw cause;
      const message = `Cannot write ${place}, because of ${nameOfLine(line)}: ${messageOf(cause)}. ${SEE_LIMITS}`;
      throw new AgenttelError('BAD_TRAJECTORY', message, { cause });
    }
  });
  return texts.join('');
}

export function nameOfLine(line: Line): string {
  if (line.type === 'step') return `step ${line.step}`;
  return line.type === 'run' ? 'its input' : line.type === 'end' ? 'its output' : `a ${line.type} line`;
}
