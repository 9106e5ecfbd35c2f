// Where each instrumentation puts what was said to a model, and what it answered.
import { asArray, asName, asObject, asObjects, printed } from '../../../format/providers/lenient.js';
import { digest } from '../../../format/trajectory/digest.js';
import { isObject, type Json, type JsonObject } from '../../../platform/json.js';
import { chatMessages, contentText, listUnder, unpacked } from './messages.js';
import type { LogRecord, SpanRecord } from './signals.js';

/** A span with the log records that name it. */
export type Joined = { span: SpanRecord; logs: LogRecord[] };

type Content = {
  messages?: JsonObject[];
  answer?: JsonObject;
  finishReason?: string | null;
  /** The request's other fields, where the span holds the request as it was sent. */
  settings?: JsonObject;
  /** The messages are not quite those of the request. */
  approximate?: true;
};

/** Attributes that a step holds once it is made. In the span too, they would make a long run quadratic in size. */
export const CONTENT_ATTRIBUTE =
  /^(gen_ai\.(prompt|completion)\.\d|gen_ai\.(input|output)\.messages$|gen_ai\.system_instructions$|llm\.(input|output)_messages\.)/;

const READERS = [openaiBodies, genaiMessages, flattened, messageEvents, adkBodies, distroRecords];

/** What each reader finds, the most faithful first. */
export function contentsOf(joined: Joined[]): Content[] {
  return READERS.flatMap((read) => joined.map(read));
}

function from(input: JsonObject[], output: JsonObject | undefined): Content {
  return {
    messages: input.length > 0 ? input.flatMap((message) => chatMessages(message)) : undefined,
    answer: output && chatMessages({ ...output, role: 'assistant' })[0],
    finishReason: asName(output?.finish_reason),
  };
}

/** OpenInference keeps the bodies of a call of OpenAI's client. */
function openaiBodies({ span: { attributes } }: Joined): Content {
  const { messages, ...settings } = asObject(unpacked(attributes['input.value']));
  const [choice] = asObjects(asObject(unpacked(attributes['output.value'])).choices);
  if (!asObjects(messages).some(({ role }) => role) || !isObject(choice?.message)) return {};
  return {
    messages: asObjects(messages),
    settings,
    answer: choice.message,
    finishReason: asName(choice.finish_reason),
  };
}

function genaiMessages({ span, logs }: Joined): Content {
  const holders = [span, ...span.events, ...logs].map(({ attributes }) => attributes);
  const field = (name: string): Json | undefined => unpacked(holders.find((holder) => holder[name])?.[name]);
  const [system, input] = [field('gen_ai.system_instructions'), asObjects(field('gen_ai.input.messages'))];
  const first = system && input.length > 0 && input[0]?.role !== 'system' ? [{ role: 'system', content: system }] : [];
  return from([...first, ...input], asObjects(field('gen_ai.output.messages'))[0]);
}

/** OpenInference's attributes and OpenLLMetry's. In CloudWatch only their roles are left. */
function flattened({ span: { attributes } }: Joined): Content {
  const list = (...prefixes: string[]): JsonObject[] =>
    prefixes
      .flatMap((prefix) => listUnder(attributes, prefix))
      .map((item) => asObject(item.message ?? item))
      .filter((item) => item.content !== undefined || item.contents || item.tool_calls);
  return from(list('llm.input_messages', 'gen_ai.prompt'), list('llm.output_messages', 'gen_ai.completion')[0]);
}

/** One event for each message, as a log record or on the span. */
function messageEvents({ span, logs }: Joined): Content {
  const events = [
    ...logs.map(({ name, body }) => ({ name, body: asObject(unpacked(body)) })),
    ...span.events.map(({ name, attributes }) => ({ name, body: attributes })),
  ];
  const input = events.flatMap(({ name, body }) => {
    const role = /^gen_ai\.(system|user|assistant|tool)\.message$/.exec(name)?.[1];
    return role && (body.content !== undefined || body.tool_calls) ? chatMessages(body, role) : [];
  });
  // Bedrock's instrumentation writes a tool's result twice: as a tool message, and inside the user's.
  const sent = new Set<string>();
  const messages = input.filter((message) => {
    if (message.role === 'assistant') sent.clear();
    return message.role !== 'tool' || sent.size < sent.add(digest(message.tool_call_id ?? message)).size;
  });
  const choice = events.find(({ name, body }) => name === 'gen_ai.choice' && !body.index)?.body;
  const said = isObject(choice?.message) ? choice.message : { content: choice?.message ?? null };
  const answer = said.content === undefined || said.content === null ? said.tool_calls && said : said;
  return {
    ...from([], isObject(answer) ? answer : undefined),
    messages: messages.length > 0 ? messages : undefined,
    finishReason: asName(choice?.finish_reason),
  };
}

/** Google's Agent Development Kit. */
function adkBodies({ span: { attributes } }: Joined): Content {
  const { config, contents } = asObject(unpacked(attributes['gcp.vertex.agent.llm_request']));
  const { content } = asObject(unpacked(attributes['gcp.vertex.agent.llm_response']));
  const system = asObject(config).system_instruction;
  const first = system ? [{ role: 'system', content: system }] : [];
  return from([...first, ...asObjects(contents)], isObject(content) ? content : undefined);
}

/** AWS's distro of OpenTelemetry moves a span's content into one log record, sorted into input and output. */
function distroSides({ logs }: Joined): { input: JsonObject[]; output: JsonObject[] } {
  const side = (name: string): JsonObject[] =>
    logs
      .flatMap(({ body }) => asArray(asObject(asObject(body)[name]).messages))
      .map(asObject)
      .map(({ role = null, content = null }) => {
        if (!isObject(content)) return { role, content };
        return { ...content, role, content: content.message ?? content.content ?? printed(content) };
      });
  return { input: side('input'), output: side('output') };
}

/** The earlier answers of a conversation are sorted into the output, so they are dealt back between its turns. */
function distroRecords(joined: Joined): Content {
  const { input, output } = distroSides(joined);
  const earlier = output.slice(0, -1);
  const turns = input.flatMap((turn, index) =>
    turn.role === 'system' || index === input.length - 1 ? [turn] : [turn, ...earlier.splice(0, 1)],
  );
  return { ...from(turns, output.at(-1)), approximate: true };
}

/** The arguments and the result of a tool or an agent, as far as its span holds them. */
export function callContent(joined: Joined): { args?: Json; result?: Json } {
  const { attributes, events } = joined.span;
  const { input, output } = distroSides(joined);
  const first = (...names: string[]): Json | undefined =>
    names.map((name) => attributes[name] ?? undefined).find((value) => value !== undefined);
  const event = (name: string): JsonObject => events.find((other) => other.name === name)?.attributes ?? {};
  const args =
    first('gen_ai.tool.call.arguments', 'gcp.vertex.agent.tool_call_args', 'input.value', 'traceloop.entity.input') ??
    event('gen_ai.tool.message').content ??
    input.at(-1)?.content;
  const said = event('gen_ai.choice').message ?? output.at(-1)?.content;
  const result = first(
    'gen_ai.tool.call.result',
    'gcp.vertex.agent.tool_response',
    'output.value',
    'traceloop.entity.output',
  );
  return { args: unpacked(args), result: result ?? (said === undefined ? undefined : contentText(said)) };
}
