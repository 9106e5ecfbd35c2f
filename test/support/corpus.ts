import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export const CORPUS = process.env.AGENTTEL_CORPUS;
if (!CORPUS) console.warn('Skipped: this suite needs public test data. Set AGENTTEL_CORPUS to its folder.');

export const corpusText = (file) => readFileSync(join(CORPUS, file), 'utf8');
