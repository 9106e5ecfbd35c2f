const HOSTS: [host: RegExp, vendor: string][] = [
  [/(^|\.)api\.openai\.com$/, 'openai'],
  [/\.(openai\.azure|cognitiveservices\.azure|api\.cognitive\.microsoft)\.(com|us)$/, 'azure.ai.openai'],
  [/\.(services|models|inference)\.ai\.azure\.com$/, 'azure.ai.inference'],
  [/^api\.anthropic\.com$/, 'anthropic'],
  [/^generativelanguage\.googleapis\.com$/, 'gcp.gemini'],
  [/(^|-)aiplatform\.([\w-]+\.rep\.)?googleapis\.com$/, 'gcp.vertex_ai'],
  [/(^|\.)bedrock[\w.-]*\.(amazonaws\.com(\.cn)?|api\.aws)$/, 'aws.bedrock'],
  [/(^|\.)cohere\.(com|ai)$/, 'cohere'],
  [/(^|\.)deepseek\.com$/, 'deepseek'],
  [/(^|\.)groq\.com$/, 'groq'],
  [/(^|\.)mistral\.ai$/, 'mistral_ai'],
  [/(^|\.)perplexity\.ai$/, 'perplexity'],
  [/(^|\.)x\.ai$/, 'x_ai'],
  // The conventions have no value for these, and allow a custom one.
  [/(^|\.)openrouter\.ai$/, 'openrouter'],
  [/(^|\.)together\.(xyz|ai)$/, 'together'],
  [/(^|\.)ollama\.com$/, 'ollama'],
];

const API_VENDORS = new Map([
  ['openai-chat', 'openai'],
  ['openai-responses', 'openai'],
  ['openai-embeddings', 'openai'],
  ['anthropic-messages', 'anthropic'],
  ['gemini', 'gcp.gemini'],
  ['bedrock-converse', 'aws.bedrock'],
  ['bedrock-invoke', 'aws.bedrock'],
]);

/** OpenTelemetry's `gen_ai.provider.name`: by well-known host, else the vendor whose API it is. */
export function vendorOf(api: string, url: URL): string {
  const vendor = HOSTS.find(([host]) => host.test(url.hostname))?.[1] ?? API_VENDORS.get(api) ?? api;
  // An Azure AI Foundry host serves both Azure APIs.
  return vendor === 'azure.ai.inference' && url.pathname.startsWith('/openai/') ? 'azure.ai.openai' : vendor;
}
