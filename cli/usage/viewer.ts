import type { Usage } from './usage.js';

export const viewerUsage: Usage = () => {};
