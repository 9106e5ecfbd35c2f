import type { Json, JsonObject } from '../../platform/json.js';
import type { ToolCall, Usage } from '../trajectory/run.js';

/** What a model answered, in the same terms for every provider. */
export type Answer = {
  model: string | null;
  text: string;
  tool_calls: ToolCall[];
  finish_reason: string | null;
  usage: Usage;
};

export type Message = { role: 'system' | 'user' | 'assistant' | 'tool'; text: string };

export type Endpoint = {
  /** The part of the URL path that belongs to the API, without base URL or model: `/chat/completions`. */
  path: string;
  /** The requested model, from the body or the URL. */
  model: string | null;
};

export type Reply = {
  /** The one JSON document of a plain response, or one for each event of a stream. */
  documents: Json[];
  /** Lower-case names. */
  headers: Record<string, string>;
};

/** One model API. Its functions are pure and never throw, whatever JSON they are given. */
export type Provider = {
  api: string;
  operation(request: JsonObject): 'chat' | 'embeddings';
  /** Recognises a POST by its path and the shape of its body, never by its host, so that gateways work. */
  recognise(url: URL, request: JsonObject): Endpoint | undefined;
  /** The top-level request fields that hold each part; any other field is a parameter. */
  fields: { system: string[]; messages: string[]; tools: string[] };
  /** The request's conversation, system prompt first. */
  messages(request: JsonObject): Message[];
  answer(reply: Reply): Answer;
};
