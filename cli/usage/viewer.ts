import type { Usage } from './usage.js';

export const viewerUsage: Usage = (program, { exitWith }) => {
  program
    .command('view')
    .description('browse runs, diffs and dashboards; with two runs, open their diff')
    .argument('[run]')
    .argument('[other]')
    .option('--port <port>', 'the port on 127.0.0.1 (default: 4380, or a free one)')
    .option('--no-open', 'do not open a browser')
    .action(async (run, other, options) =>
      exitWith(
        (await import('../commands/view.js')).view(
          [run, other].filter((ref) => ref !== undefined),
          options,
        ),
      ),
    );
};
