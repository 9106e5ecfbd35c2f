import type { Usage } from './usage.js';

export const interopUsage: Usage = () => {};
