import { section, type Zod } from './section.js';

export function replayKeys(z: Zod) {
  return {
    replay: section(z, {
      strict: z.boolean().describe('With true, a replay fails if anything in it is unchecked.'),
      workers: z.number().int().positive().describe('How many runs are replayed at once. The default is one a core.'),
      timeout: z.number().positive().describe('Seconds after which the replay of one run is stopped.'),
      'safe-to-repeat': z
        .array(z.string())
        .describe('Tools and requests that `--faults` lets an agent call twice. `*` is a wildcard.'),
      commands: z
        .record(z.string(), z.array(z.string().min(1)).min(1))
        .describe('By agent name, the command of a program that was recorded with no code change, as a list of words.'),
    }),
  };
}
