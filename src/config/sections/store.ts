import type { Zod } from './section.js';

export function storeKeys(z: Zod) {
  return { store: z.string().min(1).describe('The folder that new runs are written to.') };
}
