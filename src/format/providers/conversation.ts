import { isObject, type Json, type JsonObject } from '../../platform/json.js';
import { asArray, asObjects, asText } from './lenient.js';
import type { Message } from './provider.js';

const ROLES = new Map<string, Message['role']>([
  ['system', 'system'],
  ['developer', 'system'],
  ['assistant', 'assistant'],
  ['model', 'assistant'],
  ['chatbot', 'assistant'],
  ['tool', 'tool'],
  ['function', 'tool'],
]);

export function roleOf(role: Json | undefined): Message['role'] {
  return ROLES.get(asText(role).toLowerCase()) ?? 'user';
}

/** The text of a string or a list of parts, without images, tool calls and reasoning. */
export function textOf(content: Json | undefined): string {
  if (typeof content === 'string') return content;
  return asObjects(content)
    .filter((part) => part.thought !== true && part.type !== 'reasoning_text')
    .map((part) => asText(part.text ?? part.refusal))
    .join('');
}

export function systemPrompt(content: Json | undefined): Message[] {
  const text = textOf(content);
  return text === '' ? [] : [{ role: 'system', text }];
}

/** One user message for each text of a string or a list of strings. */
export function userTexts(input: Json | undefined): Message[] {
  const texts = typeof input === 'string' ? [input] : asArray(input).filter((item) => typeof item === 'string');
  return texts.map((text) => ({ role: 'user', text }));
}

/** For APIs that carry tool results as parts of a user turn: each result becomes a message of its own. */
export function splitTurn(
  role: Json | undefined,
  content: Json | undefined,
  resultOf: (part: JsonObject) => string | undefined,
): Message[] {
  const results = asObjects(content).flatMap((part): Message[] => {
    const text = resultOf(part);
    return text === undefined ? [] : [{ role: 'tool', text }];
  });
  const text = textOf(content);
  return results.length > 0 && text === '' ? results : [...results, { role: roleOf(role), text }];
}

/** Tells a model's conversation from the `messages` of a mail or chat service, which have no role. */
export function isConversation(messages: Json | undefined): boolean {
  return (
    Array.isArray(messages) && (messages.length === 0 || messages.some((item) => isObject(item) && 'role' in item))
  );
}
