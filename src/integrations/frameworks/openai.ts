import { byMethod } from './by-method.js';
import type { Framework } from './framework.js';
import { has, member, withMembers } from './members.js';

/** `{ type: 'function', function: { name, function } }` */
const nested: Framework = {
  recognises: (item) => ['function', '$callback', 'execute', 'run'].some((body) => has(member(item, 'function'), body)),
  wrap: (item, wrapping) => withMembers(item, { function: wrapping.wrap(member(item, 'function'), wrapping) }),
};

/** The OpenAI SDK's `runTools`, with `zodFunction` or without. */
export const openai: Framework[] = [byMethod('$callback'), byMethod('function'), nested];
