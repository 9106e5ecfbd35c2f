import type { Usage } from './usage.js';

export const analyticsUsage: Usage = () => {};
