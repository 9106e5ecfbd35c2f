import type { Attributes, Span } from '../format/trajectory/run.js';

/** The span names of AgentTel. */
export const SPAN = {
  invocation: 'invoke_agent',
  step: 'agenttel.agentic.step',
  tool: 'agenttel.agentic.tool_call',
  code: 'agenttel.agentic.code_execution',
  retriever: 'agenttel.agentic.retriever',
  reranker: 'agenttel.agentic.reranker',
  task: 'agenttel.agentic.task',
  handoff: 'agenttel.agentic.handoff',
  human: 'agenttel.agentic.human_input',
  evaluate: 'agenttel.agentic.evaluate',
  guardrail: 'agenttel.agentic.guardrail',
  memory: 'agenttel.agentic.memory',
  session: 'agenttel.agentic.session',
  effect: 'agenttel.effect',
} as const;

/** By their code in OpenTelemetry. */
export const SPAN_STATUSES: Span['status'][] = ['unset', 'ok', 'error'];

/** OpenTelemetry's GenAI names still move, so they are written here and nowhere else. */
export const GEN_AI = {
  operation: 'gen_ai.operation.name',
  provider: 'gen_ai.provider.name',
  system: 'gen_ai.system',
  runId: 'gen_ai.run.id',
  conversationId: 'gen_ai.conversation.id',
  agentName: 'gen_ai.agent.name',
  agentId: 'gen_ai.agent.id',
  agentDescription: 'gen_ai.agent.description',
  agentVersion: 'gen_ai.agent.version',
  dataSource: 'gen_ai.data_source.id',
  toolName: 'gen_ai.tool.name',
  toolType: 'gen_ai.tool.type',
  toolCallId: 'gen_ai.tool.call.id',
  toolArguments: 'gen_ai.tool.call.arguments',
  toolResult: 'gen_ai.tool.call.result',
  toolDefinitions: 'gen_ai.tool.definitions',
  requestModel: 'gen_ai.request.model',
  temperature: 'gen_ai.request.temperature',
  maxTokens: 'gen_ai.request.max_tokens',
  topP: 'gen_ai.request.top_p',
  topK: 'gen_ai.request.top_k',
  frequencyPenalty: 'gen_ai.request.frequency_penalty',
  presencePenalty: 'gen_ai.request.presence_penalty',
  stopSequences: 'gen_ai.request.stop_sequences',
  seed: 'gen_ai.request.seed',
  choiceCount: 'gen_ai.request.choice.count',
  stream: 'gen_ai.request.stream',
  encodingFormats: 'gen_ai.request.encoding_formats',
  dimensions: 'gen_ai.embeddings.dimension.count',
  outputType: 'gen_ai.output.type',
  responseModel: 'gen_ai.response.model',
  responseId: 'gen_ai.response.id',
  finishReasons: 'gen_ai.response.finish_reasons',
  firstChunk: 'gen_ai.response.time_to_first_chunk',
  inputTokens: 'gen_ai.usage.input_tokens',
  outputTokens: 'gen_ai.usage.output_tokens',
  cacheRead: 'gen_ai.usage.cache_read.input_tokens',
  cacheWrite: 'gen_ai.usage.cache_write.input_tokens',
  cacheCreation: 'gen_ai.usage.cache_creation.input_tokens',
  reasoning: 'gen_ai.usage.reasoning.output_tokens',
  inputMessages: 'gen_ai.input.messages',
  outputMessages: 'gen_ai.output.messages',
  instructions: 'gen_ai.system_instructions',
  inputRef: 'gen_ai.input.messages_ref',
  outputRef: 'gen_ai.output.messages_ref',
} as const;

/** The closed list for `error.type`. */
export const ERROR_TYPES = [
  'provider_error',
  'timeout',
  'guardrail_violation',
  'tool_error',
  'schema_violation',
  '_OTHER',
] as const;
export type ErrorType = (typeof ERROR_TYPES)[number];

/** Attributes as they are gathered: one with no value is left out. */
export type Draft = Record<string, Attributes[string] | null | undefined>;

/** Puts `agenttel.agentic.` before each key. */
export function agentic(attributes: Draft): Draft {
  return Object.fromEntries(Object.entries(attributes).map(([key, value]) => [`agenttel.agentic.${key}`, value]));
}

export function present(draft: Draft): Attributes {
  const attributes: Attributes = {};
  for (const key of Object.keys(draft)) {
    const value = draft[key];
    if (value != null && value !== '') attributes[key] = value;
  }
  return attributes;
}

export function usesLatestConventions(): boolean {
  return (
    process.env.OTEL_SEMCONV_STABILITY_OPT_IN?.split(',').some(
      (entry) => entry.trim() === 'gen_ai_latest_experimental',
    ) ?? false
  );
}

/** Under either naming. */
export function isInvocation(name: string): boolean {
  return name === SPAN.invocation || name.startsWith(`${SPAN.invocation} `);
}
