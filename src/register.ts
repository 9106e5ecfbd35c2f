import { isMainThread } from 'node:worker_threads';
import { settings } from './config/settings.js';
import { install } from './engine/boundaries/install.js';
import { REPLAY_VARIABLE } from './engine/program/environment.js';
import { recordProgram } from './engine/program/record-program.js';
import { beforeEachRecording } from './engine/record/start.js';
import { messageOf } from './platform/errors.js';
import { shared } from './platform/shared.js';
import { warnOnce } from './platform/warn.js';

/** Programs that only start the real one. */
const LAUNCHER =
  /[\\/](npm|npx|npm-cli|npx-cli|npm-prefix|pnpm|pnpx|yarn|corepack|tsx|nodemon|cross-env|dotenv|tsc|agenttel)(\.c?js)?$|[\\/](tsx[\\/]dist[\\/]cli\.mjs|dist[\\/]cli[\\/]main\.js)$/;

const state = shared('register', () => ({ done: false }));

if (isMainThread && !state.done && !LAUNCHER.test(process.argv[1] ?? '')) {
  state.done = true;
  const request = process.env[REPLAY_VARIABLE];
  // A failure to set up a replay must stop the program, which would otherwise run live.
  if (request) (await import('./engine/program/replay-program.js')).replayProgram(JSON.parse(request));
  else startRecording();
}

function startRecording(): void {
  try {
    const config = settings();
    beforeEachRecording(install);
    if (config.enabled !== false) recordProgram(config);
  } catch (error) {
    warnOnce('start', `Runs are not being recorded. ${messageOf(error)}`);
  }
}
