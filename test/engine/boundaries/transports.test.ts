import http from 'node:http';
import zlib from 'node:zlib';
import { agent, record, replay } from 'agenttel';
import axios from 'axios';
import * as undici from 'undici';
import { describe, expect, test } from 'vitest';
import { bytesOf, CLIENTS } from '../../support/clients.js';
import { project } from '../../support/project.js';
import { drift, expectFaithful, fileOf, kinds, roundTrip } from '../../support/runs.js';
import { hasOpenssl, serve, sleep, tlsCredentials } from '../../support/servers.js';

const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const CODINGS = {
  gzip: [zlib.gzipSync, zlib.gunzipSync],
  deflate: [zlib.deflateSync, zlib.inflateSync],
  br: [zlib.brotliCompressSync, zlib.brotliDecompressSync],
};
const summary = (error) => [error.name, error.code ?? error.cause?.code, error.message].map(String);

describe.each(Object.keys(CLIENTS))('%s', (name) => {
  const client = CLIENTS[name];
  const h2 = name === 'node:http2';
  const start = (handler, options = {}) => serve(handler, { h2, ...options });

  test('carries every byte up and down, with status and headers', async () => {
    const server = await start((_, response, body) =>
      response
        .writeHead(201, { 'x-answer': 'yes', 'content-type': 'application/octet-stream' })
        .end(Buffer.concat([body, body])),
    );
    const { run } = await roundTrip(
      async () => {
        const { status, headers, body } = await client(`${server.url}/up`, {
          method: 'PUT',
          headers: { 'x-mode': 'raw', 'content-type': 'application/octet-stream' },
          body: ALL_BYTES,
        });
        return [status, headers['x-answer'], await bytesOf(body)];
      },
      { stop: [server] },
    );
    expect(server.requests).toMatchObject([
      { method: 'PUT', url: '/up', headers: { 'x-mode': 'raw' }, body: ALL_BYTES },
    ]);
    expect(run.output).toEqual([201, 'yes', Buffer.concat([ALL_BYTES, ALL_BYTES])]);
    expect([run.steps.map((step) => step.role), run.notices]).toEqual([['http'], []]);
  });

  test.each(Object.keys(CODINGS))('keeps a %s body readable on disk', async (coding) => {
    const [compress, decompress] = CODINGS[coding];
    const packed = compress('{"greeting":"hello there"}');
    const server = await start((_, response) =>
      response
        .writeHead(200, {
          'content-encoding': coding,
          'content-length': packed.length,
          'content-type': 'application/json',
        })
        .end(packed),
    );
    const { run } = await roundTrip(
      async () => {
        const { headers, body, decodes } = await client(server.url);
        const bytes = await bytesOf(body);
        return [name === 'axios' ? coding : headers['content-encoding'], String(decodes ? bytes : decompress(bytes))];
      },
      { stop: [server] },
    );
    expect(run.output).toEqual([coding, '{"greeting":"hello there"}']);
    expect(fileOf(run)).toContain('{"greeting":"hello there"}');
  });

  test('replays a response with no body', async () => {
    const server = await start((_, response) => response.writeHead(204).end());
    const { run } = await roundTrip(
      async () => {
        const { status, body } = await client(server.url);
        return [status, (await bytesOf(body)).length];
      },
      { stop: [server] },
    );
    expect([run.output, run.steps[0].observation.ended]).toEqual([[204, 0], undefined]);
  });

  /** Waits for the agent to see each of the first two chunks, and lets `cut` act after the second. */
  async function twoOfFive(cut) {
    let next = () => {};
    const server = await start(async (request, response) => {
      response.writeHead(200, { 'content-type': 'text/plain' });
      for (const n of [1, 2, 3, 4, 5]) {
        response.write(`chunk ${n};`);
        // Past the cut, `next` belongs to the following request.
        if (n <= 2)
          await new Promise((resolve) => {
            next = resolve;
          });
        if (n === 2 && cut === 'drop') return h2 ? request.stream.destroy(new Error('drop')) : request.socket.destroy();
        await sleep(20);
      }
    });
    const fn = async () => {
      const controller = new AbortController();
      const chunks = [];
      try {
        for await (const chunk of (await client(server.url, { signal: controller.signal })).body) {
          if (chunks.push(Buffer.from(chunk).toString()) === 2 && cut === 'abort') controller.abort();
          next();
        }
      } catch (error) {
        return [chunks, summary(error)];
      }
    };
    const unrecorded = await fn();
    const { run } = await roundTrip(fn, { stop: [server] });
    expect(run.output).toEqual(unrecorded);
    expect(run.output[0]).toEqual(['chunk 1;', 'chunk 2;']);
  }
  test('gives two chunks and the same error when the agent aborts', () => twoOfFive('abort'));
  test('gives two chunks and the same error when the server drops', () => twoOfFive('drop'));

  test('replays a refused connection', async () => {
    const server = await start(() => {});
    await server.close();
    const fn = () => client(server.url).catch(summary);
    const unrecorded = await fn();
    expect((await roundTrip(fn)).run.output).toEqual(unrecorded);
  });

  test('replays a timeout', async () => {
    const server = await start(() => {});
    const fn = () => client(server.url, { signal: AbortSignal.timeout(60) }).catch(summary);
    const unrecorded = await fn();
    expect((await roundTrip(fn, { stop: [server] })).run.output).toEqual(unrecorded);
  });

  test('fails a request that has no recording, and the server counts none', async () => {
    const server = await start((_, response) => response.end());
    const { diff, run } = await drift(
      async () => 'quiet',
      () =>
        client(`${server.url}/extra`).then(
          () => 'reached',
          () => 'quiet',
        ),
    );
    expect([kinds(diff), diff.changes[0].name, run.output, server.connections]).toEqual([
      ['step_added'],
      'GET /extra',
      'quiet',
      0,
    ]);
  });

  // These take no certificate, so a process that trusts it tests them below.
  if (/^(fetch|fetch taken before import|undici\.(fetch|request))$/.test(name)) return;
  test.runIf(hasOpenssl())('works over TLS', async () => {
    const tls = tlsCredentials();
    const server = await start((_, response) => response.end('secure'), { tls });
    const { run } = await roundTrip(
      async () => String(await bytesOf((await client(server.url, { ca: tls.cert })).body)),
      { stop: [server] },
    );
    expect([run.output, run.steps[0].action.url]).toEqual(['secure', `${server.url}/`]);
  });
});

