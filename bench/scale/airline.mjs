import { readFileSync } from 'node:fs';
import OpenAI from 'openai';
import { airlineAgent } from '../../fixtures/airline.mjs';

const { baseURL, policy, toolNames } = JSON.parse(readFileSync('airline.json', 'utf8'));

/** Only the recording fills this in, so a replay that ran a tool's body would drift. */
export const world = {};

export const airline = airlineAgent({ openai: new OpenAI({ baseURL, apiKey: 'dummy' }), policy, toolNames, world });
