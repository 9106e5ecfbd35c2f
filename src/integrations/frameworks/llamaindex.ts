import { wrapMethod } from './body.js';
import type { Framework } from './framework.js';
import { decorate, has, replaceMembers, textAt } from './members.js';

/** Any `BaseTool`. It is changed in place, as its metadata is a private field. */
export const llamaindex: Framework[] = [
  {
    recognises: (item) => has(item, 'call') && textAt(item, 'metadata', 'name') !== undefined,
    isNew: true,
    wrap(item, wrapping) {
      // `bind` makes a new tool around the same function.
      decorate(item, 'bind', (bind, ...args) => wrapping.wrap(bind(...args), wrapping));
      return replaceMembers(item, {
        call: wrapMethod(item, 'call', { name: textAt(item, 'metadata', 'name') }, wrapping),
      });
    },
  },
];
