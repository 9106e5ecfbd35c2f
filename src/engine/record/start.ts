import type { Config } from '../../config/schema.js';
import { CAPTURES } from '../../format/trajectory/captures.js';
import { type Header, SCHEMA_VERSION } from '../../format/trajectory/run.js';
import { real } from '../../platform/real.js';
import { localRegion } from '../../platform/region.js';
import { shared } from '../../platform/shared.js';
import { newRunId } from '../../store/run-id.js';
import { subjectDigest } from '../../store/subject.js';
import { telemetrySettings } from '../../telemetry/hub.js';
import { ActiveRun, type Journal } from './active-run.js';
import { followUps } from './call.js';
import { LiveWorld } from './live-world.js';
import type { AgentTraits } from './run-trace.js';
import { setupValues } from './setup.js';

type Subject = Pick<Header, 'agent' | 'module' | 'program'> & {
  conversationId?: string;
  person?: string;
  tags?: string[];
};

const recorder = shared('recorder', () => ({ prepare(): void {} }));

/** The hooks call the recorder, so it cannot import them. An entry point hands it the function that installs them. */
export function beforeEachRecording(prepare: () => void): void {
  recorder.prepare = prepare;
}

export function newHeader({ conversationId, person, tags = [], ...subject }: Subject, config: Config): Header {
  const now = real.now();
  const id = newRunId(now);
  const {
    version,
    'commit-sha': commit,
    'previous-version': previous,
    strategy,
  } = telemetrySettings().deployment ?? {};
  return {
    schema_version: SCHEMA_VERSION,
    run_id: id,
    agent: subject.agent,
    conversation_id: conversationId === undefined ? id : String(conversationId),
    started_at: new real.Date(now).toISOString(),
    input: [],
    deployment: {
      ...(version && { version }),
      ...(commit && { commit_sha: commit }),
      ...(previous && { previous_version: previous }),
      ...(strategy && { strategy }),
    },
    tags: tags.map(String),
    subject: person === undefined ? undefined : subjectDigest(String(person)),
    module: subject.module,
    program: subject.program,
    ...localRegion(),
    redacted: config.redact?.enabled === false ? false : undefined,
    captures: [...CAPTURES],
  };
}

export function newRecording(header: Header, config: Config, journal: Journal, traits?: AgentTraits): ActiveRun {
  recorder.prepare();
  return new ActiveRun(header, config, new LiveWorld(), journal, traits);
}

/** Completes the header with the input, and writes it. */
export function startRecording(run: ActiveRun, args: unknown[]): void {
  const { header, redactor } = run;
  const signals: AbortSignal[] = [];
  const input = followUps.store(run.scope, 'input', args, 'the input of the run', (signal) => signals.push(signal));
  header.input = Array.isArray(input) ? input : [];
  // A placeholder would be the same for every person, and join their conversations.
  const { conversation_id: conversation } = header;
  if (redactor.value(conversation, 'outside') !== conversation) header.conversation_id = subjectDigest(conversation);
  header.resource = run.trace.resource();
  header.tags = header.tags.map((tag) => String(redactor.value(tag, 'outside')));
  for (const [index, signal] of signals.entries()) watchSignal(run, `abort${index}`, signal);
  if (setupValues.size > 0) {
    const values = [...setupValues].map(([name, value]) => [name, redactor.value(value, 'outside')]);
    run.note({ type: 'setup', values: Object.fromEntries(values) });
  }
  run.start();
}

/** The caller's abort is an outside event. This listener is older than any of the agent's, so it runs first. */
function watchSignal(run: ActiveRun, id: string, signal: AbortSignal): void {
  const aborted = (): void => {
    run.inputAborted = true;
    run.turn({ id, closed: false });
    run.guard(() =>
      run.note({ type: 'setup', values: { [id]: run.store(signal.reason, 'outside', 'an abort reason') } }),
    );
  };
  signal.addEventListener('abort', aborted, { once: true });
  run.onEnd(() => signal.removeEventListener('abort', aborted));
}
