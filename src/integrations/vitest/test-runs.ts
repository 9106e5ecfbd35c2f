import { existsSync, rmSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { afterAll, expect, type TestContext, test } from 'vitest';
import { settings, TRAJECTORIES } from '../../config/settings.js';
import { type AnyFunction, agents } from '../../engine/record/agent.js';
import { objectionTo, updatedLines } from '../../engine/replay/update.js';
import { Redactor } from '../../format/redact/redactor.js';
import { rulesOf } from '../../format/redact/rules.js';
import { type Run, trajectoryOf } from '../../format/run.js';
import { captures } from '../../format/trajectory/captures.js';
import { digest, sha256 } from '../../format/trajectory/digest.js';
import { encode } from '../../format/values/encode.js';
import { AgenttelError } from '../../platform/errors.js';
import { PLACEHOLDER_CREDENTIAL } from '../../platform/placeholder-credential.js';
import { loadRun, type ReplayOptions, recordTo, replay, trajectoryFor } from '../../review/api.js';
import { replayForCaller } from '../../review/batch/for-caller.js';
import { Processes } from '../../review/batch/processes.js';
import { formatText } from '../../review/reports/text.js';
import { runFiles, writeRun } from '../../store/folder.js';
import { safeSegment } from '../../store/run-id.js';

/** Longer than a replay may take, so that a run which spins fails with its cause. */
const TIMEOUT_MS = 150_000;

/**
 * Makes a test of each run under a folder, which fails on drift. Without agents, they are looked for as
 * `agenttel replay` does it, and each run has a process of its own.
 *
 * @example testRuns('trajectories', [support, billing]);
 */
export function testRuns(
  folder: string = TRAJECTORIES,
  agentFns: AnyFunction | AnyFunction[] = [],
  options: ReplayOptions = {},
): void {
  const files = runFiles(folder);
  if (files.length === 0) {
    test(`${folder} has runs`, () => {
      throw new AgenttelError(
        'RUN_NOT_FOUND',
        `There are no runs in ${folder}. Record one by calling a function wrapped in agent().`,
      );
    });
  }
  let processes: Processes | undefined;
  if (files.length > 0) afterAll(() => processes?.close());
  for (const file of files) {
    test(`replays ${relative(folder, file).replaceAll('\\', '/')}`, { timeout: TIMEOUT_MS }, async ({ expect }) => {
      const recorded = await trajectoryFor(file);
      const agentFn = Array.isArray(agentFns)
        ? agentFns.find((fn) => agents.byWrapper.get(fn)?.name === recorded.header.agent)
        : agentFns;
      if (!agentFn) {
        processes ??= new Processes();
        // One for this test, and one that warms up meanwhile for the next.
        processes.keepSpares(file === files.at(-1) ? 1 : 2);
      }
      const { diff } = await replayForCaller(recorded, agentFn, options, processes);
      if (!diff.passed) throw new Error(formatText(diff, file));
      // A suite may require an assertion in every test.
      expect(diff.verdict).toBe('same');
    });
  }
}

/**
 * Records the test's run the first time, and replays it from then on. Under CI a missing recording fails, and
 * `vitest -u` accepts drift that loses nothing. Resolves to the run that today's code made.
 *
 * @example test('refunds', async (context) => { const run = await recordOnce(context, support, 'Refund 42'); });
 */
export async function recordOnce<Fn extends AnyFunction>(
  context: Pick<TestContext, 'task'>,
  agentFn: Fn,
  ...args: Parameters<Fn>
): Promise<Run> {
  const path = recordingPath(context);
  if (!existsSync(path)) return recordFirst(path, agentFn, args);
  const recorded = await loadRun(path);
  // What a test that timed out left behind.
  if (recorded.status === 'incomplete' && !isCi()) {
    rmSync(path);
    return recordFirst(path, agentFn, args);
  }
  checkInput(recorded, args, path);
  const { run, diff } = await replay(recorded, agentFn);
  if (diff.passed) return run;
  const report = formatText(diff, relative('.', path));
  if (diff.verdict === 'same') throw new Error(report);
  const objection = objectionTo(trajectoryOf(recorded), trajectoryOf(run));
  if (objection) {
    const next = 'Fix the code, or delete the file to record again if the change is meant.';
    throw new Error(`${report}\nThe replay cannot take the place of the recording: ${objection.reason}. ${next}`);
  }
  if (Reflect.get(expect.getState().snapshotState, 'snapshotUpdateState') !== 'all') {
    throw new Error(`${report}\nAccept the drift with \`vitest -u\`, or delete the file to record again.`);
  }
  writeRun(path, updatedLines(trajectoryOf(recorded), trajectoryOf(run)));
  return run;
}

const uses = new WeakMap<object, { attempt: string; count: number }>();

function recordingPath(context: Pick<TestContext, 'task'>): string {
  const task = context?.task;
  if (!task?.file)
    throw new AgenttelError(
      'BAD_USAGE',
      "recordOnce() takes the test's context first, as in test('name', (context) => recordOnce(context, agent, input)).",
    );
  const names = [task.name];
  for (let suite = task.suite; suite; suite = suite.suite) names.unshift(suite.name);
  const attempt = `${task.result?.retryCount} ${task.result?.repeatCount}`;
  const count = (uses.get(task)?.attempt === attempt ? (uses.get(task)?.count ?? 0) : 0) + 1;
  uses.set(task, { attempt, count });
  const title = names.join(' > ');
  // The digest keeps apart titles that differ only in what a file name cannot hold.
  const name = `${safeSegment(names.join('-').replace(/\s+/g, '-').toLowerCase())}-${sha256(title).slice(0, 6)}${count > 1 ? `-${count}` : ''}.jsonl`;
  return join(dirname(task.file.filepath), '__trajectories__', basename(task.file.filepath), name);
}

function isCi(): boolean {
  return !/^(|0|false)$/i.test(process.env.CI ?? '');
}

async function recordFirst(path: string, agentFn: AnyFunction, args: unknown[]): Promise<Run> {
  if (isCi()) {
    throw new AgenttelError(
      'NO_RECORDING',
      `${relative('.', path)} is missing, and CI never records. Run the test on your machine and commit the file.`,
    );
  }
  const run = await recordTo(path, agentFn, args);
  const refused = run.steps.find(({ role, observation }) => role === 'model' && observation.status === 401);
  if (!refused || !Object.values(process.env).includes(PLACEHOLDER_CREDENTIAL) || run.status === 'success') return run;
  rmSync(path);
  throw new AgenttelError(
    'NO_RECORDING',
    `The provider refused the key at step ${refused.step}, so the run was not kept. Set a real API key for the first run.`,
  );
}

function checkInput(recorded: Run, args: unknown[], path: string): void {
  const { header } = trajectoryOf(recorded);
  const redactor = new Redactor(
    { ...settings().redact, enabled: header.redacted !== false },
    undefined,
    rulesOf(header),
  );
  // A part that is read later, such as a request's body, is a step and no part of the header.
  const input = encode(args, {
    hiddenState: captures(header, 'hidden-state'),
    onLatePart: () => ({ name: '', id: 0 }),
  });
  if (digest(redactor.value(input, 'outside')) === digest(header.input)) return;
  throw new AgenttelError(
    'NO_RECORDING',
    `${relative('.', path)} was recorded with other arguments. Delete the file to record again.`,
  );
}
