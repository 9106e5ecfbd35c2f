import { aiSdk } from './ai-sdk.js';
import { anthropic } from './anthropic.js';
import { claudeAgentSdk } from './claude-agent-sdk.js';
import type { Framework } from './framework.js';
import { genkit } from './genkit.js';
import { googleAdk } from './google-adk.js';
import { googleGenai } from './google-genai.js';
import { langchain } from './langchain.js';
import { llamaindex } from './llamaindex.js';
import { mastra } from './mastra.js';
import { mcp } from './mcp.js';
import { openai } from './openai.js';
import { openaiAgents } from './openai-agents.js';
import { plainFunctions } from './plain-functions.js';
import { strands } from './strands.js';
import { voltagent } from './voltagent.js';

/** The first that recognises an item wraps it, so those with a mark of their own come before the general shapes. */
export const FRAMEWORKS: readonly Framework[] = [
  ...genkit,
  ...plainFunctions,
  ...strands,
  ...googleAdk,
  ...googleGenai,
  ...mcp,
  ...claudeAgentSdk,
  ...langchain,
  ...openaiAgents,
  ...mastra,
  ...voltagent,
  ...aiSdk,
  ...anthropic,
  ...openai,
  ...llamaindex,
];
