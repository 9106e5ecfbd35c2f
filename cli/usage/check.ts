import type { Usage } from './usage.js';

export const checkUsage: Usage = () => {};
