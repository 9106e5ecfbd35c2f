import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/project.js';
import { calling } from '../../support/runs.js';

export const EXAMPLE_ID = '20260131-174502-118-1f3ac2e1';
export const ANSWER = 'Your touring saddle has shipped and arrives on Thursday.';

/** The scripted model: it calls the first tool that it is offered, then answers, but fails if asked to refund twice. */
export function script({ body }) {
  const said = JSON.stringify(body.messages ?? body.input);
  if (said.includes('Answer with JSON alone'))
    return { text: JSON.stringify({ goal: 'Where is order 42?', agree: true, confidence: 0.9 }) };
  const [first] = body.tools ?? [];
  if (first && !/"tool"|function_call_output/.test(said)) return calling((first.function ?? first).name, { id: '42' });
  return said.includes('twice') ? { status: 400 } : { text: ANSWER };
}

export const asking = (question) =>
  `import { support } from './support.js'; console.log(await support('${question}').catch(() => 'It failed.'));`;

export const COMMIT = 'git add -A && git commit -qm Work';

/** Makes the project that the guides take for granted: the worked example's agent, with two committed runs. */
export async function createExample(reader) {
  reader.write({
    'package.json': '{ "private": true, "type": "module" }',
    '.gitignore': 'node_modules',
    'support.ts': readFileSync(join(ROOT, 'fixtures/support/agent.ts')),
  });
  await reader.script(asking('Refund order 42 twice.'));
  const failed = await reader.latest();
  await reader.script(asking('Where is order 42?'));
  const good = await reader.latest();
  await reader.sh('npx agenttel pull latest --name order-42');
  await reader.sh('git init -qb main && git config user.name test && git config user.email test@example.test');
  await reader.sh(`${COMMIT} && git tag v1.3.0 && git update-ref refs/remotes/origin/main HEAD`);
  return { '<run>': good, '<other>': failed, [EXAMPLE_ID]: failed };
}
