import { type Body, wrapMethod } from './body.js';
import type { Framework } from './framework.js';
import { has, nameOf, textAt, withMembers } from './members.js';

/** Tools that have a name and one method that is the body. `marker` is another member that they must have. */
export function byMethod(method: string, marker?: string, body: Omit<Body, 'name'> = {}): Framework {
  return {
    recognises: (item) => has(item, method) && (marker === undefined || marker in item),
    needsName: true,
    wrap(item, wrapping) {
      const name = nameOf(item) ?? wrapping.key ?? textAt(item, method, 'name');
      return withMembers(item, { [method]: wrapMethod(item, method, { ...body, name }, wrapping) });
    },
  };
}
