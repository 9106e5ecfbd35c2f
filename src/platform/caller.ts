import { fileURLToPath } from 'node:url';
import { remembered } from './remembered.js';

type Anchor = (...args: never[]) => unknown;

/** Their clocks, timers and random ids are no behaviour of the agent, or serve other runs too, so they stay real. */
const BYSTANDERS =
  /^(@opentelemetry\/.*|@sentry\/.*|dd-trace|newrelic|pino.*|sonic-boom|thread-stream|winston.*|vitest|@vitest\/.*|vite|vite-node|tsx|esbuild|msw|@mswjs\/.*|nock|undici|agenttel|bottleneck|p-queue)$/;

/** These parts of undici act above the dispatcher that we hook, so their waits and clock reads decide what is sent. */
const UNDICI_INTERCEPTORS = /[\\/]undici[\\/]lib[\\/](handler|interceptor|cache)[\\/]/;

const isBystander = remembered((owner) => owner === 'node' || BYSTANDERS.test(owner));

function frames(anchor: Anchor, limit: number): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  try {
    Error.prepareStackTrace = (_, sites) => sites;
    Error.stackTraceLimit = limit;
    Error.captureStackTrace(holder, anchor);
    // Not a list when we are called while another stack is being formatted.
    return Array.isArray(holder.stack) ? holder.stack : [];
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
    Error.stackTraceLimit = stackTraceLimit;
  }
}

function firstInFile(anchor: Anchor): NodeJS.CallSite | undefined {
  const located = (site: NodeJS.CallSite): boolean => Boolean(site.getFileName()) || site.isEval();
  return frames(anchor, 1).find(located) ?? frames(anchor, 6).find(located);
}

export const packageOf = remembered((file) => {
  const inModules = /.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/.exec(file)?.[1]?.replace('\\', '/');
  return file.startsWith('node:') ? 'node' : (inModules ?? 'app');
});

/**
 * The package and function that called `anchor`, as in `openai makeRequest`. Neither changes when `src/` is built
 * into `dist/`. `undefined` for Node itself and for bystanders.
 */
export function callerOf(anchor: Anchor): string | undefined {
  const site = firstInFile(anchor);
  const owner = packageOf(site?.getFileName() ?? '');
  if (isBystander(owner) && !UNDICI_INTERCEPTORS.test(site?.getFileName() ?? '')) return undefined;
  const qualified = site?.getFunctionName() ?? '';
  const name = qualified.slice(qualified.lastIndexOf('.') + 1);
  return name ? `${owner} ${name}` : owner;
}

export function packageCalling(anchor: Anchor): string {
  return packageOf(firstInFile(anchor)?.getFileName() ?? '');
}

type Position = { file: string; line: number };

function positionOf(site: NodeJS.CallSite | undefined): Position | undefined {
  const file = site?.getFileName();
  return file
    ? {
        file: file.startsWith('file:') ? fileURLToPath(file) : file.replace(/\?.*/, ''),
        line: site?.getLineNumber() ?? 0,
      }
    : undefined;
}

export function callingPosition(anchor: Anchor): Position | undefined {
  return positionOf(firstInFile(anchor));
}

/** Where the current call came through, the functions that await it included. */
export function stackPositions(): Position[] {
  return frames(stackPositions, 40).flatMap((site) => positionOf(site) ?? []);
}
