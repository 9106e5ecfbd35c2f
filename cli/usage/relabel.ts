import type { Usage } from './usage.js';

export const relabelUsage: Usage = () => {};
