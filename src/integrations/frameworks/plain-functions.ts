import { wrapFunction } from './body.js';
import type { Framework } from './framework.js';
import { type Method, nameOf } from './members.js';

/** A function that the user's own loop calls. It has no context, so all of its arguments are recorded. */
export const plainFunctions: Framework[] = [
  {
    recognises: (item) => typeof item === 'function',
    wrap: (item, wrapping) =>
      wrapFunction(item as Method, { name: wrapping.key ?? nameOf(item), args: (...args) => args }, wrapping), // It was recognised as one.
  },
];
