import type { Json } from './json.js';

/** A call that the model asks the agent to make. `arguments` is parsed JSON, or the text where that is not JSON. */
export type ToolCall = { id: string | null; name: string; arguments: Json };

/** Token counts; `null` where the provider reported none. Input includes cached tokens, and output reasoning. */
export type Usage = {
  input_tokens: number | null;
  output_tokens: number | null;
  cache_read_tokens: number | null;
  cache_write_tokens: number | null;
  reasoning_tokens: number | null;
};
