import type { z } from 'zod';

export type Zod = typeof z;

/** A group of keys, each optional, in which an unknown key is an error. */
export function section<Shape extends z.ZodRawShape>(zod: Zod, shape: Shape) {
  return zod.strictObject(shape).partial();
}
