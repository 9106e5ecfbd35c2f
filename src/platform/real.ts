import crypto from 'node:crypto';
import timers from 'node:timers';
import { shared } from './shared.js';

/** The clock, timers and randomness as they were before anyone patched them. Our own code uses only these. */
export const real = shared('real', () => ({
  Date,
  now: Date.now,
  timeOrigin: performance.timeOrigin,
  monotonic: performance.now.bind(performance),
  randomBytes: crypto.randomBytes,
  setTimeout: timers.setTimeout,
  clearTimeout: timers.clearTimeout,
  setImmediate: timers.setImmediate,
}));
