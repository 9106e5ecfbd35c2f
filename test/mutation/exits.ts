import { agent, tool } from 'agenttel';
import axios from 'axios';

const act = tool('act', async () => true);
const delegate = agent('delegate', async () => true);

/** The ways in which a value leaves an agent. */
export const VALUE_EXITS = {
  argument: (value) => act(value),
  'argument of a sub-agent': (value) => delegate(value),
  'result of a sub-agent': async (value) => {
    await agent('helper', async () => value)();
  },
  output: (value) => ({ wrapped: [value] }),
  'streamed output': async function* (value) {
    yield 'first';
    yield value;
  },
};

/** The parts of a request, each with the text in it. `near` is a secret to put beside it, or empty. */
export const REQUEST_PARTS = {
  path: (text, near) => ({ path: `/objects/${encodeURIComponent(text)}/${encodeURIComponent(near)}` }),
  'first segment': (text) => ({ path: `/${encodeURIComponent(text)}` }),
  ...each(['q', 'key', 'token', 'auth', 'cursor', 'page_token', 'session'], (name) => [
    `query ${name}`,
    (text, near) => ({ path: `/objects?${new URLSearchParams({ [name]: text, ...(near && { api_key: near }) })}` }),
  ]),
  'name in a query': (text) => ({ path: `/objects?${new URLSearchParams({ [text]: '1' })}` }),
  ...each(['x-note', 'accept', 'if-match', 'x-tenant-key', 'x-session-mode', 'x-since-timestamp'], (name) => [
    `header ${name}`,
    (text, near) => ({ headers: { [name]: text, ...(near && { authorization: `Bearer ${near}` }) } }),
  ]),
  'name of a header': (text) => ({ headers: { [`x-${Buffer.from(text).toString('hex')}`]: '1' } }),
  cookie: (text, near) => ({ headers: { cookie: `view=${encodeURIComponent(text)}${near && `; sid=${near}`}` } }),
  'JSON body': (text, near) => posting(JSON.stringify({ note: text, ...(near && { password: near }) }), 'json'),
  'cursor in a JSON body': (text) => posting(JSON.stringify({ token: text }), 'json'),
  'long integer in a JSON body': (text, near) =>
    posting(`{"id":9007199254740993${[...Buffer.from(text)].join('')},"secret":"${near}"}`, 'json'),
  'text body': (text, near) => posting(`${near} ${text}`, 'octet-stream'),
  'form body': (text, near) =>
    posting(`${new URLSearchParams({ client_secret: near, text })}`, 'x-www-form-urlencoded'),
  'binary body': (text) => posting(Buffer.concat([Buffer.from([0, 255]), Buffer.from(text)]), 'octet-stream'),
  'multipart body': (text, near) => {
    const body = new FormData();
    body.append('password', near);
    body.append('file', new File([text], 'note.txt'));
    return { method: 'POST', body };
  },
};

export const CLIENTS = {
  fetch: async (url, init) => (await fetch(url, init)).status,
  axios: async (url, { body, ...init }) => (await axios({ url, data: body, proxy: false, ...init })).status,
};

/** The parts of a request to a model. */
export const MODEL_PARTS = {
  'system prompt': (text, near) => ({ messages: [{ role: 'system', content: `${text} ${near}` }] }),
  message: (text, near) => ({ messages: [{ role: 'user', content: [{ type: 'text', text: `${near}\n${text}` }] }] }),
  model: (text) => ({ model: text }),
  parameter: (text, near) => ({ stop: [text], metadata: { api_key: near } }),
  'description of a tool': (text) => offering({ description: text }),
  'required field beside a password': (text) => offering({ parameters: { required: ['password', text] } }),
  'schema of a password': (text) => offering({ parameters: { properties: { password: { description: text } } } }),
};

function each(names, entryOf) {
  return Object.fromEntries(names.map(entryOf));
}

function posting(body, type) {
  return { method: 'POST', body, headers: { 'content-type': `application/${type}` } };
}

function offering(fields) {
  return { tools: [{ type: 'function', function: { name: 'sign_in', ...fields } }] };
}
