import { wrapMethod } from './body.js';
import type { Framework } from './framework.js';
import { has, nameOf, withMembers } from './members.js';

/** The Vercel AI SDK. The model knows a tool by its key in the record. */
export const aiSdk: Framework[] = [
  {
    recognises: (item) => has(item, 'execute'),
    needsName: true,
    wrap: (item, wrapping) =>
      withMembers(item, { execute: wrapMethod(item, 'execute', { name: wrapping.key ?? nameOf(item) }, wrapping) }),
  },
];
