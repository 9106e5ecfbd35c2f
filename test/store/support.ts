import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import {
  CreateBucketCommand,
  ListObjectVersionsCommand,
  PutBucketVersioningCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { onTestFinished, vi } from 'vitest';
import { totalsOf } from '../../src/format/trajectory/trajectory.js';
import { unsealed } from '../../src/platform/context.js';
import { eachAtOnce } from '../../src/store/at-once.js';
import { newRunId } from '../../src/store/run-id.js';
import { searchRuns } from '../../src/store/search.js';
import { saveRun } from '../../src/store/stored-runs.js';
import { subjectDigest } from '../../src/store/subject.js';
import { project } from '../support/project.js';

export const CEPH = process.env.AWS_ENDPOINT_URL_S3;
export const NO_CEPH = 'needs an S3 server: run it under .ci/ceph';
export const DAY = 86_400_000;

export const s3 = () => new S3Client({ endpoint: CEPH, forcePathStyle: true });

export async function newBucket({ versioned = false } = {}) {
  const Bucket = `runs-${randomUUID()}`;
  await s3().send(new CreateBucketCommand({ Bucket }));
  if (versioned)
    await s3().send(new PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status: 'Enabled' } }));
  return Bucket;
}

/** The key of every version and delete marker. */
export async function versionsIn(Bucket) {
  const { Versions = [], DeleteMarkers = [] } = await s3().send(new ListObjectVersionsCommand({ Bucket }));
  return [...Versions, ...DeleteMarkers].map(({ Key }) => Key);
}

/** A script that makes a run for each of its arguments, and prints the ids. */
export const APP = `
import { agent, currentRunId, tool } from 'agenttel';
const echo = tool('echo', async (text) => text);
export const desk = agent('desk', async (text) => {
  await echo(text);
  console.log(currentRunId());
  if (text === 'fail') throw new Error('failed');
  if (text === 'hang') await new Promise(() => setInterval(() => {}, 1000));
  return text;
}, { subject: (text) => text });
await Promise.allSettled(process.argv.slice(2).map((text) => desk(text)));
`;

export const idsIn = ({ stdout }) => stdout.match(/^\d{8}-\S+$/gm)?.sort() ?? [];

/** A project that this process works in too, with this store. */
export function inProject(store, files = {}, packages = []) {
  const folder = project({ 'app.js': APP, ...files }, packages);
  const before = process.cwd();
  process.chdir(folder.path);
  vi.stubEnv('AGENTTEL_STORE', store);
  onTestFinished(() => {
    process.chdir(before);
    vi.unstubAllEnvs();
  });
  return { ...folder, env: { AGENTTEL_STORE: store } };
}

export function spooled({ path }, root = '.agenttel/spool') {
  const folder = join(path, root);
  return existsSync(folder) ? readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.jsonl')) : [];
}

/** The lines of a run with no steps. */
export function runLines({ time = Date.now(), id = newRunId(time), status = 'success', subject, ...header } = {}) {
  const first = {
    type: 'run',
    schema_version: 1,
    run_id: id,
    agent: 'desk',
    conversation_id: id,
    started_at: new Date(time).toISOString(),
    input: ['hello'],
    deployment: {},
    tags: [],
    ...(subject && { subject: subjectDigest(subject) }),
    ...header,
  };
  return status === 'incomplete' ? [first] : [first, { type: 'end', status, duration_ms: 1, totals: totalsOf([]) }];
}

/** Stores a run for each description, and resolves to their ids. */
export async function seed(...runs) {
  const all = runs.map(runLines);
  await eachAtOnce(all, saveRun);
  return all.map(([header]) => header.run_id);
}

export async function listed(filter = {}, limit = undefined) {
  return (await searchRuns(filter, limit)).hits.map(({ entry }) => entry.run_id);
}

/**
 * A loopback server that notes each request and passes it on to Ceph. With no `target`, it accepts what it is sent.
 * `fault(request)` may answer 'cut' to drop the connection in mid-body, 'hang', or a status.
 */
export async function gateway(target = undefined) {
  const gate = { requests: [], fault: () => undefined };
  const handle = (incoming, response) => {
    const { method, url, headers } = incoming;
    gate.requests.push({ method, url, headers });
    const fault = gate.fault(incoming);
    if (fault === 'hang') return;
    if (!target || typeof fault === 'number') {
      incoming.resume().on('end', () => response.writeHead(fault ?? 200).end());
      return;
    }
    const passed = request(target, { method, path: url, headers }, (answer) => {
      response.writeHead(answer.statusCode, answer.headers);
      if (fault === 'cut')
        answer.once('data', (chunk) => response.write(chunk.subarray(0, 20), () => response.destroy()));
      else answer.pipe(response);
    }).on('error', () => response.destroy());
    if (fault === 'cut' && method === 'PUT')
      incoming.once('data', (chunk) => passed.write(chunk.subarray(0, 20), () => passed.destroy()));
    else incoming.pipe(passed);
  };
  // A test may seal this process.
  const server = createServer((incoming, response) => unsealed(() => handle(incoming, response)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  gate.port = server.address().port;
  gate.url = `http://127.0.0.1:${gate.port}`;
  gate.env = {
    AGENTTEL_S3_ENDPOINT: gate.url,
    ...(!target && { AWS_ACCESS_KEY_ID: 'dummy', AWS_SECRET_ACCESS_KEY: 'dummy', AWS_PROFILE: '' }),
  };
  return gate;
}

export const eventually = (check) => vi.waitFor(check, { timeout: 40_000, interval: 50 });
