import { z } from 'zod';
import type { Json } from '../../../platform/json.js';

const count = z.number().nonnegative().nullish();
const extra = z.record(z.string(), z.custom<Json>()).nullish();
const content = z.union([z.string(), z.array(z.looseObject({ type: z.string(), text: z.string().nullish() }))]);

const result = z.looseObject({
  source_call_id: z.string().nullish(),
  content: content.nullish(),
  subagent_trajectory_ref: z.array(z.looseObject({ trajectory_id: z.string().nullish() })).nullish(),
  extra,
});

const step = z.looseObject({
  step_id: z.int(),
  source: z.enum(['system', 'user', 'agent']),
  message: content,
  timestamp: z.string().nullish(),
  model_name: z.string().nullish(),
  llm_call_count: count,
  is_copied_context: z.boolean().nullish(),
  tool_calls: z
    .array(z.looseObject({ tool_call_id: z.string(), function_name: z.string(), arguments: z.custom<Json>() }))
    .nullish(),
  observation: z.looseObject({ results: z.array(result) }).nullish(),
  metrics: z
    .looseObject({ prompt_tokens: count, completion_tokens: count, cached_tokens: count, cost_usd: count, extra })
    .nullish(),
  extra,
});

/** The parts of an ATIF v1 document that an import reads. */
export const atifDocument = z.looseObject({
  schema_version: z.string().regex(/^ATIF-v1\.\d+$/, 'expected ATIF-v1.x'),
  session_id: z.string().nullish(),
  trajectory_id: z.string().nullish(),
  agent: z.looseObject({
    name: z.string().min(1),
    version: z.string().nullish(),
    model_name: z.string().nullish(),
    tool_definitions: z.array(z.custom<Json>()).nullish(),
  }),
  steps: z.array(step),
  final_metrics: extra,
  continued_trajectory_ref: z.string().nullish(),
  extra,
  get subagent_trajectories() {
    return z.array(atifDocument).nullish();
  },
});

export type AtifDocument = z.output<typeof atifDocument>;
export type AtifStep = z.output<typeof step>;
export type AtifContent = z.output<typeof content>;
