import { withChecks } from '../../format/personal/check.js';
import type { Redactor } from '../../format/redact/redactor.js';
import type { Line, Placeholder } from '../../format/trajectory/run.js';
import type { OrderLog } from './order-log.js';

/** The placeholders that a run has issued and not yet written. */
export class PlaceholderLog {
  private issued: Placeholder[] = [];

  constructor(
    private readonly redactor: Redactor,
    private readonly order: OrderLog,
  ) {}

  /** Call it after each piece of content. What a tool's body sends is `inner`: data about people, and not our code's. */
  collect(inner: boolean): void {
    const fresh = this.redactor.takeFresh();
    for (const placeholder of inner ? fresh : withChecks(fresh, this.redactor)) this.issued.push(placeholder);
    for (const { text, kind, origin } of fresh) {
      if (kind === 'secret' && origin === 'agent') this.order.forgetDrawsFor(this.redactor.reveal(text) ?? '');
    }
  }

  take(): Line[] {
    const { issued: values } = this;
    this.issued = [];
    return values.length > 0 ? [{ type: 'placeholders', values }] : [];
  }
}
