import { isObject, type JsonObject } from '../../platform/json.js';
import { emptyAnswer, finishCall, type PendingCall, updateUsage } from './answer.js';
import { isConversation, roleOf, textOf } from './conversation.js';
import { asCount, asName, asObject, asObjects, asText } from './lenient.js';
import { openaiUsage, requestedModel } from './openai.js';
import type { Answer, Provider, Reply } from './provider.js';

const PATH = '/chat/completions';

export const openaiChat: Provider = {
  api: 'openai-chat',
  operation: () => 'chat',
  recognise: (url, request) =>
    url.pathname.endsWith(PATH) && isConversation(request.messages)
      ? { path: PATH, model: requestedModel(url, request) }
      : undefined,
  fields: { system: [], messages: ['messages'], tools: ['tools', 'functions'] },
  messages: (request) =>
    asObjects(request.messages).map(({ role, content }) => ({ role: roleOf(role), text: textOf(content) })),
  answer: readAnswer,
};

type Calls = { all: PendingCall[]; open: Map<number, PendingCall> };

function readAnswer({ documents }: Reply): Answer {
  const answer = emptyAnswer();
  const calls: Calls = { all: [], open: new Map() };
  for (const document of asObjects(documents)) {
    if (!document.choices && !document.usage) continue;
    answer.model = asName(document.model) ?? answer.model;
    answer.usage = updateUsage(answer.usage, openaiUsage(document.usage ?? asObject(document.x_groq).usage));

    const choice = asObjects(document.choices).find(({ index }) => (index ?? 0) === 0);
    if (!choice) continue;
    const message = asObject(choice.delta ?? choice.message);
    // On Bedrock, DeepSeek puts `text` on the choice, and it and Mistral say `stop_reason`.
    answer.text += textOf(message.content ?? choice.text) + asText(message.refusal);
    answer.finish_reason = asName(choice.finish_reason ?? choice.stop_reason) ?? answer.finish_reason;
    for (const piece of callPieces(message)) {
      if (!choice.delta) calls.open.clear();
      addPiece(calls, piece);
    }
  }
  return { ...answer, tool_calls: calls.all.map(finishCall) };
}

function callPieces(message: JsonObject): JsonObject[] {
  const pieces = asObjects(message.tool_calls);
  return pieces.length === 0 && isObject(message.function_call) ? [{ function: message.function_call }] : pieces;
}

function addPiece(calls: Calls, piece: JsonObject): void {
  const index = asCount(piece.index) ?? 0;
  const id = asName(piece.id);
  const body = asObject(piece.function ?? piece.custom);
  const name = asText(body.name);
  let call = calls.open.get(index);
  // Some compatible hosts give parallel calls one index, or none, so a name with a new id also starts a call.
  if (!call || (name !== '' && id !== null && call.id !== null && id !== call.id)) {
    call = { id, name, pieces: '' };
    calls.all.push(call);
    calls.open.set(index, call);
  }
  call.id ??= id;
  call.name ||= name;
  if (isObject(body.arguments)) call.input = body.arguments;
  else call.pieces += asText(body.arguments ?? body.input);
}
