import { PLACEHOLDER_CREDENTIAL } from '../../platform/placeholder-credential.js';

const API_KEYS =
  `ANTHROPIC AZURE AZURE_OPENAI CEREBRAS CO COHERE DEEPSEEK FIREWORKS GEMINI GOOGLE_GENERATIVE_AI GROQ MISTRAL
  OPENAI OPENROUTER PERPLEXITY TOGETHER TOGETHER_AI XAI AI_GATEWAY`
    .split(/\s+/)
    .map((provider) => `${provider}_API_KEY`);

/** Each of these stands in for a variable that some SDK would otherwise prefer, or warn about. */
const ALTERNATIVES: Record<string, string> = {
  GEMINI_API_KEY: 'GOOGLE_API_KEY',
  ANTHROPIC_API_KEY: 'ANTHROPIC_AUTH_TOKEN',
  AWS_REGION: 'AWS_DEFAULT_REGION',
};

function supply(values: Record<string, string>): string[] {
  const unset = Object.entries(values).filter(
    ([name]) => !process.env[name] && !process.env[ALTERNATIVES[name] ?? name],
  );
  for (const [name, value] of unset) process.env[name] = value;
  return unset.map(([name]) => name);
}

/** SDKs refuse to start without a key, although a replay never uses it. Returns the variables that it set. */
export function supplyApiKeys(): string[] {
  return supply(Object.fromEntries(API_KEYS.map((name) => [name, PLACEHOLDER_CREDENTIAL])));
}

let holders = 0;
let supplied: string[] = [];
let profile: string | undefined;

/**
 * Supplies API keys and AWS credentials where none are set, until every caller has let go. What is `live` gets none,
 * because a stand-in would outrank the real ones in a `.env` file or an AWS profile.
 */
export function holdCredentials(live: string[] = []): () => void {
  if (holders++ === 0) {
    const aws = {
      AWS_ACCESS_KEY_ID: PLACEHOLDER_CREDENTIAL,
      AWS_SECRET_ACCESS_KEY: PLACEHOLDER_CREDENTIAL,
      AWS_REGION: 'us-east-1',
    };
    // With a profile set, the AWS SDK ignores keys in the environment and signs in to that profile.
    profile = process.env.AWS_PROFILE;
    if (live.length === 0) delete process.env.AWS_PROFILE;
    supplied = [...(live.includes('model') ? [] : supplyApiKeys()), ...(live.length > 0 ? [] : supply(aws))];
  }
  return () => {
    if (--holders > 0) return;
    for (const name of supplied) delete process.env[name];
    if (profile !== undefined) process.env.AWS_PROFILE = profile;
  };
}
