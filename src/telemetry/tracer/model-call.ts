import { updateUsage } from '../../format/providers/answer.js';
import type { Usage } from '../../format/trajectory/run.js';
import { real } from '../../platform/real.js';
import { rollUp, Spending, usageAttributes } from '../cost.js';
import { GEN_AI } from '../names.js';
import { costOf } from '../prices.js';
import { type SpanOptions, TracedSpan } from '../span.js';
import { Scope } from './scope.js';

export type ModelCallOptions = { provider: string; model?: string; operation?: 'chat' | 'embeddings' };
type ModelUsage = Partial<Usage> & {
  /** The model that answered. */
  model?: string;
  /** Where our price list will not do. */
  cost_usd?: number;
};

/** A model call outside a run, where nothing traces it by itself. */
export class ModelCallScope extends Scope {
  private reported: ModelUsage = {};

  /** @internal */
  constructor({ provider, model, operation = 'chat' }: ModelCallOptions, where: SpanOptions) {
    const attributes = {
      [GEN_AI.operation]: operation,
      [GEN_AI.provider]: provider,
      [GEN_AI.system]: provider,
      [GEN_AI.requestModel]: model,
      'peer.service': provider,
    };
    super(new TracedSpan(`${operation} ${model ?? 'unknown'}`, { ...where, kind: 'client', attributes }));
    const { span } = this;
    const within = new Spending();
    span.spending = within;
    span.beforeEnd = () => {
      // In a run the call was traced as a step, and has been counted.
      if (within.calls > 0) return;
      const { model: answered = model ?? null, cost_usd: given, ...counts } = this.reported;
      const usage = updateUsage({}, counts);
      const cost =
        given ??
        costOf(
          { model: answered, usage, url: '', api: provider.replace('aws.', ''), at: new real.Date(span.start) },
          span.trace.config.prices,
        );
      span.set({ [GEN_AI.responseModel]: answered, ...usageAttributes(usage, cost) });
      rollUp(span.parent, usage, cost);
    };
  }

  usage(usage: ModelUsage): this {
    this.reported = usage;
    return this;
  }
}
