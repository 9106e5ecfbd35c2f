import type { Usage } from './usage.js';

export const mcpUsage: Usage = () => {};
