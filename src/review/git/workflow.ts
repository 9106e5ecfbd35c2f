import { existsSync } from 'node:fs';

/** Two reports share one comment of at most 65,536 characters. */
const REPORT_LIMIT = 32_000;

const INSTALLS: [lockFile: string, command: string][] = [
  ['package-lock.json', 'npm ci'],
  ['pnpm-lock.yaml', 'corepack enable && pnpm install --frozen-lockfile'],
  ['yarn.lock', 'corepack enable && yarn install --frozen-lockfile'],
];

const expression = (text: string): string => `\${{ ${text} }}`;

/** The GitHub workflow for the project in the working directory, which lies at `prefix` in its repository. */
export function workflow(prefix: string): string {
  const toRoot = prefix.replace(/[^/]+/g, '..');
  const [, install = 'npm install'] = INSTALLS.find(([file]) => existsSync(file) || existsSync(toRoot + file)) ?? [];
  const folder = prefix ? `    defaults:\n      run:\n        working-directory: ${JSON.stringify(prefix)}\n` : '';
  const name = workflowName(prefix);
  return `name: ${name}
on: pull_request
permissions:
  contents: read
concurrency:
  group: ${name}-${expression('github.ref')}
  cancel-in-progress: true
jobs:
  replay:
    runs-on: ubuntu-latest
${folder}    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: ${process.versions.node.split('.')[0]}
      - run: ${install}
      - name: Replay the committed runs
        run: npx agenttel replay --all --format github --limit ${REPORT_LIMIT} --report "markdown=$RUNNER_TEMP/agenttel/1-replay.md"
      # Runs that were changed on purpose are shown to the reviewer, and do not fail the job.
      - name: Compare the committed runs with the base's
        if: ${expression('!cancelled()')}
        run: npx agenttel diff --base "origin/$GITHUB_BASE_REF" --format github --limit ${REPORT_LIMIT} --report "markdown=$RUNNER_TEMP/agenttel/2-base.md" || [ $? -eq 1 ]
      - uses: actions/upload-artifact@v4
        if: ${expression('!cancelled()')}
        with:
          name: agenttel
          path: ${expression('runner.temp')}/agenttel
          overwrite: true

  # Only this job may write, and it runs none of the pull request's code. A fork gets the job summary alone.
  comment:
    needs: replay
    if: ${expression('!cancelled() && github.event.pull_request.head.repo.full_name == github.repository')}
    runs-on: ubuntu-latest
    permissions:
      pull-requests: write
    steps:
      - uses: actions/download-artifact@v4
        continue-on-error: true
        with:
          name: agenttel
      - name: Keep one comment up to date
        env:
          GH_TOKEN: ${expression('github.token')}
          NUMBER: ${expression('github.event.pull_request.number')}
          MARKER: <!-- ${name} -->
        run: |
          [ -f 1-replay.md ] || echo '### ⚠️ The replay gave no report. See the log of the job.' > 1-replay.md
          { echo "$MARKER"; for report in ./*.md; do echo; cat "$report"; done; } > comment.txt
          issues="repos/$GITHUB_REPOSITORY/issues"
          ids=$(gh api "$issues/$NUMBER/comments" --paginate \\
            --jq '.[] | select(.user.login == "github-actions[bot]" and (.body | startswith(env.MARKER))) | .id')
          if [ -n "$ids" ]; then
            gh api --silent --method PATCH "$issues/comments/$(echo "$ids" | head -n 1)" --field body=@comment.txt
          else
            gh api --silent --method POST "$issues/$NUMBER/comments" --field body=@comment.txt
          fi
`;
}

/** Each project of a repository has a workflow and a comment of its own. */
export function workflowName(prefix: string): string {
  return ['agenttel', ...(prefix.match(/\w+/g) ?? [])].join('-');
}
