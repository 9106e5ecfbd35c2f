import { byMethod } from './by-method.js';
import type { Framework } from './framework.js';

/** The Anthropic SDK's tool runner. */
export const anthropic: Framework[] = [byMethod('run')];
