import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import axios from 'axios';
import nodeFetch from 'node-fetch';
import * as undici from 'undici';
import { earlyFetch } from './early.js';

const viaFetch =
  (fetch, extra = () => ({})) =>
  async (url, { ca, ...init } = {}) => {
    const response = await fetch(url, { ...init, ...extra(ca) });
    return {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      body: response.body ?? [],
      decodes: true,
    };
  };
const dispatcher = (ca) => ({ dispatcher: new undici.Agent({ connect: { ca } }) });
const viaRequest = async (pending) => {
  const { statusCode, headers, body } = await pending;
  return { status: statusCode, headers, body };
};

/** Each takes `{ method, headers, body, signal, ca }`, and gives `{ status, headers, body }` with a body to iterate. */
export const CLIENTS = {
  fetch: viaFetch((...args) => fetch(...args)),
  'fetch taken before import': viaFetch(earlyFetch),
  'undici.fetch': viaFetch(undici.fetch),
  'undici.fetch with a dispatcher': viaFetch(undici.fetch, dispatcher),
  'undici.request': (url, { ca: _, ...init } = {}) => viaRequest(undici.request(url, init)),
  'an undici pool': (url, { ca, ...init } = {}) =>
    viaRequest(
      new undici.Pool(new URL(url).origin, { connect: { ca } }).request({
        method: 'GET',
        path: new URL(url).pathname,
        ...init,
      }),
    ),
  'node-fetch': viaFetch(nodeFetch, (ca) => (ca ? { agent: new https.Agent({ ca }) } : {})),
  axios: async (url, { body, ca, ...init } = {}) => {
    const options = {
      url,
      data: body,
      responseType: 'stream',
      proxy: false,
      validateStatus: null,
      httpsAgent: new https.Agent({ ca }),
    };
    const { status, headers, data } = await axios({ ...init, ...options });
    return { status, headers: { ...headers }, body: data, decodes: true };
  },
  'node:http': (url, { body, ...init } = {}) =>
    new Promise((resolve, reject) => {
      const request = (url.startsWith('https') ? https : http).request(url, init, (response) =>
        resolve({ status: response.statusCode, headers: response.headers, body: response }),
      );
      request.on('error', reject).end(body);
    }),
  'node:http2': (url, { method = 'GET', headers, body, signal, ca } = {}) =>
    new Promise((resolve, reject) => {
      const session = http2.connect(new URL(url).origin, { ca }).on('error', () => {});
      const stream = session.request({ ':method': method, ':path': new URL(url).pathname, ...headers }, { signal });
      stream.on('error', reject).on('close', () => session.close());
      stream.on('response', ({ ':status': status, ...rest }) => resolve({ status, headers: rest, body: stream }));
      if (method !== 'GET') stream.end(body);
    }),
};

export async function bytesOf(body) {
  const chunks = [];
  for await (const chunk of body) chunks.push(chunk);
  return Buffer.concat(chunks);
}
