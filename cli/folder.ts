import { AgenttelError, messageOf } from '../src/platform/errors.js';

export function enterFolder(folder: string | undefined): void {
  try {
    if (folder !== undefined) process.chdir(folder);
  } catch (cause) {
    throw new AgenttelError('BAD_USAGE', `Cannot enter ${folder}: ${messageOf(cause)}. Check the path given to -C.`, {
      cause,
    });
  }
}
