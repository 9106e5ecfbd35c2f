import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const installed = fileURLToPath(new URL('node_modules/agenttel/dist/src/index.js', import.meta.url));

export default defineConfig({
  // The files of ../support must get the installed package too.
  resolve: { alias: [{ find: /^agenttel$/, replacement: installed }] },
  test: {
    include: ['*.test.ts'],
    setupFiles: ['../support/setup.ts'],
    silent: 'passed-only',
    testTimeout: 60_000,
    env: {
      AWS_EC2_METADATA_DISABLED: 'true',
      METADATA_SERVER_DETECTION: 'none',
      DO_NOT_TRACK: '1',
      // VoltAgent otherwise fetches a list of models when it is imported.
      NODE_ENV: 'production',
      GENKIT_ENV: 'prod',
      MASTRA_TELEMETRY_DISABLED: '1',
      MASTRA_OFFLINE: 'true',
      MASTRA_AUTO_REFRESH_PROVIDERS: 'false',
    },
  },
});
