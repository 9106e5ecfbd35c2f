import type { Usage } from './usage.js';

export const evidenceUsage: Usage = () => {};
