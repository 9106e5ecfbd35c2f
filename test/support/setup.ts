import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import './early.js';
import './seal-watch.js';

const store = mkdtempSync(join(tmpdir(), 'agenttel-store-'));
process.env.AGENTTEL_STORE = store;
afterAll(() => rmSync(store, { recursive: true, force: true }));
