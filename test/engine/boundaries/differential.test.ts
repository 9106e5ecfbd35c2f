// Each program runs bare and recorded, under a tracer. Nothing that it, the server or the tracer sees may differ.
import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { project } from '../../support/project.js';
import { duringReplay } from '../../support/seal-watch.js';
import { hasOpenssl, tlsCredentials } from '../../support/servers.js';
import { startServers } from './differential/server.js';

const FILES = ['clients.js', 'main.js', 'programs.js', 'tracers.js'];
const PACKAGES = `@aws-sdk/client-s3 @sentry/node axios got http-proxy-agent https-proxy-agent node-fetch undici
  @opentelemetry/api @opentelemetry/context-async-hooks @opentelemetry/core @opentelemetry/instrumentation-http
  @opentelemetry/instrumentation-undici @opentelemetry/sdk-trace-base`.split(/\s+/);
/** New with each request. */
const FRESH = /^(amz-sdk-invocation-id|x-amz-date|authorization|baggage|network\.local\.port)$/;
const CUT_UPLOAD = /upload-(stall|refused|broken)/;

/** Before Node 22, Sentry makes a second span when http-proxy-agent rewrites a request. A recording has only one. */
function isCountedTwice({ attributes }, spans, name) {
  const isSame = (other) =>
    ['url.full', 'http.response.status_code'].every((key) => other.attributes[key] === attributes[key]);
  const isRewritten = /^(node:http|node-fetch|got|AWS).* proxy$/.test(name) && 'sentry.op' in attributes;
  return isRewritten && spans.findLast(isSame).attributes !== attributes;
}

/** All that was seen of each case. A trace header is shown as the span that it names. */
function observed({ cases, spans }, received) {
  const fresh = (fields) => Object.entries(fields).map(([key, value]) => [key, FRESH.test(key) ? '*' : value]);
  const describeCase = (name, { id, traceId, result, stuck }) => {
    const own = spans.filter((span) => span.traceId === traceId);
    const nameOf = (text) => own.find(({ spanId }) => text.includes(spanId))?.name ?? text.includes(traceId);
    const headerOf = ([key, value]) => [key, /^(traceparent|sentry-trace)$/.test(key) ? nameOf(value) : value];
    return {
      result,
      stuck,
      received: received[`case${id}`]?.map((request) => ({
        ...request,
        headers: Object.fromEntries(fresh(request.headers).map(headerOf)),
      })),
      spans: own
        .filter((span) => !isCountedTwice(span, own, name))
        .map(({ name, kind, status, ended, attributes }) => {
          return { name, kind, status, ended, attributes: Object.fromEntries(fresh(attributes).sort()) };
        })
        .sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b))),
    };
  };
  return Object.fromEntries(Object.entries(cases).map(([name, one]) => [name, describeCase(name, one)]));
}

async function scene() {
  const servers = await startServers();
  onTestFinished(servers.close);
  const sources = FILES.map((file) => [file, readFileSync(new URL(`differential/${file}`, import.meta.url))]);
  const folder = project({ ...Object.fromEntries(sources), 'ca.pem': tlsCredentials().cert }, PACKAGES);
  const run = async (mode, tracer) => {
    const job = { mode, tracer, origins: servers.origins, out: `${mode}.json` };
    const env = { NODE_EXTRA_CA_CERTS: 'ca.pem', no_proxy: '', NO_PROXY: '', HTTP_PROXY: '', HTTPS_PROXY: '' };
    const { status, stderr } = await folder.node(['main.js', JSON.stringify(job)], env);
    expect(status, stderr).toBe(0);
    const outcome = JSON.parse(folder.read(job.out));
    return { ...outcome, seen: tracer && observed(outcome, servers.take()) };
  };
  return { servers, run };
}

describe.runIf(hasOpenssl()).each(['OpenTelemetry', 'Sentry'])('under %s', (tracer) => {
  test('every client does the same bare and recorded, and its run replays with no connection', async () => {
    const { servers, run } = await scene();
    const bare = await run('bare', tracer);
    const recorded = await run('record', tracer);
    expect([bare.uncaught, recorded.uncaught]).toEqual([[], []]);
    for (const [name, seen] of Object.entries(bare.seen)) {
      expect.soft(seen.received?.length, name).toBeGreaterThan(0);
      if (!name.startsWith('node:http2')) expect.soft(seen.spans.length, name).toBeGreaterThan(0);
      expect.soft(recorded.seen[name], name).toEqual({ ...seen, stuck: undefined });
    }

    // A replay has no tracer, so once is enough.
    if (tracer === 'Sentry') return;
    const connections = servers.connections();
    const replayed = await duringReplay(run('replay'));
    expect([servers.connections(), servers.take(), replayed.uncaught]).toEqual([connections, {}, []]);
    for (const [name, { replays = ['stuck'] }] of Object.entries(replayed.cases)) {
      const unchecked = CUT_UPLOAD.test(name) ? [expect.stringContaining('before its upload ended')] : [];
      for (const replay of replays) expect.soft(replay, name).toEqual({ changes: [], unchecked, notices: [] });
    }
  }, 600_000);
});