test.runIf(hasOpenssl())('fetch and the global dispatcher work over TLS', async () => {
  const tls = tlsCredentials();
  const server = await serve((_, response) => response.end('secure'), { tls });
  const files = {
    'ca.pem': tls.cert,
    'early.js': 'export const early = fetch;',
    'agent.js': `import { early } from './early.js';
      import { agent } from 'agenttel';
      import * as undici from 'undici';
      const request = async (url) => (await undici.request(url)).body;
      await agent('secure', async (url) => {
        const texts = [];
        for (const get of [fetch, early, undici.fetch, request]) texts.push(await (await get(url)).text());
        return texts;
      })('${server.url}');`,
  };
  const folder = project(files, ['undici']);
  await folder.node(['agent.js'], { NODE_EXTRA_CA_CERTS: 'ca.pem' });
  await server.close();
  const { output, steps } = JSON.parse((await folder.agenttel('show latest --json')).stdout);
  expect([output, steps.length]).toEqual([Array(4).fill('secure'), 4]);
  expect(await folder.agenttel('replay latest')).toMatchObject({ status: 0 });
});

const FETCHES = {
  fetch: (...args) => fetch(...args),
  ...Object.fromEntries([['early', (await import('../../support/early.js')).earlyFetch]]),
};

describe.each([
  ['fetch', 'early'],
  ['early', 'fetch'],
  ['fetch', 'fetch'],
])('a run recorded through %s and replayed through %s', (first, second) => {
  const across = async (make) => {
    const run = await record(agent('subject', make(FETCHES[first])));
    await expectFaithful(run, agent('subject', make(FETCHES[second])));
    return run;
  };

  test('follows redirects, compressed or not', async () => {
    const server = await serve((request, response, body) => {
      if (request.url === '/a') return response.writeHead(307, { location: '/b' }).end('moved');
      if (request.url === '/b') return response.writeHead(303, { location: `/c?sent=${body}` }).end();
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(zlib.gzipSync(request.method));
    });
    const run = await across((send) => async () => {
      const response = await send(`${server.url}/a`, { method: 'POST', body: 'text' });
      return [response.redirected, new URL(response.url).search, await response.text()];
    });
    expect([run.output, server.requests.length]).toEqual([[true, '?sent=text', 'GET'], 3]);
  });

  test('fails to connect in the same way', async () => {
    const server = await serve(() => {});
    await server.close();
    const run = await across((send) => () => send(server.url).catch(summary));
    expect(run.output).toEqual(['TypeError', 'ECONNREFUSED', 'fetch failed']);
  });
});

