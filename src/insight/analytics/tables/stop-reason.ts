import { printed } from '../../../format/providers/lenient.js';
import type { Observation } from '../../../format/trajectory/run.js';

// The numbers are Vertex AI's, for clients that ask for enums as numbers.
const SPELLINGS = {
  end_turn: 'end_turn stop completed complete finish finished endoftext pause_turn 1',
  tool_use: 'tool_use tool_calls tool_call function_call',
  stop_sequence: 'stop_sequence stop_criteria_met',
  max_tokens: 'max_tokens max_output_tokens length model_length model_context_window_exceeded error_limit incomplete 2',
  content_filter: `content_filter content_filtered guardrail_intervened refusal safety recitation blocklist spii
    prohibited_content image_safety image_prohibited_content image_recitation model_armor error_toxic 3 4 6 7 8`,
  error: 'error failed malformed_function_call malformed_model_output malformed_tool_use unexpected_tool_call 9',
  cancelled: 'cancelled user_cancel',
};

const REASONS = new Map(
  Object.entries(SPELLINGS).flatMap(([reason, spellings]) => spellings.split(/\s+/).map((word) => [word, reason])),
);

/** The Responses API says only `incomplete`. Why is in its body, which may be JSON or a stream of JSON texts. */
const FILTERED = /"incomplete_details\\?": ?\{ ?\\?"reason\\?": ?\\?"content_filter/;

/** Why a model stopped, in the same words for every provider; `null` where it gave no reason. */
export function stopReasonOf(observation: Observation, failed: boolean): string | null {
  const { finish_reason: given, tool_calls: calls = [], ended, body } = observation;
  if (failed) return 'error';
  if (!given) return ended ? 'cancelled' : null;
  if (given === 'incomplete' && FILTERED.test(printed(body))) return 'content_filter';
  const reason = REASONS.get(given.toLowerCase()) ?? 'other';
  // Gemini and the Responses API have no reason of their own for a tool call.
  return reason === 'end_turn' && calls.length > 0 ? 'tool_use' : reason;
}
