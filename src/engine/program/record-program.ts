import { readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { basename, extname } from 'node:path';
import type { Config } from '../../config/schema.js';
import type { Header } from '../../format/trajectory/run.js';
import { outside } from '../../platform/context.js';
import { isObject, parseJson } from '../../platform/json.js';
import { journalFor } from '../../store/journal.js';
import type { ActiveRun } from '../record/active-run.js';
import { newHeader, newRecording, startRecording } from '../record/start.js';
import { DeferredJournal } from './deferred-journal.js';
import { tap, watchInbound } from './inbound.js';
import { describeInbound } from './inbound-request.js';
import { followScript } from './script.js';

/** Records a program that never imports us: a script as one run, and a server as one run for each request. */
export function recordProgram(config: Config): void {
  const agent = process.env.AGENTTEL_AGENT || programName();
  const begin = (program: Header['program']): { run: ActiveRun; journal: DeferredJournal } => {
    const header = newHeader({ agent, program }, config);
    const journal = new DeferredJournal(journalFor(header, config));
    return { run: newRecording(header, config, journal), journal };
  };

  const script = begin('script');
  startRecording(script.run, process.argv.slice(2));
  followScript(script.run);

  watchInbound((request) =>
    outside(() => {
      // The program is a server, and a run of its whole life would only grow.
      const callsModel = script.journal.released || [...script.run.open].some(({ role }) => role === 'model');
      if (!callsModel) script.run.end({ status: 'success' });
      const { run, journal } = begin('server');
      startWithBody(run, journal, request);
      return run;
    }),
  );
}

/** The request is the run's input. It is complete when its body has arrived. */
function startWithBody(run: ActiveRun, journal: DeferredJournal, request: IncomingMessage): void {
  const chunks: Buffer[] = [];
  const { method = 'GET', url = '/', rawHeaders } = request;
  let started = false;
  const start = (): void => {
    if (started) return;
    started = true;
    run.guard(() =>
      startRecording(run, [describeInbound({ method, url, rawHeaders, body: Buffer.concat(chunks) }, run)]),
    );
  };
  tap(request, 'push', chunks, (chunk) => chunk === null && start());
  journal.onRelease = start;
}

function programName(): string {
  const entry = process.argv[1] ?? 'program';
  const name = basename(entry, extname(entry));
  if (name !== 'index' && name !== 'main') return name;
  try {
    const manifest = parseJson(readFileSync('package.json', 'utf8'));
    return isObject(manifest) && typeof manifest.name === 'string' ? manifest.name : name;
  } catch {
    return name;
  }
}
