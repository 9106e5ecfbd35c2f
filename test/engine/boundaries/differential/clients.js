// Each client takes a URL and `{ method, body, signal, proxy }`, and gives the status and the text of the response.
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import axios from 'axios';
import got from 'got';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import nodeFetch from 'node-fetch';
import * as undici from 'undici';

const { interceptors } = undici;
const isSecure = (url) => url.startsWith('https');
const asStream = (body) => (typeof body === 'object' ? Readable.from(body) : body);
const library = (url) => (isSecure(url) ? https : http);
const agentFor = (url, proxy) =>
  proxy ? new (isSecure(url) ? HttpsProxyAgent : HttpProxyAgent)(proxy) : new (library(url).Agent)({ keepAlive: true });
const dispatcherFor = (proxy) => (proxy ? new undici.ProxyAgent(proxy) : new undici.Agent());

const viaFetch =
  (send, extra) =>
  async (url, { proxy, ...init }) => {
    const response = await send(url, { duplex: 'half', ...init, ...extra(url, proxy, init) });
    return [response.status, await response.text(), response.redirected];
  };

const viaUndici =
  (make) =>
  async (url, { proxy, ...init }) => {
    const { statusCode, body } = await undici.request(url, { ...init, dispatcher: make(proxy) });
    return [statusCode, await body.text()];
  };
const composed = (...makers) => viaUndici((proxy) => dispatcherFor(proxy).compose(makers.map((make) => make())));
const retry = (options) => () => interceptors.retry({ minTimeout: 1, maxRetries: 2, ...options });
const redirect = () => interceptors.redirect({ maxRedirections: 2 });

const viaHttp =
  (route) =>
  (url, { proxy, body, ...init }) =>
    new Promise((resolve, reject) => {
      const request = library(url).request(url, { ...init, ...route(url, proxy) }, (response) => {
        const { remoteAddress } = response.socket;
        text(response).then((all) => resolve([response.statusCode, all, remoteAddress]), reject);
      });
      request.on('error', reject);
      if (typeof body !== 'object') request.end(body);
      else
        asStream(body)
          .on('error', (error) => request.destroy(error))
          .pipe(request);
    });

/** An agent as `tunnel-agent` makes them: it has `addRequest`, and no more to do with `http.Agent`. */
const foreignAgent = (url, proxy) => {
  const inner = agentFor(url, proxy);
  return { addRequest: (request, options) => inner.addRequest(request, { ...options, secureEndpoint: isSecure(url) }) };
};

export const CLIENTS = {
  fetch: viaFetch(
    (...args) => fetch(...args),
    () => ({}),
  ),
  'undici.fetch': viaFetch(undici.fetch, (_, proxy) => ({ dispatcher: dispatcherFor(proxy) })),
  'undici.request': viaUndici(dispatcherFor),
  'undici, EnvHttpProxyAgent': viaUndici(
    (proxy = '') => new undici.EnvHttpProxyAgent({ httpProxy: proxy, httpsProxy: proxy, noProxy: '' }),
  ),
  'undici, RetryAgent': viaUndici(
    (proxy) => new undici.RetryAgent(dispatcherFor(proxy), { minTimeout: 1, maxRetries: 2 }),
  ),
  'undici, retry that does not throw': composed(retry({ throwOnError: false })),
  'undici, redirect': composed(redirect),
  'undici, responseError': composed(interceptors.responseError),
  'undici, dump': composed(interceptors.dump),
  'undici, dns': (url, init) => composed(interceptors.dns)(url.replace('http://127.0.0.1', 'http://localhost'), init),
  'undici, cache': composed(interceptors.cache),
  'undici, decompress': composed(interceptors.decompress),
  'undici, deduplicate': composed(interceptors.deduplicate),
  'undici, redirect and retry': composed(redirect, retry()),
  async 'undici, closed at once'(url, { proxy, ...init }) {
    const dispatcher = dispatcherFor(proxy);
    const pending = undici.request(url, { ...init, dispatcher });
    dispatcher.close();
    const { statusCode, body } = await pending;
    return [statusCode, await body.text()];
  },
  'node:http': viaHttp((url, proxy) => ({ agent: agentFor(url, proxy) })),
  'node:http, foreign agent': viaHttp((url, proxy) => ({ agent: foreignAgent(url, proxy) })),
  'node:http, createConnection': viaHttp(() => ({ createConnection: (options) => net.connect(options) })),
  'node:http2': (url, { method = 'GET', body, signal }) =>
    new Promise((resolve, reject) => {
      const { origin, pathname } = new URL(url);
      const session = http2.connect(origin).on('error', () => {});
      const stream = session.request({ ':method': method, ':path': pathname }, { signal });
      stream.on('error', reject).on('close', () => session.close());
      stream.on('response', (head) => text(stream).then((all) => resolve([head[':status'], all]), reject));
      if (typeof body === 'string') stream.end(body);
      else if (body)
        asStream(body)
          .on('error', (error) => stream.destroy(error))
          .pipe(stream);
    }),
  'node-fetch': viaFetch(nodeFetch, (url, proxy, { body }) => ({ agent: agentFor(url, proxy), body: asStream(body) })),
  async axios(url, { proxy, body, ...init }) {
    // As its users set it.
    for (const name of ['http_proxy', 'https_proxy']) process.env[name] = proxy ?? '';
    const { status, data } = await axios({ url, data: asStream(body), validateStatus: null, ...init });
    return [status, data];
  },
  async got(url, { proxy, body, ...init }) {
    const agent = { [isSecure(url) ? 'https' : 'http']: agentFor(url, proxy) };
    const retry = { calculateDelay: ({ computedValue }) => Math.min(computedValue, 1) };
    const response = await got(url, { ...init, body: asStream(body), agent, retry, throwHttpErrors: false });
    return [response.statusCode, response.body, response.retryCount, response.ip];
  },
  async 'AWS SDK'(url, { proxy, body, signal }) {
    const [, Bucket, ...key] = new URL(url).pathname.split('/');
    const agent = agentFor(url, proxy);
    const client = new S3Client({
      region: 'us-east-1',
      endpoint: new URL(url).origin,
      forcePathStyle: true,
      credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' },
      requestHandler: { httpAgent: agent, httpsAgent: agent },
      requestChecksumCalculation: 'WHEN_REQUIRED',
      maxAttempts: 2,
    });
    const object = { Bucket, Key: key.join('/') };
    const command = body ? new PutObjectCommand({ ...object, Body: asStream(body) }) : new GetObjectCommand(object);
    const { $metadata, Body } = await client.send(command, { abortSignal: signal });
    return [$metadata.httpStatusCode, await Body?.transformToString(), $metadata.attempts];
  },
};
