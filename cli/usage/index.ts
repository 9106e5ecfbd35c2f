import { analyticsUsage } from './analytics.js';
import { checkUsage } from './check.js';
import { evidenceUsage } from './evidence.js';
import { interopUsage } from './interop.js';
import { mcpUsage } from './mcp.js';
import { recordingUsage } from './recording.js';
import { relabelUsage } from './relabel.js';
import { replayUsage } from './replay.js';
import { storeUsage } from './store.js';
import type { Usage } from './usage.js';
import { viewerUsage } from './viewer.js';

export const GROUPS: Usage[] = [
  recordingUsage,
  replayUsage,
  storeUsage,
  evidenceUsage,
  checkUsage,
  viewerUsage,
  analyticsUsage,
  interopUsage,
  relabelUsage,
  mcpUsage,
];