test('a redirect to another origin drops the credentials', async () => {
  const other = await serve((_, response) => response.end());
  const server = await serve((_, response) => response.writeHead(302, { location: other.url }).end());
  await roundTrip(
    async () => (await fetch(server.url, { headers: { authorization: 'Bearer x', 'x-kept': '1' } })).status,
  );
  expect([other.requests[0].headers.authorization, other.requests[0].headers['x-kept']]).toEqual([undefined, '1']);
});

test.each(['fetch', 'undici.request', 'axios'])(
  'a form sent by %s matches whatever its boundary, and its content counts',
  async (name) => {
    const server = await serve(async (request, response, body) => {
      const form = await new Response(body, {
        headers: { 'content-type': request.headers['content-type'] },
      }).formData();
      response.end(`${form.get('purpose')} ${Buffer.from(await form.get('file').arrayBuffer()).equals(ALL_BYTES)}`);
    });
    const upload = (purpose) => async () => {
      const body = new (name === 'undici.request' ? undici.FormData : FormData)();
      body.append('purpose', purpose);
      body.append('file', new Blob([ALL_BYTES]), 'all.bin');
      if (name === 'axios') return (await axios.post(server.url, body, { proxy: false })).data;
      // The global dispatcher may be of Node's own undici, which never finishes another copy's form.
      const dispatcher = new undici.Agent();
      return (
        name === 'fetch'
          ? await fetch(server.url, { method: 'POST', body })
          : (await undici.request(server.url, { method: 'POST', body, dispatcher })).body
      ).text();
    };
    const { run } = await roundTrip(upload('batch'), { stop: [server] });
    expect(run.output).toBe('batch true');
    expect((await replay(run, upload('vision'))).diff.changes).toMatchObject([
      { kind: 'http_request', before: 'batch', after: 'vision' },
    ]);
  },
);

test('the idle timeout of node:http fires in a replay as it did', async () => {
  const server = await serve(() => {});
  const { run } = await roundTrip(
    () => axios.get(server.url, { timeout: 40, proxy: false, maxRedirects: 0 }).catch((error) => error.code),
    { stop: [server] },
  );
  expect(run.output).toBe('ECONNABORTED');
});

test('node:http keeps its connections alive, and gets trailers and 100 Continue', async () => {
  const server = await serve((_, response, body) => {
    response.writeHead(200, { trailer: 'x-sum' }).write(body);
    response.addTrailers({ 'x-sum': '7' });
    response.end();
  });
  const pool = new http.Agent({ keepAlive: true });
  const send = () =>
    new Promise((resolve) => {
      const request = http.request(server.url, { method: 'POST', agent: pool, headers: { expect: '100-continue' } });
      request
        .on('continue', () => request.end('body'))
        .on('response', async (response) => resolve([String(await bytesOf(response)), response.trailers['x-sum']]));
    });
  const { run } = await roundTrip(async () => [await send(), await send()]);
  expect([run.output[1], server.connections]).toEqual([['body', '7'], 1]);
});

test('a large download arrives whole, though the agent reads it slowly', async () => {
  const server = await serve((_, response) => response.end(Buffer.alloc(20_000_000, 200)));
  const { run } = await roundTrip(
    async () => {
      const response = await fetch(server.url);
      await sleep(150);
      return (await response.arrayBuffer()).byteLength;
    },
    { stop: [server] },
  );
  expect(run.output).toBe(20_000_000);
});
