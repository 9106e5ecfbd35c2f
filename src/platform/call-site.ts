import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packageOf } from './caller.js';
import { OWN_FOLDER } from './own-file.js';

type CallSite = {
  /** The nearest line of the user's own code, or else of a package. */
  place: string;
  /** The package that made the call. */
  owner: string;
  stack: string;
};

/** Goes by the formatted stack, which has source maps applied. */
export function callSite(): CallSite {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 60;
  const stack = String(new Error().stack);
  Error.stackTraceLimit = stackTraceLimit;
  const places = [...stack.matchAll(/^\s+at (?:async )?(?:.*? \()?(.+?):(\d+):\d+\)?$/gm)]
    .map(([, file = '', line]) => ({ file: file.startsWith('file:') ? fileURLToPath(file) : file, line }))
    .filter(({ file }) => !file.startsWith('node:') && !file.startsWith(OWN_FOLDER));
  const nearest = places.find(({ file }) => packageOf(file) === 'app') ?? places[0];
  return {
    place: nearest ? `${relative(process.cwd(), nearest.file)}:${nearest.line}` : 'an unknown place',
    owner: places[0] ? packageOf(places[0].file) : 'node',
    stack,
  };
}
