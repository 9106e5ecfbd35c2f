import OpenAI from 'openai';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { clip } from '../../platform/terminal.js';

export type Endpoint = { baseUrl: string; model: string; key: string | undefined };
export type Chat = { role: 'system' | 'user'; content: string }[];
export type Ask = (messages: Chat, temperature: number) => Promise<string>;

export type Choices = { baseUrl?: string; model?: string; judgeBaseUrl?: string; judgeModel?: string };

/** The endpoint refused this one request, as it does a conversation that is too long. Others may still pass. */
export class Refused extends Error {}

/** Where the writer and the judge are. There is no default host, so a run is sent only where the user said. */
export function endpointsOf(choices: Choices, env = process.env): { writer: Endpoint; judge: Endpoint } | undefined {
  const { model, judgeModel = model } = choices;
  const baseUrl = choices.baseUrl ?? (model === undefined ? undefined : env.OPENAI_BASE_URL?.trim() || undefined);
  if (baseUrl === undefined) return undefined;
  if (!model || !judgeModel) throw new AgenttelError('BAD_USAGE', 'The endpoint needs a model. Name one with --model.');
  const judgeUrl = choices.judgeBaseUrl ?? baseUrl;
  // A key goes only to the host that it is for.
  const openaiKey = (url: string): string | undefined =>
    originOf(url) === originOf(env.OPENAI_BASE_URL?.trim() || 'https://api.openai.com')
      ? env.OPENAI_API_KEY
      : undefined;
  const key = env.AGENTTEL_RELABEL_API_KEY || openaiKey(baseUrl);
  const judgeKey =
    env.AGENTTEL_RELABEL_JUDGE_API_KEY || (originOf(judgeUrl) === originOf(baseUrl) ? key : openaiKey(judgeUrl));
  return { writer: { baseUrl, model, key }, judge: { baseUrl: judgeUrl, model: judgeModel, key: judgeKey } };
}

function originOf(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url.origin;
  throw new AgenttelError(
    'BAD_USAGE',
    'A base URL is not a plain http or https one. Write it as http://localhost:11434/v1.',
  );
}

export function connect({ baseUrl, model, key }: Endpoint): Ask {
  const client = new OpenAI({
    baseURL: baseUrl,
    apiKey: key || 'none',
    organization: null,
    project: null,
    maxRetries: 3,
    defaultHeaders: key ? {} : { authorization: null },
  });
  let takesTemperature = true;
  const ask: Ask = async (messages, temperature) => {
    const sent = takesTemperature ? { temperature } : {};
    try {
      const { choices } = await client.chat.completions.create({ model, messages, ...sent });
      if (!Array.isArray(choices)) throw new RangeError('its answer is not a chat completion');
      return choices[0]?.message?.content ?? '';
    } catch (cause) {
      const status = cause instanceof OpenAI.APIError ? cause.status : undefined;
      const reason = clip((key ? messageOf(cause).replaceAll(key, '…') : messageOf(cause)).replace(/\.$/, ''), 300);
      // Reasoning models take no temperature.
      if (status === 400 && 'temperature' in sent && /temperature/i.test(reason)) {
        takesTemperature = false;
        return ask(messages, temperature);
      }
      if (status === 400 || status === 413 || status === 422) throw new Refused(reason);
      const next =
        status === 401 || status === 403 ? 'Set AGENTTEL_RELABEL_API_KEY' : 'Check the base URL and the model';
      const message = `${model} at ${originOf(baseUrl)} failed: ${reason}. ${next}, and run the command again: it resumes.`;
      throw new AgenttelError('REQUEST_FAILED', message);
    }
  };
  return ask;
}
