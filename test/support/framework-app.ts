import { readFileSync, writeFileSync } from 'node:fs';
import { agent, record, replay, wrapTools } from 'agenttel';
import { expect, onTestFinished, vi } from 'vitest';
import { calling, expectFaithful, kinds } from './runs.js';
import { provider } from './servers.js';

export const QUESTION = 'How warm is Oslo?';
export const ANSWER = { text: 'It is cold.' };
export const WEATHER = [calling('weather', { city: 'Oslo' }, 'call_1'), ANSWER];
/** A boss asks the agent `expert`, which calls its own tool. */
export const delegation = (input) => [
  calling('expert', input, 'call_0'),
  ...WEATHER,
  { text: 'The expert says cold.' },
];
export const DELEGATED = 'model agent:expert model tool:weather model model';

export const outline = (run) =>
  run.steps
    .filter(({ inner }) => !inner)
    .map(({ role, action }) => (role === 'model' ? role : `${role}:${action.name}`))
    .join(' ');

export const listed = ({ diff }) => diff.unchecked.map(({ message }) => message);

export function watchWarnings() {
  const write = vi.spyOn(process.stderr, 'write').mockImplementation(() => true);
  onTestFinished(() => write.mockRestore());
  return () => write.mock.calls.map(([text]) => String(text)).filter((text) => text.startsWith('agenttel:'));
}

/** Takes from a run's header what release 0.1 did not write. */
export function asOldRun(run) {
  const [header, ...rest] = readFileSync(run.path, 'utf8').split('\n');
  writeFileSync(run.path, [JSON.stringify({ ...JSON.parse(header), captures: undefined }), ...rest].join('\n'));
  return run;
}

/**
 * An app on a scripted model. `build({ wrap, forecast, prompt, url })` sets it up as its module would, and gives the
 * function that answers a question. Each use builds it anew, as a new process would.
 */
export async function frameworkApp(build, turns = WEATHER) {
  let turn = 0;
  const server = await provider(typeof turns === 'function' ? turns : () => turns[turn++]);
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv('OPENAI_BASE_URL', `${server.url}/v1`);
  vi.stubEnv('GOOGLE_GEMINI_BASE_URL', server.url);
  for (const name of ['OPENAI_API_KEY', 'GEMINI_API_KEY']) vi.stubEnv(name, 'dummy');
  const ran = [];
  const forecast = async ({ city }) => {
    ran.push(city);
    return `4 °C in ${city}`;
  };
  const start = (options = {}) => {
    turn = 0;
    return build({ wrap: wrapTools, forecast, prompt: 'Be brief.', url: server.url, ...options });
  };
  return { server, ran, start, subject: async (options) => agent('subject', await start(options)) };
}

/**
 * The app does and sends what it does without agenttel, its tools are these steps, a replay is the same and runs no
 * body, and an edit of the prompt is drift. Nothing is unchecked, but for a tool that the script leaves `unanswered`.
 */
export async function expectRecorded(
  build,
  { turns = WEATHER, steps = 'model tool:weather model', bodies = 1, unanswered = undefined } = {},
) {
  const warnings = watchWarnings();
  const { server, ran, start, subject } = await frameworkApp(build, turns);
  // The scripted provider gives each item of a response a fresh id.
  const sent = () => server.requests.splice(0).map(({ body }) => JSON.stringify(body).replace(/"fc_\w+"/g, '"fc"'));
  const bare = await (await start({ wrap: (tools) => tools }))(QUESTION);
  const bareRequests = sent();
  expect(ran.splice(0)).toHaveLength(bodies);

  let seen;
  const answer = await start();
  const watched = async (question) => {
    seen = await answer(question);
    return seen;
  };
  const run = await record(agent('subject', watched), QUESTION);
  if (run.error) throw run.error;
  expect([seen, sent(), ran.splice(0).length]).toEqual([bare, bareRequests, bodies]);
  expect([outline(run), run.notices, warnings()]).toEqual([steps, [], []]);

  const replayed = await expectFaithful(run, await subject());
  expect(listed(replayed).filter((message) => !message.includes(`called the tool ${unanswered},`))).toEqual([]);
  if (turns.length > 0) {
    const edited = await replay(run, await subject({ prompt: 'Be thorough.' }));
    expect([edited.diff.verdict, kinds(edited.diff).length > 0]).toEqual(['drift', true]);
    expect(JSON.stringify(edited.diff.changes)).toContain('thorough');
  }
  expect([ran, sent()]).toEqual([[], []]);
  return run;
}

export const toolSteps = (run) => run.steps.filter(({ role }) => role === 'tool');

/** A body that does its work and then fails. */
export const failing = (forecast) => async (input) => {
  await forecast(input);
  throw new RangeError('The station is down.');
};
