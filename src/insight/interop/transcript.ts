// A run as a conversation, whichever API it spoke.

import { providerOf } from '../../format/providers/index.js';
import { asObject, asObjects, printed } from '../../format/providers/lenient.js';
import type { Message } from '../../format/providers/provider.js';
import { digest } from '../../format/trajectory/digest.js';
import type { Step } from '../../format/trajectory/run.js';
import { requestOf } from '../../format/wire/body.js';
import { isObject, type Json, type JsonObject } from '../../platform/json.js';
import { defined } from './defined.js';
import { resultsOf, type ToolResult, toolResults } from './exchanges.js';

/** A call of a tool. `result` is the text that the model saw, or else what the tool's step holds. */
export type Use = { id: string; name: string; arguments: Json; result?: string; error?: string; step?: Step };

/** `step` is absent where the agent called a tool by itself. `earlier` is history from before the run. */
export type Turn =
  | { role: 'system' | 'user' | 'earlier'; text: string; step: Step }
  | { role: 'assistant'; text: string; uses: Use[]; step?: Step }
  | { role: 'agent'; step: Step };

type Asked = { step: Step; request: JsonObject; messages: Message[]; results: ToolResult[] };

/** The turns of the run's own agent, or of the sub-agent or tool with this step number. Failed calls have none. */
export function transcriptOf(steps: Step[], parent?: number): Turn[] {
  const own = steps.filter((step) => step.parent === parent);
  const asked = own.flatMap(askedIn);
  const places = new Map(asked.map(({ step }, index) => [step, index]));
  const told = new Map<string, number>();
  const turns: Turn[] = [];
  let open: Use[] = [];
  for (const step of own) {
    const index = places.get(step) ?? -1;
    const call = asked[index];
    if (call) {
      turns.push(...newsIn(call, told, index === 0));
      if (!isAnswered(step)) continue;
      const uses = usesOf(call, asked.slice(index + 1));
      turns.push({ role: 'assistant', text: step.observation.text ?? '', uses, step });
      open = [...uses];
    } else if (step.role === 'agent') turns.push({ role: 'agent', step });
    else if (step.role === 'tool') {
      const use = takeUse(open, step);
      if (use) Object.assign(use, { ...outcomeOf(step), ...defined({ result: use.result }) });
      else turns.push({ role: 'assistant', text: '', uses: [ownUse(step)] });
    }
  }
  return turns;
}

export function isAnswered({ observation: { status = 999, error } }: Step): boolean {
  return status < 300 && error === undefined;
}

export function errorText(error: Json): string {
  return printed(isObject(error) && error.$type === 'Error' ? error.message : error);
}

function askedIn(step: Step): Asked[] {
  const provider = providerOf(step.action.api ?? '');
  const request = requestOf(step.action);
  if (step.role !== 'model' || provider?.operation(request) !== 'chat') return [];
  return [{ step, request, messages: provider.messages(request), results: toolResults(provider, request) }];
}

/** The messages of a request that no earlier one held. */
function newsIn({ step, request, messages }: Asked, told: Map<string, number>, isFirst: boolean): Turn[] {
  const seen = new Map<string, number>();
  const holdsOnlyNews = Boolean(request.previous_response_id ?? request.conversation) && isAnswered(step);
  return messages.flatMap(({ role, text }): Turn[] => {
    if (text === '' || role === 'tool' || (role === 'assistant' && !isFirst)) return [];
    const key = digest([role, text]);
    const times = (seen.get(key) ?? 0) + 1;
    seen.set(key, times);
    if (times <= (told.get(key) ?? 0) && !(holdsOnlyNews && role === 'user')) return [];
    told.set(key, times);
    return [{ role: role === 'assistant' ? 'earlier' : role, text, step }];
  });
}

function usesOf({ step, results }: Asked, later: Asked[]): Use[] {
  const calls = step.observation.tool_calls ?? [];
  const sent = resultsOf({ answer: { tool_calls: calls }, results }, later);
  return calls.map(({ id, name, arguments: values }, index) => ({
    id: id ?? `call_${step.step}_${index + 1}`,
    name,
    arguments: values,
    result: sent[index]?.text,
    error: sent[index]?.failed ? sent[index].text : undefined,
  }));
}

function takeUse(open: Use[], { action: { name, args } }: Step): Use | undefined {
  const exact = open.findIndex((use) => use.name === name && digest(use.arguments) === digest(args?.[0]));
  const index = exact < 0 ? open.findIndex((use) => use.name === name) : exact;
  return index < 0 ? undefined : open.splice(index, 1)[0];
}

function ownUse(step: Step): Use {
  const { name, args = [] } = step.action;
  const values = args.length === 1 && isObject(args[0]) ? args[0] : args.length === 0 ? {} : { args };
  return { id: `call_${step.step}`, name, arguments: values, ...outcomeOf(step) };
}

function outcomeOf(step: Step): Pick<Use, 'result' | 'error' | 'step'> {
  const { result, items, error } = step.observation;
  if (error !== undefined) return { step, result: `Error: ${errorText(error)}`, error: errorText(error) };
  const value = result === undefined ? items : result;
  return { step, result: value === undefined ? undefined : printed(value) };
}

/** The tools that the model was offered, in OpenAI's function format. */
export function toolDefinitions(steps: Step[]): JsonObject[] {
  const offered = steps.flatMap(({ role, action }) => {
    const request = role === 'model' ? requestOf(action) : {};
    return asObjects(request.tools ?? asObject(request.toolConfig).tools ?? request.functions);
  });
  const definitions = [...new Set(offered)]
    .flatMap((tool) => (tool.functionDeclarations ? asObjects(tool.functionDeclarations) : [tool]))
    .flatMap((tool): [string, JsonObject][] => {
      const { name, description, parameters, input_schema, inputSchema, parametersJsonSchema } = asObject(
        tool.function ?? tool.toolSpec ?? tool,
      );
      const schema = parameters ?? input_schema ?? asObject(inputSchema).json ?? parametersJsonSchema;
      const converted = { type: 'function', function: defined({ name, description, parameters: schema }) };
      return typeof name === 'string' ? [[name, tool.function ? tool : converted]] : [];
    });
  return [...new Map(definitions).values()];
}
