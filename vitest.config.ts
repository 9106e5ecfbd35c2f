import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (file: string) => fileURLToPath(new URL(`src/${file}.ts`, import.meta.url));

// Under `.ci/packed`, `agenttel` is the installed tarball.
const isInstalled = existsSync(new URL('node_modules/agenttel', import.meta.url));
const alias = [
  { find: /^agenttel$/, replacement: source('index') },
  { find: /^agenttel\/otel$/, replacement: source('otel') },
  { find: /^agenttel\/mcp$/, replacement: source('insight/mcp/index') },
  { find: /^agenttel\/vitest$/, replacement: source('integrations/vitest/index') },
  { find: /^agenttel\/(msw|nock)$/, replacement: source('integrations/$1') },
];

const project = (name: string, include: string[], testTimeout: number, exclude: string[] = []) => ({
  extends: true as const,
  test: { name, include, exclude, testTimeout, hookTimeout: testTimeout },
});

export default defineConfig({
  resolve: { alias: isInstalled ? [] : alias },
  test: {
    env: { AWS_EC2_METADATA_DISABLED: 'true' },
    // Most tests wait on a child process, so no core is kept back.
    maxWorkers: '100%',
    setupFiles: ['test/support/setup.ts'],
    projects: [
      project('unit', ['test/**/*.test.ts'], 60_000, ['test/corpus/**', 'test/package/**', 'test/frameworks/**']),
      project('corpus', ['test/corpus/**/*.test.ts'], 600_000),
      project('package', ['test/package/**/*.test.ts'], 600_000),
    ],
  },
});
