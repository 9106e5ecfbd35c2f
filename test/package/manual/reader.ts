import { delimiter } from 'node:path';
import { expect, vi } from 'vitest';
import { folderAt, providerEnvironment } from '../../support/project.js';

/** Commands that go on until they are stopped, and what each prints once it works. */
const SERVING = [
  ['agenttel view', 'http://127.0.0.1:'],
  ['--watch', ': same'],
];

/** Someone who follows a page in the project at `path`. `blanks` is what they put in place of the page's examples. */
export function readerAt(path, { model, bin, blanks }) {
  const folder = folderAt(path);
  const reader = {
    ...folder,
    model,
    blanks: { ...blanks },
    printed: '',
    env: { ...providerEnvironment(model), PATH: `${bin}${delimiter}${process.env.PATH}` },

    filledIn(text) {
      const filled = Object.entries(reader.blanks).reduce((sum, [from, to]) => sum.replaceAll(from, to), text);
      expect(filled, 'A snippet may reach only the test’s own servers').not.toMatch(/https?:\/\/(?!127\.0\.0\.1:)/);
      return filled;
    },

    /** Runs a command, which must exit with 0 or as its comment says, as in `# exit 1`. Gives its standard output. */
    async sh(line, extra = {}) {
      const [, command, comment = ''] = /^(.*?)(?:\s+# (.*))?$/s.exec(reader.filledIn(line));
      const exported = /^export (\w+)=(\S+)$/.exec(command);
      if (exported) {
        reader.env[exported[1]] = exported[2];
        return '';
      }
      const sealed = /agenttel replay (?!.*--live model)/.test(command);
      const asked = model.requests.length;
      const env = { ...reader.env, ...(sealed && { OPENAI_API_KEY: undefined }), ...extra };
      const ready = SERVING.find(([words]) => command.includes(words))?.[1];
      const result = folder.start('bash', ['-o', 'pipefail', '-c', ready ? `exec ${command}` : command], env);
      result.child.stdin.end();
      const said = () => `${command}\n${result.stdout}${result.stderr}`;
      if (ready) await vi.waitFor(() => expect(said()).toContain(ready), 60_000).finally(() => result.child.kill());
      await result.closed;
      if (!ready) expect(result.status, said()).toBe(Number(/^exit (\d)/.exec(comment)?.[1] ?? 0));
      if (sealed) expect(model.requests, said()).toHaveLength(asked);
      reader.printed += result.stdout;
      return result.stdout;
    },

    /** Runs a module of the reader's own, and gives what it prints. */
    async script(code, extra) {
      folder.write({ 'script.mjs': code });
      return (await reader.sh('node --import tsx script.mjs && rm script.mjs', extra)).trim();
    },

    async latest(flags = '', extra = {}) {
      return JSON.parse(await reader.sh(`npx agenttel list --json ${flags}`, extra))[0].run_id;
    },
  };
  return reader;
}
