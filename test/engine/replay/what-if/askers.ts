import Anthropic from '@anthropic-ai/sdk';
import * as bedrock from '@aws-sdk/client-bedrock-runtime';
import { GoogleGenAI } from '@google/genai';
import OpenAI from 'openai';

const messages = [{ role: 'user', content: 'Where?' }];
const openai = (url) => new OpenAI({ baseURL: `${url}/v1`, apiKey: 'dummy' });
const anthropic = (url) => new Anthropic({ baseURL: url, apiKey: 'dummy' }).messages;
const gemini = (baseUrl) => new GoogleGenAI({ apiKey: 'dummy', vertexai: false, httpOptions: { baseUrl } }).models;
const credentials = { accessKeyId: 'dummy', secretAccessKey: 'dummy' };
const aws = (endpoint, command) =>
  new bedrock.BedrockRuntimeClient({ endpoint, region: 'us-east-1', credentials }).send(command);

const chat = { model: 'm', messages };
const claude = { ...chat, max_tokens: 9 };
const contents = { model: 'm', contents: 'Where?' };
const converse = { modelId: 'm', messages: [{ role: 'user', content: [{ text: 'Where?' }] }] };
const invoke = { modelId: 'm', body: JSON.stringify({ anthropic_version: 'bedrock-2023-05-31', messages }) };

async function joined(stream, textOf) {
  let text = '';
  for await (const event of stream) text += textOf(event) ?? '';
  return text;
}

/** Each asks the model at a base URL through its real SDK, and gives the answer's text. */
export const ASKERS = {
  chat: async (url) => (await openai(url).chat.completions.create(chat)).choices[0].message.content,
  'chat stream': (url) => openai(url).chat.completions.stream(chat).finalContent(),
  responses: async (url) => (await openai(url).responses.create({ model: 'm', input: 'Where?' })).output_text,
  'responses stream': async (url) =>
    (await openai(url).responses.stream({ model: 'm', input: 'Where?' }).finalResponse()).output[0].content[0].text,
  anthropic: async (url) => (await anthropic(url).create(claude)).content[0].text,
  'anthropic stream': (url) => anthropic(url).stream(claude).finalText(),
  gemini: async (url) => (await gemini(url).generateContent(contents)).text,
  'gemini stream': async (url) => joined(await gemini(url).generateContentStream(contents), ({ text }) => text),
  'bedrock converse': async (url) =>
    (await aws(url, new bedrock.ConverseCommand(converse))).output.message.content[0].text,
  'bedrock converse stream': async (url) =>
    joined(
      (await aws(url, new bedrock.ConverseStreamCommand(converse))).stream,
      (event) => event.contentBlockDelta?.delta.text,
    ),
  'bedrock invoke': async (url) =>
    JSON.parse((await aws(url, new bedrock.InvokeModelCommand(invoke))).body.transformToString()).content[0].text,
  'bedrock invoke stream': async (url) =>
    joined(
      (await aws(url, new bedrock.InvokeModelWithResponseStreamCommand(invoke))).body,
      ({ chunk }) => JSON.parse(Buffer.from(chunk.bytes)).delta?.text,
    ),
};
